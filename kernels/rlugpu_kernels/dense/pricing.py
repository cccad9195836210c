"""Steepest-edge pricing: the largest squared infeasibility over its weight, lowest index first."""

from math import inf

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.bits import WORD, lowest, without_lowest
from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import Floats, Record


@inlined
def _squared_violation(state: Floats, i: int, tolerance: float) -> float:
    below, above = state[at.LOWER, i] - state[at.VALUE, i], state[at.VALUE, i] - state[at.UPPER, i]
    violation = below if below > above else above
    return violation * violation if violation > tolerance else 0.0


@inlined
def _squared_gain(state: Floats, k: int, tolerance: float) -> float:
    move, reduced_cost = state[at.MOVE, k], state[at.REDUCED_COST, k]
    bonus = state[at.PRICING_BONUS, k]
    is_free = (move == 0.0) & (state[at.LOWER, k] < state[at.UPPER, k])
    gain = abs(reduced_cost) if is_free else -move * reduced_cost
    return gain * gain * (1.0 + bonus) if gain > tolerance else 0.0


@inlined
def _merit(state: Floats, i: int, dual: bool, tolerance: float) -> float:
    return _squared_violation(state, i, tolerance) if dual else _squared_gain(state, i, tolerance)


@inlined
def _best(state: Floats, first: int, last: int, dual: bool, tolerance: float) -> tuple[float, int]:
    """The best score and its slot. A branch-free loop first marks each group's candidates."""
    best, chosen = 0.0, at.NO_VARIABLE
    for group in range(first, last, WORD):
        better = 0
        for k in range(min(WORD, last - group)):
            i = group + k
            better |= int(_merit(state, i, dual, tolerance) > best * state[at.WEIGHT, i]) << k
        while better:
            i, better = group + lowest(better), without_lowest(better)
            merit = _merit(state, i, dual, tolerance)
            if merit > best * state[at.WEIGHT, i]:
                best, chosen = merit / state[at.WEIGHT, i], i
    return best, chosen


@helper
def _first_superbasic(state: Floats, first: int, last: int, dual: bool) -> tuple[float, int]:
    """The first basic slot with a reduced cost (dual), or nonbasic one off its bounds (primal)."""
    for k in range(first, last):
        lower, upper = state[at.LOWER, k], state[at.UPPER, k]
        is_between = (state[at.MOVE, k] == 0.0) & (lower < upper) & (min(-lower, upper) < inf)
        if (state[at.REDUCED_COST, k] != 0.0) if dual else is_between:
            return 1.0, k
    return 0.0, at.NO_VARIABLE


@helper
def best_leaving(state: Floats, first: int, last: int, record: Record) -> tuple[float, int]:
    """The score and position of the best basic variable in ``first:last``, or 0, NO_VARIABLE."""
    if record[0].pushing:
        return _first_superbasic(state, first, last, True)
    return _best(state, first, last, True, record[0].primal_tolerance)


@helper
def best_entering(state: Floats, first: int, last: int, record: Record) -> tuple[float, int]:
    """The score and position of the best nonbasic variable in ``first:last``, or 0, NO_VARIABLE."""
    start = record[0].start
    if record[0].pushing:
        best, slot = _first_superbasic(state, start + first, start + last, False)
    else:
        best, slot = _best(state, start + first, start + last, False, record[0].dual_tolerance)
    return best, max(slot - start, at.NO_VARIABLE)


@helper
def record_choice(state: Floats, chosen: int, dual: int, record: Record) -> None:
    """Start a pivot with the chosen position, which may be NO_VARIABLE."""
    step = record[0]
    step.leaving, step.entering = (chosen, at.NO_VARIABLE) if dual else (at.NO_VARIABLE, chosen)
    step.passed, step.direction = 0, 0.0
    if chosen >= 0 and dual:
        is_low = state[at.VALUE, chosen] < state[at.LOWER, chosen]
        to_lower = state[at.REDUCED_COST, chosen] > 0.0 if step.pushing else is_low
        step.side = 1.0 if to_lower else -1.0
        step.direction = -step.side if step.pushing else step.side
    elif chosen >= 0:
        k = step.start + chosen
        value, rises = state[at.VALUE, k], state[at.REDUCED_COST, k] < 0.0
        if abs(state[at.REDUCED_COST, k]) <= step.dual_tolerance:  # a push, to the nearer bound
            rises = state[at.UPPER, k] - value < value - state[at.LOWER, k]
        step.direction = 1.0 if rises else -1.0


@kernel
def choose_leaving(state: Floats, record: Record, partial: Floats) -> None:
    """Pick the basic variable that leaves. ``partial`` is scratch that only CUDA needs."""
    record_choice(state, best_leaving(state, 0, record[0].m, record)[1], at.DUAL, record)


@kernel
def choose_entering(state: Floats, record: Record, partial: Floats) -> None:
    """Pick the nonbasic variable that enters. ``partial`` is scratch that only CUDA needs."""
    record_choice(state, best_entering(state, 0, record[0].n, record)[1], at.PRIMAL, record)
