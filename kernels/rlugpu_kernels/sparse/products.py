"""The pivot column (side 0) and the pivot row (side 1).

The column is ``x_C = B^-1 (v_T - A[T,N] v_N)`` with ``s_R = A[R,:] x``, for a change ``v`` of the
nonbasic variables. The row is its mirror image, with the opposite signs on A.
"""

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import Floats, Integers, Record
from rlugpu_kernels.sparse import records as rec
from rlugpu_kernels.sparse.records import Factors, Graph, Places, TableauLine, Work
from rlugpu_kernels.sparse.solving import load, solve

_DENSE_FROM = 0.15  # terms over length, above which a result is treated as dense
_COST_OF_A_LINE = 8  # in entries: the branch that ends a short loop is seldom predicted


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
def _multiplier(graph: Graph, work: Work, side: int, vector: int, k: int) -> float:
    """The multiplier, in the product with A, of the k-th variable listed in ``work.found``."""
    amount = work.amounts[vector, k]
    return -amount if side & graph.inside[work.found[vector, k]] else amount


@helper
def _count_terms(graph: Graph, work: Work, vector: int, size: int) -> int:
    terms = 0
    for k in range(size):
        terms += graph.splits[work.found[vector, k]] - graph.starts[work.found[vector, k]]
    return terms


@helper
def _add_lines(graph: Graph, work: Work, side: int, vector: int, size: int, out: Floats) -> None:
    """Add to ``out`` the listed variables' lines outside B, each times its multiplier."""
    positions, entries = graph.positions, graph.entries
    for c in range(size):
        v, factor = work.found[vector, c], _multiplier(graph, work, side, vector, c)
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
    """Fill ALPHA (part NONZERO) or CHANGE (part CHANGED) from the first solution in ``work``."""
    out, support, seen = line.values[at.CHANGE * part, :length], line.support[part], work.seen
    head = 0
    for k in range(size):
        v = work.found[0, k]
        if graph.inside[v]:
            position = support[head] = places.where[v] - side * graph.first_column
            out[position], head = work.amounts[0, k], head + 1
    if part == rec.NONZERO:
        line.sizes[rec.IN_BASIS] = head
    if head + _count_terms(graph, work, 0, size) > _DENSE_FROM * length:
        line.sizes[part] = rec.ALL
        _add_lines(graph, work, side, 0, size, out)
        return
    count = head
    for c in range(size):
        v, factor = work.found[0, c], _multiplier(graph, work, side, 0, c)
        for k in range(graph.starts[v], graph.splits[v]):
            i = support[count] = graph.positions[k]
            out[i] += factor * graph.entries[k]
            count, seen[i] = count + 1 - seen[i], 1
    for k in range(head, count):
        i = support[head] = support[k]
        kept = abs(out[i]) > rec.NEGLIGIBLE
        out[i], seen[i], head = out[i] if kept else 0.0, 0, head + kept
    line.sizes[part] = head


@helper
def _clear(line: TableauLine, vector: int, part: int) -> None:
    if line.sizes[part] == rec.ALL:
        for i in range(line.values.shape[1]):
            line.values[vector, i] = 0.0
    for k in range(line.sizes[part]):
        line.values[vector, line.support[part, k]] = 0.0


@helper
def _fill_tau(
    graph: Graph, work: Work, places: Places, side: int, line: TableauLine, size: int, length: int
) -> None:
    """Fill TAU from the second solution, by adding lines or, if cheaper, by inner products."""
    offset = side * graph.first_column
    head, count = line.sizes[rec.IN_BASIS], line.sizes[rec.NONZERO]
    tau, support = line.values[at.TAU, :length], line.support[rec.NONZERO]
    saving = _COST_OF_A_LINE * (size + head - count) + size
    for k in range(head, count):
        v = places.variable[offset + support[k]]
        saving -= graph.starts[v + 1] - graph.splits[v]
    if count == rec.ALL or saving < 0:
        _clear(line, at.TAU, rec.NONZERO)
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
def _load_and_list(
    graph: Graph, lu: Factors, work: Work, side: int, v: int, amount: float, size: int
) -> int:
    """Load a change of ``v``, list ``v`` if it is outside B, and return the list's new size."""
    load_change(graph, lu, work, side, v, amount)
    work.found[0, size], work.amounts[0, size] = v, amount
    return size + 1 - graph.inside[v]


@kernel
def compute_row_or_column(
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
    """Compute ``count`` vectors of a pivot row or column. TAU is valid where ALPHA is nonzero."""
    step, variable = record[0], places.variable
    source, own, length = (0, step.leaving, step.n) if side else (step.start, step.entering, step.m)
    for part in (rec.NONZERO, rec.CHANGED):
        _clear(line, at.CHANGE * part, part)
        line.sizes[part] = 0
    line.sizes[rec.IN_BASIS] = 0
    if own < 0:
        return
    size = _load_and_list(graph, lu, work, side, variable[source + own], 1.0, 0)
    for k in range(across.sizes[rec.IN_BASIS] if count > at.TAU else 0):
        position = across.support[rec.NONZERO, k]
        load(lu, work, side, 1, variable[source + position], across.values[at.ALPHA, position])
    size, tau_size = solve(lu, work, side, 2 - size, rec.NEGLIGIBLE, size)
    _complete(graph, work, places, side, line, rec.NONZERO, size, length)
    if count > at.TAU:
        _fill_tau(graph, work, places, side, line, tau_size, length)
    if count > at.CHANGE:
        size = 0
        for c in range(step.passed):
            i = source + owners[c]
            flip = state[at.MOVE, i] * (state[at.UPPER, i] - state[at.LOWER, i])
            if not side or owners[c] != own:
                amount = -state[at.COST, i] if side else flip
                size = _load_and_list(graph, lu, work, side, variable[i], amount, size)
        size = solve(lu, work, side, 0, rec.NEGLIGIBLE, size)[0]
        _complete(graph, work, places, side, line, rec.CHANGED, size, length)
