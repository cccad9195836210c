"""Between runs of pivots: moving variables to bounds, perturbing, and measuring infeasibility."""

from math import inf

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.compiler import kernel
from rlugpu_kernels.layout import Floats, Record


@kernel
def move_to_bounds(state: Floats, flipping: int, record: Record) -> None:
    """Put each nonbasic variable on a bound.

    If ``flipping`` is KEEP_SIDES, the true bounds first replace the working ones. If it is
    FOLLOW_DUALS, a boxed variable goes to the bound at which its reduced cost has the right sign.
    """
    step = record[0]
    for slot in range(0 if flipping else step.start + step.n):
        state[at.LOWER, slot] = state[at.TRUE_LOWER, slot]
        state[at.UPPER, slot] = state[at.TRUE_UPPER, slot]
    for k in range(step.start, step.start + step.n):
        lower, upper, move = state[at.LOWER, k], state[at.UPPER, k], state[at.MOVE, k]
        up = move < 0.0
        if (flipping or move == 0.0) and abs(state[at.REDUCED_COST, k]) > step.dual_tolerance:
            up = state[at.REDUCED_COST, k] < 0.0
        move = -1.0 if upper < inf and (up or lower == -inf) else 1.0 if lower > -inf else 0.0
        state[at.VALUE, k] = upper if move < 0.0 else lower if move > 0.0 else 0.0
        state[at.MOVE, k] = move if lower < upper else 0.0


@kernel
def measure_infeasibility(state: Floats, record: Record) -> None:
    """Record the largest violated bound and the largest wrong reduced cost; NaN counts as inf."""
    step = record[0]
    primal = dual = 0.0
    for i in range(step.m):
        value = state[at.VALUE, i]
        gap = max(state[at.LOWER, i] - value, value - state[at.UPPER, i])
        primal = max(primal, gap if abs(value) < inf else inf)
    for k in range(step.start, step.start + step.n):
        reduced_cost = state[at.REDUCED_COST, k]
        free = state[at.MOVE, k] == 0.0 and state[at.LOWER, k] < state[at.UPPER, k]
        wrong = abs(reduced_cost) if free else -state[at.MOVE, k] * reduced_cost
        dual = max(dual, wrong if abs(reduced_cost) < inf else inf)
    step.primal_infeasibility, step.dual_infeasibility = primal, dual


@kernel
def perturb_costs(state: Floats, record: Record) -> None:
    """Shift nonbasic costs until every reduced cost has its sign with a small random margin."""
    step = record[0]
    for k in range(step.start, step.start + step.n):
        if state[at.LOWER, k] < state[at.UPPER, k]:
            move, cost = state[at.MOVE, k], state[at.TRUE_COST, k]
            margin = step.perturbation * state[at.RANDOM_FACTOR, k] * (1.0 + abs(cost))
            wanted = move * (max(move * state[at.REDUCED_COST, k], 0.0) + margin)
            state[at.COST, k] += wanted - state[at.REDUCED_COST, k]
            state[at.REDUCED_COST, k] = wanted


@kernel
def perturb_bounds(state: Floats, record: Record) -> None:
    """Widen the basic variables' bounds at random; in phase 2, far enough to hold their values."""
    step = record[0]
    for i in range(step.m):
        lower, upper = state[at.LOWER, i], state[at.UPPER, i]
        margin = step.perturbation * state[at.RANDOM_FACTOR, i] if lower < upper else 0.0
        if not step.phase_one:
            lower, upper = min(lower, state[at.VALUE, i]), max(upper, state[at.VALUE, i])
        state[at.LOWER, i], state[at.UPPER, i] = lower - margin, upper + margin
