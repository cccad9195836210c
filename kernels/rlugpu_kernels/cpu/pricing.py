"""Steepest-edge pricing: the largest squared infeasibility over its weight, lowest index first."""

from rlugpu_kernels.cpu.compiler import kernel
from rlugpu_kernels.layout import LOWER, MOVE, REDUCED_COST, UPPER, VALUE, WEIGHT, Floats, Record


@kernel
def choose_leaving(state: Floats, record: Record, partial: Floats) -> None:
    """Pick the basic variable that leaves. ``partial`` is scratch that only CUDA needs."""
    step = record[0]
    lower, upper, value, weight = state[LOWER], state[UPPER], state[VALUE], state[WEIGHT]
    best, chosen, tolerance = 0.0, -1, step.primal_tolerance
    for i in range(step.m):
        violation = max(lower[i] - value[i], value[i] - upper[i])
        merit = violation * violation * (violation > tolerance) if violation > -1e300 else 0.0
        if merit > best * weight[i]:
            best, chosen = merit / weight[i], i
    step.leaving, step.entering, step.passed, step.direction = chosen, -1, 0, 0.0
    if chosen >= 0:
        step.direction = 1.0 if value[chosen] < lower[chosen] else -1.0
    step.side = step.direction


@kernel
def choose_entering(state: Floats, record: Record, partial: Floats) -> None:
    """Pick the nonbasic variable that enters. ``partial`` is scratch that only CUDA needs."""
    step = record[0]
    own = state[:, step.start :]
    best, chosen, tolerance = 0.0, -1, step.dual_tolerance
    for j in range(step.n):
        gain = -own[MOVE, j] * own[REDUCED_COST, j]
        if own[MOVE, j] == 0.0 and own[LOWER, j] < own[UPPER, j]:
            gain = abs(own[REDUCED_COST, j])
        merit = gain * gain * (gain > tolerance)
        if merit > best * own[WEIGHT, j]:
            best, chosen = merit / own[WEIGHT, j], j
    step.leaving, step.entering, step.passed, step.direction = -1, chosen, 0, 0.0
    if chosen >= 0:
        step.direction = 1.0 if own[REDUCED_COST, chosen] < 0.0 else -1.0
