"""Steepest-edge pricing: the largest squared infeasibility over its weight, lowest index first."""

from numpy import uint64

from rlugpu_kernels.cpu.compiler import helper, kernel
from rlugpu_kernels.layout import (
    DUAL,
    FAVOUR,
    LOWER,
    MOVE,
    NO_VARIABLE,
    PRIMAL,
    REDUCED_COST,
    UPPER,
    VALUE,
    WEIGHT,
    Floats,
    Record,
)


@helper
def best_leaving(state: Floats, first: int, last: int, record: Record) -> tuple[float, int]:
    lower, upper, value, weight = state[LOWER], state[UPPER], state[VALUE], state[WEIGHT]
    best, chosen, tolerance = 0.0, NO_VARIABLE, record[0].primal_tolerance
    for position in range(first, last):
        i = uint64(position)
        violation = max(lower[i] - value[i], value[i] - upper[i])
        merit = violation * violation * (violation > tolerance) if violation > -1e300 else 0.0
        if merit > best * weight[i]:
            best, chosen = merit / weight[i], position
    return best, chosen


@helper
def best_entering(state: Floats, first: int, last: int, record: Record) -> tuple[float, int]:
    best, chosen, tolerance = 0.0, NO_VARIABLE, record[0].dual_tolerance
    for position in range(first, last):
        k = uint64(record[0].start + position)
        gain = -state[MOVE, k] * state[REDUCED_COST, k]
        if state[MOVE, k] == 0.0 and state[LOWER, k] < state[UPPER, k]:
            gain = abs(state[REDUCED_COST, k])
        merit = gain * gain * (gain > tolerance) * (1.0 + state[FAVOUR, k])
        if merit > best * state[WEIGHT, k]:
            best, chosen = merit / state[WEIGHT, k], position
    return best, chosen


@helper
def announce(state: Floats, chosen: int, dual: int, record: Record) -> None:
    """Start a pivot with the chosen position, which may be NO_VARIABLE."""
    step = record[0]
    step.leaving, step.entering = (chosen, NO_VARIABLE) if dual else (NO_VARIABLE, chosen)
    step.passed, step.direction = 0, 0.0
    if chosen >= 0 and dual:
        step.direction = 1.0 if state[VALUE, chosen] < state[LOWER, chosen] else -1.0
    elif chosen >= 0:
        step.direction = 1.0 if state[REDUCED_COST, step.start + chosen] < 0.0 else -1.0
    if dual:
        step.side = step.direction


@kernel
def choose_leaving(state: Floats, record: Record, partial: Floats) -> None:
    """Pick the basic variable that leaves. ``partial`` is scratch that only CUDA needs."""
    announce(state, best_leaving(state, 0, record[0].m, record)[1], DUAL, record)


@kernel
def choose_entering(state: Floats, record: Record, partial: Floats) -> None:
    """Pick the nonbasic variable that enters. ``partial`` is scratch that only CUDA needs."""
    announce(state, best_entering(state, 0, record[0].n, record)[1], PRIMAL, record)
