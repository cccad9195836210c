"""Measuring a pivot, and making it: values, reduced costs, weights, and the exchange."""

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import Floats, Integers, Record


@helper
def measure_steps(state: Floats, row: Floats, column: Floats, dual: int, record: Record) -> None:
    """Record the pivot, the mismatch between its values by row and by column, and both steps."""
    step = record[0]
    q, k = step.leaving, step.entering
    step.mismatch, step.residual, step.pivot, step.dual_step = 0.0, 0.0, 1.0, 0.0
    if q < 0:
        return
    step.pivot, by_row = column[at.ALPHA, q], row[at.ALPHA, k]
    step.mismatch = abs(step.pivot - by_row) / abs(by_row if dual else step.pivot)
    reduced_cost = state[at.REDUCED_COST, step.start + k]
    if dual:
        value = state[at.VALUE, q] + (column[at.CHANGE, q] if step.passed else 0.0)
        step.primal_step = (state[at.LOWER if step.side > 0 else at.UPPER, q] - value) / step.pivot
        step.dual_step = step.direction * max(step.direction * reduced_cost / by_row, 0.0)
    else:
        step.dual_step = (reduced_cost + (row[at.CHANGE, k] if step.passed else 0.0)) / by_row


@kernel
def measure_pivot(
    matrix: Floats,
    state: Floats,
    row: Floats,
    column: Floats,
    rhs: Floats,
    dual: int,
    record: Record,
) -> None:
    """Record the pivot, its accuracy, both step lengths and the priced variable's weight."""
    step = record[0]
    p, q, k = step.p, step.leaving, step.entering
    measure_steps(state, row, column, dual, record)
    if q < 0:
        return
    row_norm, column_norm = 0.0, 0.0
    for j in range(p):
        row_norm += row[at.ALPHA, j] * row[at.ALPHA, j]
        column_norm += column[at.ALPHA, j] * column[at.ALPHA, j]
    step.weight = row_norm + (q >= p) if dual else column_norm + (k >= p)
    for sample in range(min(at.RESIDUAL_SAMPLES, p)):
        i = (step.pivots * at.RESIDUAL_SAMPLES + sample) % p
        residual, norm = -rhs[at.ALPHA, i], 0.0
        for j in range(p):
            residual += matrix[i, j] * column[at.ALPHA, j]
            norm += matrix[i, j] * matrix[i, j]
        size = (norm * column_norm) ** 0.5 + abs(rhs[at.ALPHA, i]) + 1e-300
        step.residual = max(step.residual, abs(residual) / size)


@helper
def _advance(target: Floats, vectors: Floats, size: int, length: float, changed: bool) -> None:
    for i in range(size):
        target[i] += length * vectors[at.ALPHA, i] + (vectors[at.CHANGE, i] if changed else 0.0)


@inlined
def updated_weight(weight: float, ratio: float, tau: float, own: float, is_in_b: bool) -> float:
    """A steepest-edge weight after the pivot.

    ``ratio`` is the variable's entry over the pivot, and ``own`` the priced variable's weight.
    """
    return max(weight + ratio * (ratio * own - 2.0 * tau), at.SMALLEST_WEIGHT if is_in_b else 1.0)


@helper
def _reweight(weight: Floats, vectors: Floats, size: int, p: int, pivot: float, own: float) -> None:
    for i in range(size):
        ratio = vectors[at.ALPHA, i] * (1.0 / pivot)
        weight[i] = updated_weight(weight[i], ratio, vectors[at.TAU, i], own, i < p)


@helper
def swap_slots(state: Floats, a: int, b: int) -> None:
    for field in range(at.FIELDS):
        state[field, a], state[field, b] = state[field, b], state[field, a]


@helper
def _exchange(matrix: Floats, state: Floats, record: Record) -> None:
    """Swap the two variables, and permute the matrix so that B stays in its corner."""
    step = record[0]
    p, q, k = step.p, step.leaving, step.entering
    swap_slots(state, q, step.start + k)
    row_a, row_b, column_a, column_b = q, k, q, k
    if (q < p) == (k < p):
        corner = p - 1 if q < p else p
        step.p += -1 if q < p else 1
        row_a, column_a = (k, q) if q < p else (q, k)
        row_b = column_b = corner
        swap_slots(state, q, corner)
        swap_slots(state, step.start + k, step.start + corner)
    if q >= p or k < p:
        for j in range(step.n):
            matrix[row_a, j], matrix[row_b, j] = matrix[row_b, j], matrix[row_a, j]
    if q < p or k >= p:
        for i in range(step.m):
            matrix[i, column_a], matrix[i, column_b] = matrix[i, column_b], matrix[i, column_a]


