"""Values, reduced costs and steepest-edge weights from scratch."""

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.layout import COST, REDUCED_COST, SMALLEST_WEIGHT, VALUE, WEIGHT, Floats, Record
from rlugpu_kernels.sparse.products import load_change
from rlugpu_kernels.sparse.records import NEGLIGIBLE, Factors, Graph, Places, Work
from rlugpu_kernels.sparse.solving import load, solve


@helper
def weigh(
    graph: Graph, lu: Factors, work: Work, places: Places, state: Floats, side: int, first: int,
    last: int,
) -> None:  # fmt: skip
    """Compute exact weights for ``first:last`` of the state, by one solve each."""
    for at in range(first, last):
        v = places.variable[at]
        load_change(graph, lu, work, side, v, 1.0)
        weight = SMALLEST_WEIGHT if graph.inside[v] else 1.0
        for k in range(solve(lu, work, side, 0, NEGLIGIBLE, 0)[0]):
            weight += work.amounts[0, k] ** 2
        state[WEIGHT, at] = weight


@inlined
def _add_line(graph: Graph, z: Floats, v: int, amount: float) -> None:
    z[v] += amount
    for k in range(graph.starts[v], graph.starts[v + 1]):
        z[graph.others[k]] += amount * graph.entries[k]


@helper
def recompute(
    graph: Graph, lu: Factors, work: Work, places: Places, state: Floats, side: int, rounds: int,
    record: Record,
) -> None:  # fmt: skip
    """Compute the basic values (PLAIN) or reduced costs (TRANSPOSED), by iterative refinement.

    ``z`` holds x and ``A x``, or y and ``A' y``. The second round skips tiny residuals.
    """
    step, z = record[0], work.spread
    rows, columns = (0, step.m), (step.start, step.start + step.n)
    (first, last), (left, right) = (rows, columns) if side else (columns, rows)
    field, sign = (COST, -1.0) if side else (VALUE, 1.0)
    for at in range(first, last):
        if state[field, at] != 0.0 and not graph.inside[places.variable[at]]:
            _add_line(graph, z, places.variable[at], sign * state[field, at])
    for turn in range(rounds):
        for at in range(first, last):
            v = places.variable[at]
            residual = state[field, at] - z[v]
            if graph.inside[v] & (not abs(residual) <= (NEGLIGIBLE if turn == 1 else 0.0)):
                load(lu, work, side, 0, v, residual)
        for k in range(solve(lu, work, side, 0, 0.0, 0)[0]):
            _add_line(graph, z, int(work.found[0, k]), work.amounts[0, k])
    for at in range(left, right):
        v = places.variable[at]
        x = z[v] if graph.inside[v] else sign * z[v]
        state[REDUCED_COST if side else VALUE, at] = state[COST, at] + x if side else x
    for v in range(z.size):
        z[v] = 0.0
    for at in range(step.m * side):
        state[REDUCED_COST, at] = 0.0
    for block in range(places.merit.size):
        places.stale[block] = 1
