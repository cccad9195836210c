"""Cutting out fixed and empty columns, and empty rows and those without bounds."""

from dataclasses import dataclass

import numpy as np

from rlugpu._lp.matrix import values_and_sizes
from rlugpu._lp.minimization import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Minimization,
    Solution,
    Start,
    nonbasic_status,
    nonbasic_value,
)
from rlugpu._lp.result import Status
from rlugpu._lp.submatrix import select
from rlugpu._presolve.memo import Memo
from rlugpu_kernels.layout import Floats, Integers, Statuses


@dataclass(frozen=True)
class Compaction:
    original: Minimization
    lp: Minimization
    rows: Integers  # kept
    columns: Integers
    x: Floats  # of the columns cut out
    column_status: Statuses

    def carry(self, start: Start) -> Start:
        return Start(start.columns[self.columns], start.rows[self.rows])

    def undo(self, solution: Solution) -> Solution:
        original, m = self.original, self.original.row_lower.size
        x, y, row_status = self.x.copy(), np.zeros(m), np.full(m, BASIC)
        x[self.columns], y[self.rows], row_status[self.rows] = (
            solution.x,
            solution.y,
            solution.row_status,
        )
        pushed_up = original.cost < original.matrix.T.times(y)
        fixed_status = np.where(pushed_up, AT_UPPER, AT_LOWER)
        column_status = np.where(original.lower == original.upper, fixed_status, self.column_status)
        column_status[self.columns] = solution.column_status
        ray = None
        if solution.ray is not None:
            over_rows = solution.status == Status.INFEASIBLE
            ray = np.zeros(m if over_rows else x.size)
            ray[self.rows if over_rows else self.columns] = solution.ray
        return Solution(solution.status, x, y, column_status, row_status, ray)


def shifted_rows(lp: Minimization, shift: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The row bounds less a shift. Rounding left by a cancellation would skew the scales."""
    bounds = np.array([lp.row_lower, lp.row_upper]) - shift
    bounds[np.abs(bounds) <= 1e-14 * sizes] = 0.0
    return bounds[0], bounds[1]


def compact(lp: Minimization, memo: Memo) -> Compaction | None:
    """An empty row or column that proves infeasibility or a ray stays, for the simplex to find."""
    cost, lower, upper = lp.cost, lp.lower, lp.upper
    runs_away = np.isinf(np.where(cost < 0, upper, lower)) & (cost != 0)
    cut = (lower == upper) | ((lp.column_counts == 0) & ~runs_away)
    idle = (lp.row_counts == 0) & (lp.row_lower <= 0) & (lp.row_upper >= 0)
    rows = np.flatnonzero(~idle & (np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)))
    columns = np.flatnonzero(~cut)
    if (rows.size, columns.size) == lp.matrix.shape:
        return None
    status = nonbasic_status(lower, upper, np.where(cost < 0, AT_UPPER, AT_LOWER))
    x = np.where(cut, nonbasic_value(lower, upper, status), 0.0)
    row_lower, row_upper = shifted_rows(lp, *values_and_sizes(lp.matrix, x))
    reduced = Minimization(
        cost[columns],
        memo.recall(select, lp.matrix, rows, columns),
        row_lower[rows],
        row_upper[rows],
        lower[columns],
        upper[columns],
    )
    return Compaction(lp, reduced, rows, columns, x, status)
