"""The step from one breakpoint of a parametric path to the next, on a host copy of the state.

The state is that of a tangent problem (``rlugpu._explain.path_tangent``), without spare slots. The
other arrays are by variable, the n columns and then the rows. A gap that is exactly zero is closed.
"""

from math import inf

from rlugpu_kernels.jit.compiler import inlined, kernel
from rlugpu_kernels.layout import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    IDENTITY,
    LOWER,
    MOVE,
    REDUCED_COST,
    TRUE_LOWER,
    TRUE_UPPER,
    UPPER,
    VALUE,
    Floats,
    Integers,
    Statuses,
)

NEGLIGIBLE = 1e-10  # as a gap, or as the rate at which a closed one would open


@inlined
def _variable(state: Floats, slot: int, n: int) -> int:
    identity = int(state[IDENTITY, slot])
    return identity - 1 if identity > 0 else n - identity - 1


@inlined
def _moved(gap: float, rate: float, step: float) -> float:
    if gap == 0.0:
        return step * rate if rate > 10 * NEGLIGIBLE else 0.0
    after = gap + step * rate
    return 0.0 if rate < 0.0 and after <= NEGLIGIBLE + 1e-14 * gap else after


@kernel
def note_changes(state: Floats, n: int, status: Statuses, changed: Integers) -> int:
    """Bring ``status`` up to date, list the variables that it changed for, and count them."""
    count, m = 0, status.size - n
    for slot in range(status.size):
        v, move = _variable(state, slot, n), state[MOVE, slot]
        if slot < m:
            now = BASIC
        elif move == 0.0 and status[v] != BASIC:  # fixed, or free
            continue
        else:
            now = AT_UPPER if move < 0.0 else AT_LOWER
        if now != status[v]:
            status[v], changed[count], count = now, v, count + 1
    return count


@kernel
def advance_bounds(
    state: Floats, n: int, rates: Floats, gaps: Floats, movers: Integers, longest: float
) -> float:
    """Until a variable meets a bound, which then binds its rate. Returns the step.

    ``rates`` and ``gaps`` have a row for the lower bounds, and one for the upper. ``movers`` is
    scratch. A ``longest`` step of zero only sets all the bounds on the rates.
    """
    step, count = longest, 0
    for slot in range(state.shape[1]):
        v, speed = _variable(state, slot, n), state[VALUE, slot]
        movers[count] = slot
        count += (speed != rates[0, v]) | (speed != rates[1, v]) | (longest == 0.0)
    for k in range(count):
        v, speed = _variable(state, movers[k], n), state[VALUE, movers[k]]
        if 0.0 < gaps[0, v] < step * (rates[0, v] - speed):
            step = gaps[0, v] / (rates[0, v] - speed)
        if 0.0 < gaps[1, v] < step * (speed - rates[1, v]):
            step = gaps[1, v] / (speed - rates[1, v])
    for k in range(count):
        slot = movers[k]
        v, speed = _variable(state, slot, n), state[VALUE, slot]
        if gaps[0, v] < inf:
            gaps[0, v] = _moved(gaps[0, v], speed - rates[0, v], step)
        if gaps[1, v] < inf:
            gaps[1, v] = _moved(gaps[1, v], rates[1, v] - speed, step)
        state[LOWER, slot] = state[TRUE_LOWER, slot] = rates[0, v] if gaps[0, v] == 0.0 else -inf
        state[UPPER, slot] = state[TRUE_UPPER, slot] = rates[1, v] if gaps[1, v] == 0.0 else inf
    return step


@kernel
def advance_costs(
    state: Floats, n: int, bounds: Floats, gaps: Floats, status: Statuses, longest: float
) -> float:
    """Until a reduced cost reaches zero, which frees its variable to move. Returns the step."""
    step, m = longest, status.size - n
    for slot in range(m, status.size):
        v = _variable(state, slot, n)
        rate = state[REDUCED_COST, slot] * (-1.0 if status[v] == AT_UPPER else 1.0)
        if 0.0 < gaps[v] < -step * rate:
            step = -gaps[v] / rate
    for slot in range(m, status.size):
        v = _variable(state, slot, n)
        if gaps[v] < inf and (status[v] == AT_LOWER or status[v] == AT_UPPER):
            side = -1.0 if status[v] == AT_UPPER else 1.0
            gaps[v] = _moved(gaps[v], side * state[REDUCED_COST, slot], step)
            is_held, value = gaps[v] > 0.0, state[VALUE, slot]
            state[LOWER, slot] = value if is_held or side > 0.0 else bounds[0, v]
            state[UPPER, slot] = value if is_held or side < 0.0 else bounds[1, v]
            state[MOVE, slot] = 0.0 if is_held else side
    return step
