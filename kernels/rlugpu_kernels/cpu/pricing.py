"""Steepest-edge pricing: the largest squared infeasibility over its weight, lowest index first."""

from rlugpu_kernels.cpu.bits import WORD, lowest, without_lowest
from rlugpu_kernels.cpu.compiler import helper, inlined, kernel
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


@inlined
def _squared_violation(state: Floats, i: int, tolerance: float) -> float:
    below, above = state[LOWER, i] - state[VALUE, i], state[VALUE, i] - state[UPPER, i]
    violation = below if below > above else above
    return violation * violation if violation > tolerance else 0.0


@inlined
def _squared_gain(state: Floats, k: int, tolerance: float) -> float:
    move, reduced_cost, favour = state[MOVE, k], state[REDUCED_COST, k], state[FAVOUR, k]
    is_free = (move == 0.0) & (state[LOWER, k] < state[UPPER, k])
    gain = abs(reduced_cost) if is_free else -move * reduced_cost
    return gain * gain * (1.0 + favour) if gain > tolerance else 0.0


@inlined
def _best(state: Floats, first: int, last: int, dual: bool, tolerance: float) -> tuple[float, int]:
    best, chosen = 0.0, NO_VARIABLE
    for group in range(first, last, WORD):
        better = 0
        for k in range(min(WORD, last - group)):
            i = group + k
            merit = (
                _squared_violation(state, i, tolerance)
                if dual
                else _squared_gain(state, i, tolerance)
            )
            better |= int(merit > best * state[WEIGHT, i]) << k
        while better:
            i, better = group + lowest(better), without_lowest(better)
            merit = (
                _squared_violation(state, i, tolerance)
                if dual
                else _squared_gain(state, i, tolerance)
            )
            if merit > best * state[WEIGHT, i]:
                best, chosen = merit / state[WEIGHT, i], i
    return best, chosen


@helper
def best_leaving(state: Floats, first: int, last: int, record: Record) -> tuple[float, int]:
    return _best(state, first, last, True, record[0].primal_tolerance)


@helper
def best_entering(state: Floats, first: int, last: int, record: Record) -> tuple[float, int]:
    start = record[0].start
    best, slot = _best(state, start + first, start + last, False, record[0].dual_tolerance)
    return best, max(slot - start, NO_VARIABLE)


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
