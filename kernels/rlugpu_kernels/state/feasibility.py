"""Work on the variables between runs of pivots: resting, perturbing, measuring infeasibility."""

from math import inf

from rlugpu_kernels.jit.compiler import kernel
from rlugpu_kernels.layout import (
    COST,
    LOWER,
    MOVE,
    RANDOM_FACTOR,
    REDUCED_COST,
    TRUE_COST,
    TRUE_LOWER,
    TRUE_UPPER,
    UPPER,
    VALUE,
    Floats,
    Record,
)


@kernel
def move_to_bounds(state: Floats, flipping: int, record: Record) -> None:
    """Put each nonbasic variable on a bound.

    With KEEP_SIDES the true bounds replace the working ones first. With FOLLOW_DUALS a boxed
    variable goes to the bound at which its reduced cost has the right sign.
    """
    step = record[0]
    for slot in range(0 if flipping else step.start + step.n):
        state[LOWER, slot], state[UPPER, slot] = state[TRUE_LOWER, slot], state[TRUE_UPPER, slot]
    for k in range(step.start, step.start + step.n):
        lower, upper, move = state[LOWER, k], state[UPPER, k], state[MOVE, k]
        up = move < 0.0
        if (flipping or move == 0.0) and abs(state[REDUCED_COST, k]) > step.dual_tolerance:
            up = state[REDUCED_COST, k] < 0.0
        move = -1.0 if upper < inf and (up or lower == -inf) else 1.0 if lower > -inf else 0.0
        state[VALUE, k] = upper if move < 0.0 else lower if move > 0.0 else 0.0
        state[MOVE, k] = move if lower < upper else 0.0


@kernel
def measure_infeasibility(state: Floats, record: Record) -> None:
    """Record the largest violated bound and the largest wrong reduced cost; NaN counts as inf."""
    step = record[0]
    primal = dual = 0.0
    for i in range(step.m):
        value = state[VALUE, i]
        gap = max(state[LOWER, i] - value, value - state[UPPER, i])
        primal = max(primal, gap if abs(value) < inf else inf)
    for k in range(step.start, step.start + step.n):
        reduced_cost = state[REDUCED_COST, k]
        free = state[MOVE, k] == 0.0 and state[LOWER, k] < state[UPPER, k]
        wrong = abs(reduced_cost) if free else -state[MOVE, k] * reduced_cost
        dual = max(dual, wrong if abs(reduced_cost) < inf else inf)
    step.primal_infeasibility, step.dual_infeasibility = primal, dual


@kernel
def perturb_costs(state: Floats, record: Record) -> None:
    """Shift nonbasic costs until every reduced cost has its sign with a small random margin."""
    step = record[0]
    for k in range(step.start, step.start + step.n):
        if state[LOWER, k] < state[UPPER, k]:
            margin = step.perturbation * state[RANDOM_FACTOR, k] * (1.0 + abs(state[TRUE_COST, k]))
            wanted = state[MOVE, k] * (max(state[MOVE, k] * state[REDUCED_COST, k], 0.0) + margin)
            state[COST, k] += wanted - state[REDUCED_COST, k]
            state[REDUCED_COST, k] = wanted


@kernel
def perturb_bounds(state: Floats, record: Record) -> None:
    """Widen the basic variables' bounds at random; in phase 2, far enough to hold their values."""
    step = record[0]
    for i in range(step.m):
        lower, upper = state[LOWER, i], state[UPPER, i]
        margin = step.perturbation * state[RANDOM_FACTOR, i] if lower < upper else 0.0
        if not step.phase_one:
            lower, upper = min(lower, state[VALUE, i]), max(upper, state[VALUE, i])
        state[LOWER, i], state[UPPER, i] = lower - margin, upper + margin
