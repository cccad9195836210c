"""Pricing, the ratio tests and the pivot, over the nonzeros of the pivot row and column alone."""

from rlugpu_kernels.cpu.compiler import helper, kernel
from rlugpu_kernels.cpu.pivoting import measure_steps, pass_breakpoints, settle, swap_slots
from rlugpu_kernels.cpu.pricing import announce, best_entering, best_leaving
from rlugpu_kernels.cpu.ratio_tests import dual_test, primal_test
from rlugpu_kernels.layout import (
    ALPHA,
    CHANGE,
    REDUCED_COST,
    SMALLEST_WEIGHT,
    TAU,
    VALUE,
    WEIGHT,
    Floats,
    Integers,
    Record,
)
from rlugpu_kernels.sparse.records import (
    BLOCK,
    CHANGED,
    IN_BASIS,
    NONZERO,
    SHIFT,
    Factors,
    Marks,
    Places,
    TableauLine,
    Work,
)
from rlugpu_kernels.sparse.updating import note_wear, update


@kernel
def choose(state: Floats, places: Places, dual: int, record: Record) -> None:
    """Price again only the blocks of positions that the last pivot touched."""
    size, best, chosen = record[0].m if dual else record[0].n, 0.0, -1
    for block in range((size + BLOCK - 1) >> SHIFT):
        if places.stale[block]:
            first, last = block << SHIFT, min((block + 1) << SHIFT, size)
            if dual:
                found = best_leaving(state, first, last, record)
            else:
                found = best_entering(state, first, last, record)
            places.stale[block], (places.merit[block], places.best[block]) = 0, found
        if places.merit[block] > best:
            best, chosen = places.merit[block], places.best[block]
    announce(state, chosen, dual, record)


@kernel
def ratio_test(
    state: Floats, line: TableauLine, dual: int, points: Floats, owners: Integers, record: Record
) -> None:
    alpha, support, size = line.values[ALPHA], line.support[NONZERO], line.sizes[NONZERO]
    if dual:
        dual_test(state, alpha, support, size, points, owners, record)
    else:
        primal_test(state, alpha, support, size, points, owners, record)


@kernel
def measure_pivot(
    state: Floats, row: TableauLine, column: TableauLine, dual: int, record: Record
) -> None:
    step, priced, other = record[0], row if dual else column, column if dual else row
    measure_steps(state, row.values, column.values, dual, record)
    weight, position = 1.0, step.leaving if dual else step.entering
    for k in range(other.sizes[IN_BASIS]):
        weight *= other.support[NONZERO, k] != position
    for k in range(priced.sizes[IN_BASIS]):
        weight += priced.values[ALPHA, priced.support[NONZERO, k]] ** 2
    step.weight = weight


@helper
def _advance(target: Floats, line: TableauLine, length: float) -> None:
    values, support, sizes = line
    for k in range(sizes[NONZERO]):
        target[support[NONZERO, k]] += length * values[ALPHA, support[NONZERO, k]]
    for k in range(sizes[CHANGED]):
        target[support[CHANGED, k]] += values[CHANGE, support[CHANGED, k]]


@helper
def _reweigh(weight: Floats, line: TableauLine, pivot: float, own: float, stale: Marks) -> None:
    values, support, sizes = line
    for k in range(sizes[NONZERO]):
        i = support[NONZERO, k]
        f = values[ALPHA, i] * (1.0 / pivot)
        updated = weight[i] + f * (f * own - 2.0 * values[TAU, i])
        weight[i] = max(updated, SMALLEST_WEIGHT if k < sizes[IN_BASIS] else 1.0)
        stale[i >> SHIFT] = 1
    for k in range(sizes[CHANGED]):
        stale[support[CHANGED, k] >> SHIFT] = 1


@kernel
def apply_pivot(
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
    _advance(state[VALUE], column, step.primal_step)
    _advance(state[REDUCED_COST, step.start :], row, -step.dual_step)
    pass_breakpoints(state, owners, dual, record)
    places.stale[(q if dual else step.entering) >> SHIFT] = 1
    if q < 0:
        return
    weights = state[WEIGHT, 0 if dual else step.start :]
    _reweigh(weights, column if dual else row, step.pivot, step.weight, places.stale)
    settle(state, dual, record)
    step.p += (lu.slot_of[variable[q]] < 0) - (lu.slot_of[variable[k]] >= 0)
    update(lu, work, variable[q], variable[k], step.pivot)
    note_wear(lu.counts)
    swap_slots(state, q, k)
    variable[q], variable[k] = variable[k], variable[q]
    places.where[variable[q]], places.where[variable[k]] = q, k
