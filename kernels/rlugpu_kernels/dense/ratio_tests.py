"""The long-step Harris ratio tests.

Both tests list breakpoints in ``points``: the ratio, the rate (the magnitude of the pivot) and the
drop in the objective's slope on passing it. ``owners`` holds the variable of each. The dual passes
boxed variables, which flip; the primal, in phase 1, passes variables that become feasible.

A test reads ``size`` entries of ``alpha``: those in ``support`` if ``is_listed``, else the first.
The *reach* is Harris's bound on the step. A breakpoint beyond the reach so far is not listed.
"""

from math import inf

import numpy as np
from numpy.typing import NDArray

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.bits import WORD, lowest, without_lowest
from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import Floats, Integers, Record, Step

_SELECTION = 3  # the first of two rows of ``points`` that ``_turning_point`` uses as scratch
_FIRST_REVIEW = 128  # how many breakpoints the dual test lists before it first tightens the reach


@helper
def _turning_point(points: Floats, count: int, slope: float) -> float:
    """The least ratio by which the drops use up the slope, by weighted selection; inf if none."""
    ratio, drop = points[_SELECTION], points[_SELECTION + 1]
    turn = inf
    for c in range(count):
        turn = min(turn, points[at.RATIO, c] if points[at.DROP, c] >= slope else inf)
    size = 0
    for c in range(count):
        ratio[size], drop[size] = points[at.RATIO, c], points[at.DROP, c]
        size += points[at.RATIO, c] < turn
    draw = count
    while size > 0:
        # Split at the lower of two random ratios: most turns are early, and input is often sorted.
        draw = (draw * 1103515245 + 12345) & 0x7FFFFFFF
        split = min(ratio[(draw * size) >> 31], ratio[((draw * 69069 & 0x7FFFFFFF) * size) >> 31])
        used = 0.0
        for c in range(size):
            used += drop[c] if ratio[c] <= split else 0.0
        if used >= slope:
            turn, sign = split, 1.0
        else:
            slope, sign = slope - used, -1.0
        kept = 0
        for c in range(size):
            here = ratio[c]
            ratio[kept], drop[kept] = here, drop[c]
            kept += sign * here < sign * split
        size = kept
    return turn


@helper
def _reach(points: Floats, count: int, turn: float, slack: float) -> float:
    """The longest step that overshoots no breakpoint from ``turn`` on by more than ``slack``."""
    reach = inf
    for c in range(count):
        if points[at.RATIO, c] >= turn:
            reach = min(reach, points[at.RATIO, c] + slack / points[at.RATE, c])
    return reach


@inlined
def _widened(reach: float) -> float:
    """The reach with a margin, so that round-off never keeps a breakpoint off the list."""
    return reach + 1e-12 * abs(reach)


@helper
def _long_step(
    points: Floats, owners: Integers, count: int, slope: float, slack: float
) -> tuple[int, float, int]:
    """Return the chosen breakpoint's owner (or -1), its ratio, and how many were passed.

    The passed ones' owners move to the front of ``owners``.
    """
    ratio, rate = points[at.RATIO], points[at.RATE]
    turn = _turning_point(points, count, slope)
    if turn == inf:
        return -1, inf, 0
    reach, largest = _reach(points, count, turn, slack), 0.0
    chosen, best = -1, 0.0
    for c in range(count):
        largest = max(largest, rate[c] * (ratio[c] <= reach))
        if rate[c] * ((ratio[c] >= turn) & (ratio[c] <= reach)) > best:
            chosen, best = c, rate[c]
    stable = at.STABLE_PIVOT_FRACTION * min(largest, 1.0)
    if best < stable:  # prefer a shorter step with a stable pivot
        latest = -inf
        for c in range(count):
            if latest < ratio[c] < turn and rate[c] >= stable:
                chosen, latest = c, ratio[c]
        turn = latest
    owner, passed = owners[chosen], 0
    for c in range(count):
        owners[passed] = owners[c]
        passed += ratio[c] < turn
    return owner, ratio[chosen], passed


@inlined
def _limits_dual(state: Floats, k: int, g: float, smallest: float, reach: float) -> bool:
    """Whether slot ``k``, with signed entry ``g`` in the pivot row, is a breakpoint in reach."""
    movable = (state[at.MOVE, k] * g >= 0.0) & (state[at.LOWER, k] < state[at.UPPER, k])
    return movable & (abs(g) > smallest) & (state[at.REDUCED_COST, k] * g <= reach * (g * g))


@inlined
def _limits_primal(state: Floats, i: int, speed: float, step: Step, reach: float) -> bool:
    """Whether basic variable ``i`` meets a bound within reach, or moves towards feasibility."""
    above, below = state[at.UPPER, i] - state[at.VALUE, i], state[at.VALUE, i] - state[at.LOWER, i]
    room, outside = above if speed > 0.0 else below, state[at.COST, i] * step.phase_one
    blocks = (outside == 0.0) & (room < inf) & (room <= reach * abs(speed))
    return (abs(speed) > step.pivot_tolerance) & (blocks | (outside * speed < 0.0))


