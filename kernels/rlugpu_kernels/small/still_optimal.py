"""Whether a basis is still optimal after an edit, in one call, on the unscaled problem."""

from math import inf

from rlugpu_kernels.certify.bounds import any_crossed
from rlugpu_kernels.certify.dense_proofs import SCRATCH_ROWS, is_certain
from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    FAR,
    FREE,
    OPTIMAL,
    Floats,
    Integers,
    ReadOnly,
    Statuses,
)


@helper
def _rest(status: Statuses, lower: Floats, upper: Floats, values: Floats, new: int) -> bool:
    """Give the nonbasic variables their values; False if a status has lost its meaning."""
    valid = True
    for v in range(lower.size):
        free = lower[v] <= -FAR and upper[v] >= FAR
        if v >= new:
            status[v] = FREE if free else AT_UPPER if abs(upper[v]) < abs(lower[v]) else AT_LOWER
        values[v] = lower[v] if status[v] == AT_LOWER else upper[v] if status[v] == AT_UPPER else 0
        valid &= abs(values[v]) < inf and (free or status[v] != FREE)
    return valid


@helper
def _side_of_fixed(status: Statuses, lower: Floats, upper: Floats, duals: Floats) -> None:
    for v in range(lower.size):
        if status[v] == BASIC:
            duals[v] = 0.0
        elif lower[v] == upper[v]:
            status[v] = AT_UPPER if duals[v] < 0.0 else AT_LOWER


@helper
def _is_settled(
    status: int, value: float, dual: float, lower: float, upper: float, slack: float
) -> bool:
    """Whether a basic variable is within its bounds, or a nonbasic one has no wish to move."""
    if status == BASIC:
        return lower - slack <= value <= upper + slack
    gain = abs(dual) if status == FREE else dual if status == AT_UPPER else -dual
    return gain <= slack or lower == upper


@kernel
def still_optimal(
    matrix: ReadOnly,
    cost: ReadOnly,
    lower: ReadOnly,
    upper: ReadOnly,
    row_lower: ReadOnly,
    row_upper: ReadOnly,
    inverse: Floats,
    lines: Integers,
    units: Floats,
    known: Statuses,
    known_columns: int,
    status: Statuses,
    by_column: Floats,
    by_row: Floats,
    tolerance: float,
) -> bool:
    """``lines`` holds B's rows and columns, and ``known`` the columns' then the rows' statuses.

    The answer must pass the certificate, and the simplex must have no pivot left to make: each
    variable is settled relative to its terms or, in B, to its ``units``, the typical dual or value.

    If true, ``by_column`` starts with the reduced costs and ends with x, and ``by_row`` starts
    with the rows' values and ends with y. Each has SCRATCH_ROWS + 1 rows, of zeros on entry.
    """
    n, m, p = cost.size, row_lower.size, lines.shape[1]
    column_status, row_status = status[:n], status[n:]
    x, y = by_column[SCRATCH_ROWS], by_row[SCRATCH_ROWS]
    for j in range(known_columns):
        column_status[j] = known[j]
    for i in range(m):
        row_status[i] = known[known_columns + i] if known_columns + i < known.size else BASIC
    if any_crossed(lower, upper) or any_crossed(row_lower, row_upper):
        return False
    sides, misses, errors = by_row[0], by_row[1], by_column[1]
    if not _rest(column_status, lower, upper, x, known_columns):
        return False
    if not _rest(row_status, row_lower, row_upper, sides, m):
        return False
    for _ in range(2):
        for b in range(p):
            errors[b] = cost[lines[1, b]]
        for a in range(p):
            i = lines[0, a]
            row, miss = matrix[i], sides[i]
            for j in range(n):
                miss -= row[j] * x[j]
            misses[a] = miss
            for b in range(p if y[i] != 0.0 else 0):
                errors[b] -= y[i] * row[lines[1, b]]
        for b in range(p):
            change = 0.0
            for a in range(p):
                change += inverse[b, a] * misses[a]
                y[lines[0, a]] += inverse[b, a] * errors[b]
            x[lines[1, b]] += change
    rows, prices, bounds = by_row, by_column, (lower, upper, row_lower, row_upper)
    settled = is_certain(OPTIMAL, matrix, cost, bounds, x, y, x, y, rows, prices, tolerance)
    for k in range(p):
        rows[1, lines[0, k]], prices[1, lines[1, k]] = units[0, k], units[1, k]
    for j in range(n):
        prices[0, j], slack = cost[j] - prices[0, j], tolerance * prices[1, j]
        settled &= _is_settled(column_status[j], x[j], prices[0, j], lower[j], upper[j], slack)
    for i in range(m):
        slack = tolerance * rows[1, i]
        settled &= _is_settled(row_status[i], rows[0, i], y[i], row_lower[i], row_upper[i], slack)
    _side_of_fixed(column_status, lower, upper, prices[0])
    _side_of_fixed(row_status, row_lower, row_upper, y)
    return settled