@helper
def _flip(state: Floats, slot: int) -> None:
    state[at.MOVE, slot] = -state[at.MOVE, slot]
    state[at.VALUE, slot] = state[at.LOWER if state[at.MOVE, slot] > 0 else at.UPPER, slot]


@helper
def pass_breakpoints(state: Floats, owners: Integers, dual: int, record: Record) -> None:
    """Count the pivot, and flip (dual) or zero the phase 1 cost of (primal) each variable passed.

    If no variable leaves, the entering one flips.
    """
    step = record[0]
    q, k, start = step.leaving, step.start + step.entering, step.start
    for c in range(step.passed):
        if dual:
            _flip(state, start + owners[c])
        elif owners[c] != q:
            state[at.COST, owners[c]] = 0.0
    step.pivots += 1
    if q < 0:
        state[at.MOVE, k] = step.direction  # a superbasic's MOVE was 0
        _flip(state, k)


@helper
def finish_pivot(state: Floats, dual: int, record: Record) -> None:
    """Update the leaving variable's fields to nonbasic, and the entering one's to basic.

    Against degeneracy, the dual method shifts their costs and the primal their bounds.
    """
    step = record[0]
    q, k = step.leaving, step.start + step.entering
    state[at.VALUE, k] += step.primal_step
    reduced_cost = step.dual_step + (state[at.REDUCED_COST, q] if step.pushing else 0.0)
    state[at.REDUCED_COST, q] = reduced_cost
    bound = at.LOWER if step.side > 0 else at.UPPER
    fixed = state[at.LOWER, q] == state[at.UPPER, q]
    if dual:
        state[at.VALUE, q] = state[bound, q]
        state[at.COST, k] -= state[at.REDUCED_COST, k]
        if not fixed and step.side * reduced_cost < step.perturbation:
            state[at.REDUCED_COST, q] = step.side * step.perturbation * state[at.RANDOM_FACTOR, q]
            state[at.COST, q] += state[at.REDUCED_COST, q] - reduced_cost
    else:
        if step.primal_step != 0.0:
            state[at.VALUE, q] = state[bound, q]
        state[bound, q] = state[at.VALUE, q]
        if fixed:
            state[at.LOWER, q] = state[at.UPPER, q] = state[at.VALUE, q]
        if step.phase_one:
            state[at.REDUCED_COST, q] -= state[at.COST, q]
            state[at.COST, q] = 0.0
        if abs(step.primal_step) < step.perturbation:
            behind = at.LOWER if step.direction > 0 else at.UPPER
            state[behind, k] -= step.direction * step.perturbation * state[at.RANDOM_FACTOR, k]
    weight = max(step.weight / (step.pivot * step.pivot), at.SMALLEST_WEIGHT)
    state[at.WEIGHT, k] = state[at.WEIGHT, q] = weight
    state[at.MOVE, q] = 0.0 if fixed else step.side
    state[at.MOVE, k] = state[at.REDUCED_COST, k] = 0.0


@kernel
def apply_pivot(
    matrix: Floats,
    state: Floats,
    row: Floats,
    column: Floats,
    owners: Integers,
    dual: int,
    record: Record,
) -> None:
    """Make the measured pivot in the state and the matrix. The caller updates the factor."""
    step = record[0]
    start, changed = step.start, step.passed > 0
    _advance(state[at.VALUE], column, step.m, step.primal_step, changed and dual != 0)
    _advance(state[at.REDUCED_COST, start:], row, step.n, -step.dual_step, changed and dual == 0)
    pass_breakpoints(state, owners, dual, record)
    if step.leaving < 0:
        return
    if dual:
        _reweight(state[at.WEIGHT], column, step.m, step.p, step.pivot, step.weight)
    else:
        _reweight(state[at.WEIGHT, start:], row, step.n, step.p, step.pivot, step.weight)
    finish_pivot(state, dual, record)
    _exchange(matrix, state, record)
