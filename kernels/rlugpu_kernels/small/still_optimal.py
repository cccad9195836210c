"""Whether a basis is still optimal after an edit, in one call, on the unscaled problem."""

from math import inf

from rlugpu_kernels import layout as at
from rlugpu_kernels.certify.bounds import any_crossed
from rlugpu_kernels.certify.dense_proofs import SCRATCH_ROWS, is_certain
from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import Floats, Integers, ReadOnly, Statuses


@helper
def _set_nonbasic(status: Statuses, lower: Floats, upper: Floats, values: Floats, new: int) -> bool:
    """Set the nonbasic values, and statuses from ``new`` on. False if a status is invalid."""
    valid = True
    for v in range(lower.size):
        free = lower[v] <= -at.FAR and upper[v] >= at.FAR
        if v >= new:
            nearer = at.AT_UPPER if abs(upper[v]) < abs(lower[v]) else at.AT_LOWER
            status[v] = at.FREE if free else nearer
        side = status[v]
        values[v] = lower[v] if side == at.AT_LOWER else upper[v] if side == at.AT_UPPER else 0
        valid &= abs(values[v]) < inf and (free or side != at.FREE)
    return valid


@helper
def _finish_duals(status: Statuses, lower: Floats, upper: Floats, duals: Floats) -> None:
    """Zero the basic duals, and give each fixed nonbasic variable the side that its dual picks."""
    for v in range(lower.size):
        if status[v] == at.BASIC:
            duals[v] = 0.0
        elif lower[v] == upper[v]:
            status[v] = at.AT_UPPER if duals[v] < 0.0 else at.AT_LOWER


@helper
def _is_feasible(
    status: int, value: float, dual: float, lower: float, upper: float, slack: float
) -> bool:
    """Whether a basic variable is within its bounds, or a nonbasic one is dual feasible."""
    if status == at.BASIC:
        return lower - slack <= value <= upper + slack
    gain = abs(dual) if status == at.FREE else dual if status == at.AT_UPPER else -dual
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
    b_indices: Integers,
    units: Floats,
    known: Statuses,
    known_columns: int,
    status: Statuses,
    by_column: Floats,
    by_row: Floats,
    tolerance: float,
) -> bool:
    """Whether the old basis passes the certificate, and leaves the simplex no pivot to make.

    ``b_indices`` holds B's rows and columns, and ``known`` the old column and then row statuses.
    Tolerances are relative to a variable's terms or, in B, its ``units``: a typical dual or value.

    ``by_column`` and ``by_row`` have SCRATCH_ROWS + 1 rows of zeros. If the result is true, their
    first rows hold the reduced costs and the rows' values, and their last hold x and y.
    """
    n, m, p = cost.size, row_lower.size, b_indices.shape[1]
    column_status, row_status = status[:n], status[n:]
    x, y = by_column[SCRATCH_ROWS], by_row[SCRATCH_ROWS]
    for j in range(known_columns):
        column_status[j] = known[j]
    for i in range(m):
        row_status[i] = known[known_columns + i] if known_columns + i < known.size else at.BASIC
    if any_crossed(lower, upper) or any_crossed(row_lower, row_upper):
        return False
    sides, residuals, dual_residuals = by_row[0], by_row[1], by_column[1]
    if not _set_nonbasic(column_status, lower, upper, x, known_columns):
        return False
    if not _set_nonbasic(row_status, row_lower, row_upper, sides, m):
        return False
    for _ in range(2):  # solve for x and y, then refine them once
        for b in range(p):
            dual_residuals[b] = cost[b_indices[1, b]]
        for a in range(p):
            i = b_indices[0, a]
            row, residual = matrix[i], sides[i]
            for j in range(n):
                residual -= row[j] * x[j]
            residuals[a] = residual
            for b in range(p if y[i] != 0.0 else 0):
                dual_residuals[b] -= y[i] * row[b_indices[1, b]]
        for b in range(p):
            change = 0.0
            for a in range(p):
                change += inverse[b, a] * residuals[a]
                y[b_indices[0, a]] += inverse[b, a] * dual_residuals[b]
            x[b_indices[1, b]] += change
    rows, prices, bounds = by_row, by_column, (lower, upper, row_lower, row_upper)
    optimal = is_certain(at.OPTIMAL, matrix, cost, bounds, x, y, x, y, rows, prices, tolerance)
    for k in range(p):
        rows[1, b_indices[0, k]], prices[1, b_indices[1, k]] = units[0, k], units[1, k]
    for j in range(n):
        prices[0, j], slack = cost[j] - prices[0, j], tolerance * prices[1, j]
        optimal &= _is_feasible(column_status[j], x[j], prices[0, j], lower[j], upper[j], slack)
    for i in range(m):
        slack = tolerance * rows[1, i]
        optimal &= _is_feasible(row_status[i], rows[0, i], y[i], row_lower[i], row_upper[i], slack)
    _finish_duals(column_status, lower, upper, prices[0])
    _finish_duals(row_status, row_lower, row_upper, y)
    return optimal