@helper
def dual_test(
    state: Floats,
    alpha: Floats,
    support: NDArray[np.integer],
    is_listed: bool,
    size: int,
    points: Floats,
    owners: Integers,
    record: Record,
) -> None:
    """Choose the entering variable, and list in ``owners`` the positions that flip."""
    step = record[0]
    if step.leaving < 0:
        return
    q, direction, smallest = step.leaving, step.direction, step.pivot_tolerance
    value = state[at.VALUE, q]
    violation = max(state[at.LOWER, q] - value, value - state[at.UPPER, q])
    start, slope, slack = step.start, violation - step.primal_tolerance, step.dual_tolerance
    count, reach, review = 0, inf, _FIRST_REVIEW
    for group in range(0, size, WORD):
        near, length = 0, min(WORD, size - group)
        for k in range(length if is_listed else 0):
            j = int(support[group + k])
            near |= int(_limits_dual(state, start + j, direction * alpha[j], smallest, reach)) << k
        for k in range(0 if is_listed else length):
            g = direction * alpha[group + k]
            near |= int(_limits_dual(state, start + group + k, g, smallest, reach)) << k
        while near:
            k, near = group + lowest(near), without_lowest(near)
            j = owners[count] = support[k] if is_listed else k
            g = direction * alpha[j]
            ratio = points[at.RATIO, count] = state[at.REDUCED_COST, start + j] / g
            width = state[at.UPPER, start + j] - state[at.LOWER, start + j]
            drop = points[at.DROP, count] = abs(g) * width
            points[at.RATE, count], count = abs(g), count + 1
            reach = min(reach, _widened(ratio + slack / abs(g)) if drop >= slope else inf)
        if count >= review:
            turn, review = _turning_point(points, count, slope), 3 * count
            reach = min(reach, _widened(_reach(points, count, turn, slack)))
    step.entering, ratio, step.passed = _long_step(points, owners, count, slope, slack)
    if step.pushing and ratio >= abs(state[at.REDUCED_COST, q]):
        step.entering = at.NO_VARIABLE


@helper
def primal_test(
    state: Floats,
    alpha: Floats,
    support: NDArray[np.integer],
    is_listed: bool,
    size: int,
    points: Floats,
    owners: Integers,
    record: Record,
) -> None:
    """Choose the leaving variable, or a bound flip, and list those that become feasible.

    In phase 1 a basic variable costs -1 below its lower bound and +1 above its upper.
    An owner is i where variable i becomes feasible, m + i where it blocks, or 2m for a bound flip.
    """
    step = record[0]
    if step.entering < 0:
        return
    k, m, count = step.start + step.entering, step.m, 0
    direction, slack, reach = step.direction, step.primal_tolerance, inf
    for group in range(0, size, WORD):
        near, length = 0, min(WORD, size - group)
        for c in range(length if is_listed else 0):
            i = support[group + c]
            near |= int(_limits_primal(state, int(i), direction * alpha[i], step, reach)) << c
        for c in range(0 if is_listed else length):
            speed = direction * alpha[group + c]
            near |= int(_limits_primal(state, group + c, speed, step, reach)) << c
        while near:
            c, near = group + lowest(near), without_lowest(near)
            i = support[c] if is_listed else c
            speed = direction * alpha[i]
            for far in range(0 if state[at.COST, i] * step.phase_one else 1, 2):
                bound = state[at.UPPER if (speed > 0.0) == (far == 1) else at.LOWER, i]
                ratio = points[at.RATIO, count] = (bound - state[at.VALUE, i]) / speed
                points[at.RATE, count], owners[count] = abs(speed), i + far * m
                points[at.DROP, count] = inf if far else abs(speed)
                count += abs(bound) < inf
                reach = min(reach, _widened(ratio + slack / abs(speed)) if far else inf)
    other_bound = state[at.UPPER if direction > 0 else at.LOWER, k]
    points[at.RATIO, count] = direction * (other_bound - state[at.VALUE, k])
    points[at.RATE, count], points[at.DROP, count], owners[count] = 1.0, inf, 2 * m
    count += points[at.RATIO, count] < inf
    slope = abs(state[at.REDUCED_COST, k]) - step.dual_tolerance
    owner, ratio, step.passed = _long_step(points, owners, count, slope, slack)
    step.primal_step = step.direction * max(ratio, 0.0)
    step.side = at.UNBLOCKED if owner < 0 else -step.direction
    if 0 <= owner < 2 * m:
        step.leaving = owner % m
        rises = step.direction * alpha[step.leaving] > 0.0
        step.side = -1.0 if rises == (owner >= m) else 1.0


@kernel
def dual_ratio_test(
    state: Floats, row: Floats, points: Floats, owners: Integers, record: Record
) -> None:
    dual_test(state, row[at.ALPHA], owners, False, record[0].n, points, owners, record)


@kernel
def primal_ratio_test(
    state: Floats, column: Floats, points: Floats, owners: Integers, record: Record
) -> None:
    primal_test(state, column[at.ALPHA], owners, False, record[0].m, points, owners, record)
