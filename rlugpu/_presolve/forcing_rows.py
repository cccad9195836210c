"""A row that can only just be met fixes each of its columns at a bound."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rlugpu._presolve.activity import TOLERANCE, Activity
from rlugpu._presolve.independence import apart
from rlugpu._values.minimization import AT_LOWER, AT_UPPER, BASIC, Minimization, Solution, Start
from rlugpu._values.result import Status
from rlugpu_kernels.layout import Floats, Integers


@dataclass(frozen=True)
class ForcingRows:
    """``block`` holds the rows, which share no column, each negated if it is at its upper bound."""

    original: Minimization
    lp: Minimization
    rows: Integers
    signs: Floats
    block: Any

    def carry(self, start: Start) -> Start:
        columns, rows = start.copy()
        columns[self.block.indices], rows[self.rows] = AT_LOWER, BASIC
        return Start(columns, rows)

    def undo(self, solution: Solution) -> Solution:
        """A row takes the least dual that suits all its columns; the last to need it is basic."""
        column_status, row_status = solution.column_status.copy(), solution.row_status.copy()
        column_status[self.block.indices] = np.where(self.block.data > 0, AT_UPPER, AT_LOWER)
        y, columns = self._multipliers(solution.y, self.original.cost)
        tight = y[self.rows] != 0
        column_status[columns[tight]] = BASIC
        row_status[self.rows[tight]] = np.where(self.signs > 0, AT_LOWER, AT_UPPER)[tight]
        ray = solution.ray
        if ray is not None and solution.status == Status.INFEASIBLE:
            ray = self._multipliers(ray, 0.0 * self.original.cost)[0]
        return Solution(solution.status, solution.x, y, column_status, row_status, ray)

    def _multipliers(self, reduced: Floats, cost: Floats) -> tuple[Floats, Integers]:
        block, y = self.block, reduced.copy()
        ratios = (cost - self.original.matrix.T.times(reduced))[block.indices] / block.data
        owners = np.repeat(np.arange(self.rows.size), np.diff(block.indptr))
        largest = np.lexsort((ratios, owners))[block.indptr[1:] - 1]
        y[self.rows] = self.signs * np.maximum(ratios[largest], 0.0)
        return y, block.indices[largest]


def fix_forcing_rows(lp: Minimization) -> ForcingRows | None:
    matrix, lower, upper = lp.matrix.compressed(), lp.lower.copy(), lp.upper.copy()
    row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
    activity = Activity(matrix, lower, upper)
    up = np.abs(activity.most - row_lower) <= TOLERANCE
    down = np.abs(activity.least - row_upper) <= TOLERANCE
    rows = np.flatnonzero((up | down) & (lp.row_counts > 0))
    if rows.size == 0:
        return None
    rows = rows[np.argsort(-lp.row_counts[rows], kind="stable")]
    rows = rows[apart(matrix, rows)]
    signs, block = np.where(up[rows], 1.0, -1.0), matrix[rows]
    block.data *= np.repeat(signs, np.diff(block.indptr))
    columns = block.indices
    lower[columns] = upper[columns] = np.where(block.data > 0, upper[columns], lower[columns])
    row_lower[rows], row_upper[rows] = -np.inf, np.inf
    reduced = Minimization(lp.cost, lp.matrix, row_lower, row_upper, lower, upper)
    return ForcingRows(lp, reduced, rows, signs, block)
