"""The pivot column (side 0) and the pivot row (side 1).

The column is ``x_C = B^-1 (v_T - A[T,N] v_N)`` with ``s_R = A[R,:] x``, for a change ``v`` of the
nonbasic variables. The row is its mirror image, with the opposite signs on A.
"""

from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import (
    ALPHA,
    CHANGE,
    COST,
    LOWER,
    MOVE,
    TAU,
    UPPER,
    Floats,
    Integers,
    Record,
)
from rlugpu_kernels.sparse.records import (
    ALL,
    CHANGED,
    IN_BASIS,
    NEGLIGIBLE,
    NONZERO,
    Factors,
    Graph,
    Places,
    TableauLine,
    Work,
)
from rlugpu_kernels.sparse.solving import load, solve

_LISTED_SHARE = 0.15  # of a line's length; with more terms, passes over all of it are quicker
_COST_OF_A_LINE = 8  # in entries: the branch that ends a short loop is seldom foreseen


@helper
def load_change(graph: Graph, lu: Factors, work: Work, side: int, v: int, amount: float) -> None:
    """Add a change of one variable to the first right-hand side."""
    if graph.inside[v]:
        load(lu, work, side, 0, v, amount)
        return
    for k in range(graph.splits[v], graph.starts[v + 1]):
        term = amount * graph.entries[k]
        load(lu, work, side, 0, int(graph.others[k]), term if side else -term)


@inlined
def _inner_product(graph: Graph, first: int, last: int, by_variable: Floats) -> float:
    total = other = 0.0
    for k in range(first, last):
        total, other = other, total + graph.entries[k] * by_variable[graph.others[k]]
    return total + other


@inlined
def _factor(graph: Graph, work: Work, side: int, vector: int, k: int) -> float:
    """The multiple of a listed variable's line that goes into the product."""
    amount = work.amounts[vector, k]
    return -amount if side & graph.inside[work.found[vector, k]] else amount


@helper
def _terms(graph: Graph, work: Work, vector: int, size: int) -> int:
    terms = 0
    for k in range(size):
        terms += graph.splits[work.found[vector, k]] - graph.starts[work.found[vector, k]]
    return terms


@helper
def _add_lines(graph: Graph, work: Work, side: int, vector: int, size: int, out: Floats) -> None:
    positions, entries = graph.positions, graph.entries
    for c in range(size):
        v, factor = work.found[vector, c], _factor(graph, work, side, vector, c)
        first, last = graph.starts[v], graph.splits[v]
        if 4 * (last - first) >= out.size and graph.full_start[v] >= 0:
            first = graph.full_start[v]
            for k in range(out.size):
                out[k] += factor * graph.full[first + k]
        else:
            for k in range(first, last):
                out[positions[k]] += factor * entries[k]


@helper
def _complete(
    graph: Graph, work: Work, places: Places, side: int, line: TableauLine, part: int, size: int,
    length: int,
) -> None:  # fmt: skip
    """Fill the NONZERO or the CHANGED part of a line, from the first list in ``work``."""
    out, support, seen = line.values[CHANGE * part, :length], line.support[part], work.seen
    head = 0
    for k in range(size):
        v = work.found[0, k]
        if graph.inside[v]:
            position = support[head] = places.where[v] - side * graph.first_column
            out[position], head = work.amounts[0, k], head + 1
    if part == NONZERO:
        line.sizes[IN_BASIS] = head
    if head + _terms(graph, work, 0, size) > _LISTED_SHARE * length:
        line.sizes[part] = ALL
        _add_lines(graph, work, side, 0, size, out)
        return
    count = head
    for c in range(size):
        v, factor = work.found[0, c], _factor(graph, work, side, 0, c)
        for k in range(graph.starts[v], graph.splits[v]):
            at = support[count] = graph.positions[k]
            out[at] += factor * graph.entries[k]
            count, seen[at] = count + 1 - seen[at], 1
    for k in range(head, count):
        at = support[head] = support[k]
        kept = abs(out[at]) > NEGLIGIBLE
        out[at], seen[at], head = out[at] if kept else 0.0, 0, head + kept
    line.sizes[part] = head


