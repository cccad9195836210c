"""Between a problem's vectors and the state array, on the host."""

from math import inf

from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    COST,
    FAR,
    FREE,
    IDENTITY,
    LOWER,
    MOVE,
    RANDOM_FACTOR,
    REDUCED_COST,
    TRUE_COST,
    TRUE_LOWER,
    TRUE_UPPER,
    UPPER,
    VALUE,
    WEIGHT,
    Floats,
    Integers,
    ReadOnly,
    Statuses,
)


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
def _introduce(state: Floats, slot: int, identity: int) -> None:
    hashed = (identity * 2654435761) & 0x7FFFFFFF
    hashed = ((hashed ^ (hashed >> 15)) * 1540483477) & 0x7FFFFFFF
    state[IDENTITY, slot], state[WEIGHT, slot] = identity, 1.0
    state[RANDOM_FACTOR, slot] = 1.0 + hashed / 2.0**31


@kernel
def init_new_variables(state: Floats, first: int, sign: int) -> None:
    """Fill a blank state with the columns (``sign`` 1) or the rows (-1) from ``first`` on."""
    for slot in range(state.shape[1]):
        _introduce(state, slot, sign * (first + slot + 1))


@kernel
def choose_bounds(lower: ReadOnly, upper: ReadOnly, status: Statuses) -> None:
    """Keep each status that its bounds allow. Any other becomes the bound nearer zero, or FREE."""
    for v in range(status.size):
        low, high, wanted = lower[v], upper[v], status[v]
        is_far = (low <= -FAR) & (high >= FAR)
        stands = (wanted == BASIC) | ((wanted == FREE) & is_far)
        stands |= ((wanted == AT_LOWER) & (low > -inf)) | ((wanted == AT_UPPER) & (high < inf))
        nearer = (
            FREE if low == -inf and high == inf else AT_UPPER if abs(high) < abs(low) else AT_LOWER
        )
        status[v] = wanted if stands else nearer


@kernel
def lay_out(
    cost: ReadOnly, lower: ReadOnly, upper: ReadOnly, status: Statuses, state: Floats
) -> None:
    """Fill a blank state from the bounds and statuses of the columns and then the rows."""
    n, slot = cost.size, 0
    for turn in range(3):  # the basic variables, the tight rows, and the other columns
        for v in range(n if turn == 1 else 0, n if turn == 2 else status.size):
            if (status[v] == BASIC) != (turn == 0):
                continue
            _introduce(state, slot, v + 1 if v < n else n - v - 1)
            state[LOWER, slot] = state[TRUE_LOWER, slot] = lower[v]
            state[UPPER, slot] = state[TRUE_UPPER, slot] = upper[v]
            state[COST, slot] = state[TRUE_COST, slot] = cost[v] if v < n else 0.0
            if status[v] == AT_LOWER or status[v] == AT_UPPER:
                state[VALUE, slot] = lower[v] if status[v] == AT_LOWER else upper[v]
                state[MOVE, slot] = (1 if status[v] == AT_LOWER else -1) * (lower[v] < upper[v])
            slot += 1


@kernel
def order_lines(identity: Floats, start: int, rows: Integers, columns: Integers) -> None:
    """The tight rows and the basic columns, then the others, each by position."""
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
    """The columns' values, the rows' duals and the statuses, by variable."""
    m = y.size
    for position in range(m + x.size):
        slot = position if position < m else start + position - m
        lower, upper = state[TRUE_LOWER, slot], state[TRUE_UPPER, slot]
        dual, status = state[REDUCED_COST, slot], AT_LOWER if lower > -inf else FREE
        up = dual < 0.0 if lower == upper else state[MOVE, slot] < 0.0
        if position < m:
            dual, status = 0.0, BASIC
        elif upper < inf and (up or lower == -inf):
            status = AT_UPPER
        v = int(abs(state[IDENTITY, slot])) - 1
        if state[IDENTITY, slot] > 0.0:
            x[v], column_status[v] = state[VALUE, slot], status
        else:
            y[v], row_status[v] = dual, status
