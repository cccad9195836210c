"""The long-step Harris ratio tests.

Both list breakpoints, each with its ratio, its rate (the size of its pivot) and the drop in the
objective's slope on passing it. The dual passes boxed variables, which flip; the primal, in
phase 1, passes variables that become feasible. Each looks at ``size`` entries of ``alpha``: those
in ``support``, or else the first.
"""

from math import inf

from rlugpu_kernels.cpu.compiler import helper, kernel
from rlugpu_kernels.layout import (
    ALPHA,
    COST,
    DROP,
    LOWER,
    MOVE,
    RATE,
    RATIO,
    REDUCED_COST,
    STABLE_PIVOT_SHARE,
    UNBLOCKED,
    UPPER,
    VALUE,
    Floats,
    Integers,
    Record,
)

_SELECTION = 3  # the scratch rows after RATIO, RATE and DROP


@helper
def _turning_point(points: Floats, count: int, slope: float) -> float:
    """The least ratio by which the drops use up the slope, by weighted selection; inf if none."""
    ratio, drop = points[_SELECTION], points[_SELECTION + 1]
    turn = inf
    for c in range(count):
        turn = min(turn, points[RATIO, c] if points[DROP, c] >= slope else inf)
    size = 0
    for c in range(count):
        ratio[size], drop[size] = points[RATIO, c], points[DROP, c]
        size += points[RATIO, c] < turn
    draw = count
    while size > 0:
        # The lesser of two at random: the turn is mostly early, and sorted input is common.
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
def _long_step(points: Floats, owners: Integers, count: int, slope: float, slack: float) -> tuple:
    """Return the chosen breakpoint's owner (or -1), its ratio, and how many were passed.

    The passed ones' owners move to the front of ``owners``.
    """
    ratio, rate = points[RATIO], points[RATE]
    turn = _turning_point(points, count, slope)
    if turn == inf:
        return -1, inf, 0
    reach, largest = inf, 0.0
    for c in range(count):
        reach = min(reach, ratio[c] + slack / rate[c] if ratio[c] >= turn else inf)
    chosen, best = -1, 0.0
    for c in range(count):
        largest = max(largest, rate[c] * (ratio[c] <= reach))
        if rate[c] * ((ratio[c] >= turn) & (ratio[c] <= reach)) > best:
            chosen, best = c, rate[c]
    stable = STABLE_PIVOT_SHARE * min(largest, 1.0)
    if best < stable:  # a shorter step with a sound pivot is worth more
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


@helper
def dual_test(
    state: Floats,
    alpha: Floats,
    support: Integers | None,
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
    violation = max(state[LOWER, q] - state[VALUE, q], state[VALUE, q] - state[UPPER, q])
    lower, upper = state[LOWER, step.start :], state[UPPER, step.start :]
    move, reduced_cost = state[MOVE, step.start :], state[REDUCED_COST, step.start :]
    count = 0
    for k in range(size):
        j = k if support is None else support[k]
        g = direction * alpha[j]
        owners[count] = j
        count += (move[j] * g >= 0.0) & (abs(g) > smallest) & (lower[j] < upper[j])
    for c in range(count):
        j = owners[c]
        g = direction * alpha[j]
        points[RATIO, c], points[RATE, c] = reduced_cost[j] / g, abs(g)
        points[DROP, c] = abs(g) * (upper[j] - lower[j])
    slope = violation - step.primal_tolerance
    step.entering, _, step.passed = _long_step(points, owners, count, slope, step.dual_tolerance)


@helper
def primal_test(
    state: Floats,
    alpha: Floats,
    support: Integers | None,
    size: int,
    points: Floats,
    owners: Integers,
    record: Record,
) -> None:
    """Choose the leaving variable, or a bound flip, and list those that become feasible.

    In phase 1 a basic variable costs -1 below its lower bound and +1 above its upper.
    """
    step = record[0]
    if step.entering < 0:
        return
    k, m, count = step.start + step.entering, step.m, 0
    for c in range(size):
        i = c if support is None else support[c]
        speed = step.direction * alpha[i]
        outside = state[COST, i] * step.phase_one
        if abs(speed) <= step.pivot_tolerance or outside * speed > 0.0:
            continue
        for far in range(1 if outside == 0.0 else 0, 2):
            bound = state[UPPER if (speed > 0.0) == (far == 1) else LOWER, i]
            points[RATIO, count], points[RATE, count] = (
                (bound - state[VALUE, i]) / speed,
                abs(speed),
            )
            points[DROP, count], owners[count] = inf if far else abs(speed), i + far * m
            count += abs(bound) < inf
    points[RATIO, count] = state[UPPER, k] - state[LOWER, k]
    points[RATE, count], points[DROP, count], owners[count] = 1.0, inf, 2 * m
    count += points[RATIO, count] < inf
    slope = abs(state[REDUCED_COST, k]) - step.dual_tolerance
    owner, ratio, step.passed = _long_step(points, owners, count, slope, step.primal_tolerance)
    step.primal_step = step.direction * max(ratio, 0.0)
    step.side = UNBLOCKED if owner < 0 else -step.direction
    if 0 <= owner < 2 * m:
        step.leaving = owner % m
        rises = step.direction * alpha[step.leaving] > 0.0
        step.side = -1.0 if rises == (owner >= m) else 1.0


@kernel
def dual_ratio_test(
    state: Floats, row: Floats, points: Floats, owners: Integers, record: Record
) -> None:
    dual_test(state, row[ALPHA], None, record[0].n, points, owners, record)


@kernel
def primal_ratio_test(
    state: Floats, column: Floats, points: Floats, owners: Integers, record: Record
) -> None:
    primal_test(state, column[ALPHA], None, record[0].m, points, owners, record)
