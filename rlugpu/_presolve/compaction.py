"""Cutting out fixed and empty columns, and empty rows and those without bounds."""

from dataclasses import dataclass

import numpy as np

from rlugpu._lp.matrix import values_and_magnitudes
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
    rows: Integers  # those kept
    columns: Integers  # those kept
    x: Floats  # the values of the columns cut out, and 0 for the others
    column_status: Statuses

    def carry(self, start: Start) -> Start:
        return Start(start.columns[self.columns], start.rows[self.rows])

    def undo(self, solution: Solution) -> Solution:
        original, m = self.original, self.original.row_lower.size
        x, y, row_status = self.x.copy(), np.zeros(m), np.full(m, BASIC)
        x[self.columns] = solution.x
        y[self.rows], row_status[self.rows] = solution.y, solution.row_status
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


def shifted_rows(lp: Minimization, shift: Floats, magnitudes: Floats) -> tuple[Floats, Floats]:
    """The row bounds less a shift, with round-off set to zero, since it would skew the scales."""
    bounds = np.array([lp.row_lower, lp.row_upper]) - shift
    bounds[np.abs(bounds) <= 1e-14 * magnitudes] = 0.0
    return bounds[0], bounds[1]


def compact(lp: Minimization, memo: Memo) -> Compaction | None:
    """Cut out what can go, if any. An infeasible empty row or unbounded empty column stays."""
    cost, lower, upper = lp.cost, lp.lower, lp.upper
    unbounded = np.isinf(np.where(cost < 0, upper, lower)) & (cost != 0)
    cut = (lower == upper) | ((lp.column_counts == 0) & ~unbounded)
    redundant = (lp.row_counts == 0) & (lp.row_lower <= 0) & (lp.row_upper >= 0)
    rows = np.flatnonzero(~redundant & (np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)))
    columns = np.flatnonzero(~cut)
    if (rows.size, columns.size) == lp.matrix.shape:
        return None
    status = nonbasic_status(lower, upper, np.where(cost < 0, AT_UPPER, AT_LOWER))
    x = np.where(cut, nonbasic_value(lower, upper, status), 0.0)
    row_lower, row_upper = shifted_rows(lp, *values_and_magnitudes(lp.matrix, x))
    matrix = memo.recall(select, lp.matrix, rows, columns)
    bounds = row_lower[rows], row_upper[rows], lower[columns], upper[columns]
    return Compaction(lp, Minimization(cost[columns], matrix, *bounds), rows, columns, x, status)
