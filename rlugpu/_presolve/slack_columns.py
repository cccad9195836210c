"""A column with no cost and one nonzero is a slack: it only widens its row's bounds."""

from dataclasses import dataclass

import numpy as np

from rlugpu._lp.minimization import AT_LOWER, Minimization, Solution, Start
from rlugpu._lp.result import Status
from rlugpu._presolve.absorption import Sum
from rlugpu._presolve.reduction import mirrored, times
from rlugpu_kernels.layout import PATTERN, Floats, Integers


@dataclass(frozen=True)
class SlackColumns:
    lp: Minimization
    rows: Integers
    columns: Integers
    factors: Floats  # minus the entries
    merged: Sum

    def carry(self, start: Start) -> Start:
        columns, rows = start.copy()
        slack = mirrored(columns[self.columns], self.factors)
        rows[self.rows], columns[self.columns] = self.merged.join(rows[self.rows], slack), AT_LOWER
        return Start(columns, rows)

    def undo(self, solution: Solution) -> Solution:
        rows, columns, activity = self.rows, self.columns, self.lp.matrix.times
        x, ray = solution.x.copy(), solution.ray
        column_status, row_status = solution.column_status.copy(), solution.row_status.copy()
        part, row_status[rows], own = self.merged.split(activity(x)[rows], row_status[rows])
        x[columns], column_status[columns] = part / self.factors, mirrored(own, self.factors)
        if ray is not None and solution.status == Status.UNBOUNDED:
            ray = ray.copy()
            ray[columns] = self.merged.split_ray(activity(ray)[rows]) / self.factors
        return Solution(solution.status, x, solution.y, column_status, row_status, ray)


def absorb_slack_columns(lp: Minimization) -> SlackColumns | None:
    columns = np.flatnonzero((lp.column_counts == 1) & (lp.cost == 0))
    if columns.size == 0:
        return None
    transposed, m = lp.matrix.T, lp.row_lower.size
    homes = transposed.times(np.arange(m, dtype=float), PATTERN)[columns].astype(np.int64)
    rows, first = np.unique(homes, return_index=True)
    columns = columns[first]
    factors = -transposed.times(np.ones(m))[columns]
    row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
    lower, upper = lp.lower.copy(), lp.upper.copy()
    slack_bounds = times((lower[columns], upper[columns]), factors)
    merged = Sum((row_lower[rows], row_upper[rows]), slack_bounds)
    row_lower[rows], row_upper[rows] = merged.bounds
    lower[columns] = upper[columns] = 0.0
    reduced = Minimization(lp.cost, lp.matrix, row_lower, row_upper, lower, upper)
    return SlackColumns(reduced, rows, columns, factors, merged)
