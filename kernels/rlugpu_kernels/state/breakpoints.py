"""The step from one breakpoint of a parametric path to the next, on a host copy of the state.

The state is that of a tangent problem (``rlugpu._explain.path_tangent``), without spare slots. The
other arrays are by variable, the n columns and then the rows. A *gap* is the distance of a variable
from a bound, or of a reduced cost from zero. It is closed if it is exactly zero.
"""

from math import inf

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.compiler import inlined, kernel
from rlugpu_kernels.layout import Floats, Integers, Statuses

NEGLIGIBLE = 1e-10  # a smaller gap is closed, and it takes ten times this rate to open one


@inlined
def _variable(state: Floats, slot: int, n: int) -> int:
    identity = int(state[at.IDENTITY, slot])
    return identity - 1 if identity > 0 else n - identity - 1


@inlined
def _moved(gap: float, rate: float, step: float) -> float:
    """The gap after a step at this rate, with round-off snapped to zero."""
    if gap == 0.0:
        return step * rate if rate > 10 * NEGLIGIBLE else 0.0
    after = gap + step * rate
    return 0.0 if rate < 0.0 and after <= NEGLIGIBLE + 1e-14 * gap else after


@kernel
def note_changes(state: Floats, n: int, status: Statuses, changed: Integers) -> int:
    """Update ``status``, list the variables affected in ``changed``, and return their number."""
    count, m = 0, status.size - n
    for slot in range(status.size):
        v, move = _variable(state, slot, n), state[at.MOVE, slot]
        if slot < m:
            now = at.BASIC
        elif move == 0.0 and status[v] != at.BASIC:  # fixed, or free
            continue
        else:
            now = at.AT_UPPER if move < 0.0 else at.AT_LOWER
        if now != status[v]:
            status[v], changed[count], count = now, v, count + 1
    return count


@kernel
def advance_bounds(
    state: Floats, n: int, rates: Floats, gaps: Floats, movers: Integers, longest: float
) -> float:
    """Move the bounds until a variable meets one, and return the step, at most ``longest``.

    A bound that is met limits the variable's rate, which is its VALUE in the tangent problem.
    ``rates`` and ``gaps`` have a row for the lower bounds, and one for the upper. ``movers`` is
    scratch. With a ``longest`` of zero, this only sets the limits on all the rates.
    """
    step, count = longest, 0
    for slot in range(state.shape[1]):
        v, speed = _variable(state, slot, n), state[at.VALUE, slot]
        movers[count] = slot
        count += (speed != rates[0, v]) | (speed != rates[1, v]) | (longest == 0.0)
    for k in range(count):
        v, speed = _variable(state, movers[k], n), state[at.VALUE, movers[k]]
        if 0.0 < gaps[0, v] < step * (rates[0, v] - speed):
            step = gaps[0, v] / (rates[0, v] - speed)
        if 0.0 < gaps[1, v] < step * (speed - rates[1, v]):
            step = gaps[1, v] / (speed - rates[1, v])
    for k in range(count):
        slot = movers[k]
        v, speed = _variable(state, slot, n), state[at.VALUE, slot]
        if gaps[0, v] < inf:
            gaps[0, v] = _moved(gaps[0, v], speed - rates[0, v], step)
        if gaps[1, v] < inf:
            gaps[1, v] = _moved(gaps[1, v], rates[1, v] - speed, step)
        lower = rates[0, v] if gaps[0, v] == 0.0 else -inf
        upper = rates[1, v] if gaps[1, v] == 0.0 else inf
        state[at.LOWER, slot] = state[at.TRUE_LOWER, slot] = lower
        state[at.UPPER, slot] = state[at.TRUE_UPPER, slot] = upper
    return step


@kernel
def advance_costs(
    state: Floats, n: int, bounds: Floats, gaps: Floats, status: Statuses, longest: float
) -> float:
    """Move the costs until a reduced cost reaches zero, and return the step, at most ``longest``.

    The tangent problem fixes each nonbasic variable whose reduced cost is not zero.
    """
    step, m = longest, status.size - n
    for slot in range(m, status.size):
        v = _variable(state, slot, n)
        rate = state[at.REDUCED_COST, slot] * (-1.0 if status[v] == at.AT_UPPER else 1.0)
        if 0.0 < gaps[v] < -step * rate:
            step = -gaps[v] / rate
    for slot in range(m, status.size):
        v = _variable(state, slot, n)
        if gaps[v] < inf and (status[v] == at.AT_LOWER or status[v] == at.AT_UPPER):
            side = -1.0 if status[v] == at.AT_UPPER else 1.0
            gaps[v] = _moved(gaps[v], side * state[at.REDUCED_COST, slot], step)
            is_held, value = gaps[v] > 0.0, state[at.VALUE, slot]
            state[at.LOWER, slot] = value if is_held or side > 0.0 else bounds[0, v]
            state[at.UPPER, slot] = value if is_held or side < 0.0 else bounds[1, v]
            state[at.MOVE, slot] = 0.0 if is_held else side
    return step
