"""Conversions between a problem's vectors and the state array, on the host."""

from math import inf

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import Floats, Integers, ReadOnly, Statuses


@kernel
def load_true_fields(
    identity: Floats,
    cost: ReadOnly,
    lower: ReadOnly,
    upper: ReadOnly,
    row_lower: ReadOnly,
    row_upper: ReadOnly,
    out: Floats,
) -> None:
    """The three rows of ``out`` become each slot's TRUE_LOWER, TRUE_UPPER and TRUE_COST."""
    for slot in range(identity.size):
        v = int(abs(identity[slot])) - 1
        if identity[slot] > 0.0:
            out[0, slot], out[1, slot], out[2, slot] = lower[v], upper[v], cost[v]
        elif identity[slot] < 0.0:
            out[0, slot], out[1, slot], out[2, slot] = row_lower[v], row_upper[v], 0.0


@helper
def _init_variable(state: Floats, slot: int, identity: int) -> None:
    """Set a slot's IDENTITY, a unit WEIGHT, and a RANDOM_FACTOR hashed from the identity."""
    hashed = (identity * 2654435761) & 0x7FFFFFFF
    hashed = ((hashed ^ (hashed >> 15)) * 1540483477) & 0x7FFFFFFF
    state[at.IDENTITY, slot], state[at.WEIGHT, slot] = identity, 1.0
    state[at.RANDOM_FACTOR, slot] = 1.0 + hashed / 2.0**31


@kernel
def init_new_variables(state: Floats, first: int, sign: int) -> None:
    """Fill a blank state with the columns (``sign`` 1) or the rows (-1) from ``first`` on."""
    for slot in range(state.shape[1]):
        _init_variable(state, slot, sign * (first + slot + 1))


@kernel
def choose_bounds(lower: ReadOnly, upper: ReadOnly, status: Statuses) -> None:
    """Keep each status that its bounds allow. Any other becomes the bound nearer zero, or FREE."""
    for v in range(status.size):
        low, high, wanted = lower[v], upper[v], status[v]
        is_far = (low <= -at.FAR) & (high >= at.FAR)
        allowed = (wanted == at.BASIC) | ((wanted == at.FREE) & is_far)
        allowed |= (wanted == at.AT_LOWER) & (low > -inf)
        allowed |= (wanted == at.AT_UPPER) & (high < inf)
        nearer = at.AT_UPPER if abs(high) < abs(low) else at.AT_LOWER
        fallback = at.FREE if low == -inf and high == inf else nearer
        status[v] = wanted if allowed else fallback


@kernel
def lay_out(
    cost: ReadOnly, lower: ReadOnly, upper: ReadOnly, status: Statuses, state: Floats
) -> None:
    """Fill a blank state from the bounds and statuses of the columns and then the rows."""
    n, slot = cost.size, 0
    for turn in range(3):  # the basic variables, the tight rows, and the other columns
        for v in range(n if turn == 1 else 0, n if turn == 2 else status.size):
            if (status[v] == at.BASIC) != (turn == 0):
                continue
            _init_variable(state, slot, v + 1 if v < n else n - v - 1)
            state[at.LOWER, slot] = state[at.TRUE_LOWER, slot] = lower[v]
            state[at.UPPER, slot] = state[at.TRUE_UPPER, slot] = upper[v]
            state[at.COST, slot] = state[at.TRUE_COST, slot] = cost[v] if v < n else 0.0
            is_low = status[v] == at.AT_LOWER
            if is_low or status[v] == at.AT_UPPER:
                state[at.VALUE, slot] = lower[v] if is_low else upper[v]
                state[at.MOVE, slot] = (1 if is_low else -1) * (lower[v] < upper[v])
            slot += 1


@kernel
def order_rows_and_columns(identity: Floats, start: int, rows: Integers, columns: Integers) -> None:
    """List the rows and the columns in the permuted matrix's order: those of B come first."""
    m, n, i, j = rows.size, columns.size, 0, 0
    for turn in range(2):
        for slot in range(m):
            if turn == 0 and identity[slot] > 0.0:
                columns[j], j = int(identity[slot]) - 1, j + 1
            elif turn == 1 and identity[slot] < 0.0:
                rows[i], i = -int(identity[slot]) - 1, i + 1
        for slot in range(start, start + n):
            if turn == 0 and identity[slot] < 0.0:
                rows[i], i = -int(identity[slot]) - 1, i + 1
            elif turn == 1 and identity[slot] > 0.0:
                columns[j], j = int(identity[slot]) - 1, j + 1


@kernel
def read_out(
    state: Floats, start: int, x: Floats, y: Floats, column_status: Statuses, row_status: Statuses
) -> None:
    """Copy the columns' values, the rows' duals and the statuses out, in the problem's order."""
    m = y.size
    for position in range(m + x.size):
        slot = position if position < m else start + position - m
        lower, upper = state[at.TRUE_LOWER, slot], state[at.TRUE_UPPER, slot]
        dual, status = state[at.REDUCED_COST, slot], at.AT_LOWER if lower > -inf else at.FREE
        up = dual < 0.0 if lower == upper else state[at.MOVE, slot] < 0.0
        if position < m:
            dual, status = 0.0, at.BASIC
        elif upper < inf and (up or lower == -inf):
            status = at.AT_UPPER
        v = int(abs(state[at.IDENTITY, slot])) - 1
        if state[at.IDENTITY, slot] > 0.0:
            x[v], column_status[v] = state[at.VALUE, slot], status
        else:
            y[v], row_status[v] = dual, status