@helper
def _clear(line: TableauLine, vector: int, part: int) -> None:
    if line.sizes[part] == ALL:
        for at in range(line.values.shape[1]):
            line.values[vector, at] = 0.0
    for k in range(line.sizes[part]):
        line.values[vector, line.support[part, k]] = 0.0


@helper
def _fill_tau(
    graph: Graph, work: Work, places: Places, side: int, line: TableauLine, size: int, length: int
) -> None:
    """From the second list: by its lines or, if that is less, for each nonzero of ALPHA."""
    offset, head, count = side * graph.first_column, line.sizes[IN_BASIS], line.sizes[NONZERO]
    tau, support = line.values[TAU, :length], line.support[NONZERO]
    saving = _COST_OF_A_LINE * (size + head - count) + size
    for k in range(head, count):
        v = places.variable[offset + support[k]]
        saving -= graph.starts[v + 1] - graph.splits[v]
    if count == ALL or saving < 0:
        _clear(line, TAU, NONZERO)
        for k in range(size):
            tau[places.where[work.found[1, k]] - offset] = work.amounts[1, k]
        _add_lines(graph, work, side, 1, size, tau)
        return
    for k in range(size):
        work.spread[work.found[1, k]] = work.amounts[1, k]
    for k in range(head):
        tau[support[k]] = work.spread[places.variable[offset + support[k]]]
    for k in range(head, count):
        v = places.variable[offset + support[k]]
        total = _inner_product(graph, graph.splits[v], graph.starts[v + 1], work.spread)
        tau[support[k]] = -total if side else total
    for k in range(size):
        work.spread[work.found[1, k]] = 0.0


@helper
def _begin(
    graph: Graph, lu: Factors, work: Work, side: int, v: int, amount: float, size: int
) -> int:
    """Load a change, and list its variable if part of its line bypasses B."""
    load_change(graph, lu, work, side, v, amount)
    work.found[0, size], work.amounts[0, size] = v, amount
    return size + 1 - graph.inside[v]


@kernel
def compute_line(
    graph: Graph,
    lu: Factors,
    work: Work,
    places: Places,
    state: Floats,
    side: int,
    line: TableauLine,
    across: TableauLine,
    count: int,
    owners: Integers,
    record: Record,
) -> None:
    """Fill ``count`` vectors of ``line``. TAU is sure to be right only where ALPHA is not zero."""
    step, variable = record[0], places.variable
    source, own, length = (0, step.leaving, step.n) if side else (step.start, step.entering, step.m)
    for part in (NONZERO, CHANGED):
        _clear(line, CHANGE * part, part)
        line.sizes[part] = 0
    line.sizes[IN_BASIS] = 0
    if own < 0:
        return
    size = _begin(graph, lu, work, side, variable[source + own], 1.0, 0)
    for k in range(across.sizes[IN_BASIS] if count > TAU else 0):
        position = across.support[NONZERO, k]
        load(lu, work, side, 1, variable[source + position], across.values[ALPHA, position])
    size, riders = solve(lu, work, side, 2 - size, NEGLIGIBLE, size)
    _complete(graph, work, places, side, line, NONZERO, size, length)
    if count > TAU:
        _fill_tau(graph, work, places, side, line, riders, length)
    if count > CHANGE:
        size = 0
        for c in range(step.passed):
            at = source + owners[c]
            flip = state[MOVE, at] * (state[UPPER, at] - state[LOWER, at])
            if not side or owners[c] != own:
                amount = -state[COST, at] if side else flip
                size = _begin(graph, lu, work, side, variable[at], amount, size)
        size = solve(lu, work, side, 0, NEGLIGIBLE, size)[0]
        _complete(graph, work, places, side, line, CHANGED, size, length)
