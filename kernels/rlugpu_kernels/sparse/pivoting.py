"""Pricing, the ratio tests and the pivot, over the nonzeros of the pivot row and column alone."""

from rlugpu_kernels import layout as at
from rlugpu_kernels.dense import pivoting as dense
from rlugpu_kernels.dense.pricing import best_entering, best_leaving, record_choice
from rlugpu_kernels.dense.ratio_tests import dual_test, primal_test
from rlugpu_kernels.jit.bits import WORD, lowest, marked, unmark, without_lowest
from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import Floats, Integers, Record
from rlugpu_kernels.sparse import records as rec
from rlugpu_kernels.sparse.graph import cross
from rlugpu_kernels.sparse.records import Factors, Graph, Places, TableauLine, Work
from rlugpu_kernels.sparse.updating import update


@helper
def _best(state: Floats, first: int, last: int, dual: int, record: Record) -> tuple[float, int]:
    if dual:
        return best_leaving(state, first, last, record)
    return best_entering(state, first, last, record)


@kernel
def choose(state: Floats, places: Places, last: TableauLine, dual: int, record: Record) -> None:
    """Choose the leaving (dual) or entering variable.

    Only stale blocks are priced again, unless the ``last`` pivot's column (dual) or row was dense.
    """
    size, best, chosen = record[0].m if dual else record[0].n, 0.0, -1
    blocks = ((size - 1) >> rec.PRICING_SHIFT) + 1
    if min(last.sizes[rec.NONZERO], last.sizes[rec.CHANGED]) == rec.ALL:
        blocks, chosen = 0, _best(state, 0, size, dual, record)[1]
    for group in range(0, blocks, WORD):
        waiting = marked(places.stale, group)
        unmark(places.stale, group)
        while waiting:
            block, waiting = group + lowest(waiting), without_lowest(waiting)
            first, end = block << rec.PRICING_SHIFT, min((block + 1) << rec.PRICING_SHIFT, size)
            places.merit[block], places.best[block] = _best(state, first, end, dual, record)
        for k in range(min(WORD, blocks - group)):
            waiting |= int(places.merit[group + k] > best) << k
        while waiting:
            block, waiting = group + lowest(waiting), without_lowest(waiting)
            if places.merit[block] > best:
                best, chosen = places.merit[block], places.best[block]
    record_choice(state, chosen, dual, record)


@kernel
def ratio_test(
    state: Floats, line: TableauLine, dual: int, points: Floats, owners: Integers, record: Record
) -> None:
    alpha, support, size = line.values[at.ALPHA], line.support[rec.NONZERO], line.sizes[rec.NONZERO]
    is_listed = size != rec.ALL
    if dual:
        count = size if is_listed else record[0].n
        dual_test(state, alpha, support, is_listed, count, points, owners, record)
    else:
        count = size if is_listed else record[0].m
        primal_test(state, alpha, support, is_listed, count, points, owners, record)


@kernel
def measure_pivot(
    state: Floats, row: TableauLine, column: TableauLine, dual: int, record: Record
) -> None:
    """Record the pivot, both step lengths and the priced variable's steepest-edge weight."""
    step, priced = record[0], row if dual else column
    dense.measure_steps(state, row.values, column.values, dual, record)
    slot = step.leaving if dual else step.start + step.entering
    weight = 0.0 if _is_inside(state, slot, dual) else 1.0
    for k in range(priced.sizes[rec.IN_BASIS]):
        weight += priced.values[at.ALPHA, priced.support[rec.NONZERO, k]] ** 2
    step.weight = weight


@inlined
def _is_inside(state: Floats, slot: int, is_basic: int) -> bool:
    return (state[at.IDENTITY, slot] > 0.0) == (is_basic != 0)


@helper
def _advance(target: Floats, line: TableauLine, step: float) -> None:
    for part in range(2):
        vector, amount = (at.ALPHA, step) if part == rec.NONZERO else (at.CHANGE, 1.0)
        for i in range(target.size if line.sizes[part] == rec.ALL else 0):
            target[i] += amount * line.values[vector, i]
        for k in range(line.sizes[part]):
            target[line.support[part, k]] += amount * line.values[vector, line.support[part, k]]


@helper
def _update_weights(
    state: Floats, line: TableauLine, places: Places, dual: int, record: Record
) -> None:
    """Update the steepest-edge weights, and mark the pricing blocks that the pivot changes."""
    step, values, sizes = record[0], line.values, line.sizes
    first, size = (0, step.m) if dual else (step.start, step.n)
    weight, reciprocal, own = state[at.WEIGHT, first:], 1.0 / step.pivot, step.weight
    for i in range(size if sizes[rec.NONZERO] == rec.ALL else 0):
        ratio, inside = values[at.ALPHA, i] * reciprocal, _is_inside(state, first + i, dual)
        weight[i] = dense.updated_weight(weight[i], ratio, values[at.TAU, i], own, inside)
    for k in range(sizes[rec.NONZERO]):
        i = line.support[rec.NONZERO, k]
        ratio, inside = values[at.ALPHA, i] * reciprocal, k < sizes[rec.IN_BASIS]
        weight[i] = dense.updated_weight(weight[i], ratio, values[at.TAU, i], own, inside)
    for part in range(2):
        for block in range(places.merit.size if sizes[part] == rec.ALL else 0):
            places.stale[block] = 1
        for k in range(sizes[part]):
            places.stale[line.support[part, k] >> rec.PRICING_SHIFT] = 1


@kernel
def apply_pivot(
    graph: Graph,
    lu: Factors,
    work: Work,
    places: Places,
    state: Floats,
    row: TableauLine,
    column: TableauLine,
    owners: Integers,
    dual: int,
    record: Record,
) -> None:
    """Take the measured step, and update the factor."""
    step, variable = record[0], places.variable
    q, k = step.leaving, step.start + step.entering
    _advance(state[at.VALUE, : step.m], column, step.primal_step)
    _advance(state[at.REDUCED_COST, step.start : step.start + step.n], row, -step.dual_step)
    dense.pass_breakpoints(state, owners, dual, record)
    places.stale[(q if dual else step.entering) >> rec.PRICING_SHIFT] = 1
    if q < 0:
        return
    _update_weights(state, column if dual else row, places, dual, record)
    dense.finish_pivot(state, dual, record)
    leaving, entering = variable[q], variable[k]
    step.p += 1 - int(graph.inside[leaving]) - int(graph.inside[entering])
    update(lu, work, leaving, entering, step.pivot)
    dense.swap_slots(state, q, k)
    variable[q], variable[k] = entering, leaving
    places.where[entering], places.where[leaving] = q, k
    # Variables that join B cross first, to clear their positions for those that leave B.
    for turn in range(4):
        v = entering if turn & 1 else leaving
        if (lu.slot_of[v] >= 0) == (turn < 2):
            cross(graph, v, q if v < step.start else step.entering)
