"""A row with one nonzero is a bound on its column."""

from dataclasses import dataclass, replace

import numpy as np

from rlugpu._lp.minimization import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Minimization,
    Solution,
    Start,
    slack_solution,
)
from rlugpu._lp.result import Status
from rlugpu._presolve.reduction import NO_ROW, mirrored, tightest
from rlugpu_kernels.layout import PATTERN, Floats, Integers


@dataclass(frozen=True)
class SingletonRows:
    """``lower_row[j]`` and ``upper_row[j]`` name the rows that gave column j its bounds, if any."""

    original: Minimization
    lp: Minimization
    rows: Integers  # those removed
    columns: Integers  # the column of each
    entries: Floats  # by row
    lower_row: Integers
    upper_row: Integers
    conflict: Solution | None  # an uncertified proof, if some bounds crossed

    def carry(self, start: Start) -> Start:
        """The column of a tight row becomes nonbasic at the bound that the row gave it."""
        columns, rows = start.copy()
        tight = rows[self.rows] != BASIC
        holding = self.rows[tight]
        columns[self.columns[tight]] = mirrored(rows[holding], self.entries[holding])
        rows[holding] = BASIC
        return Start(columns, rows)

    def undo(self, solution: Solution) -> Solution:
        """A column that is nonbasic at a bound from a row becomes basic, and that row tight."""
        transposed, status = self.original.matrix.T, solution.column_status
        reduced_costs = self.original.cost - transposed.times(solution.y)
        owner = np.where(status == AT_UPPER, self.upper_row, self.lower_row)
        columns = np.flatnonzero(((status == AT_LOWER) | (status == AT_UPPER)) & (owner >= 0))
        rows, y = owner[columns], solution.y.copy()
        y[rows] = reduced_costs[columns] / self.entries[rows]
        column_status, row_status, ray = status.copy(), solution.row_status.copy(), solution.ray
        column_status[columns] = BASIC
        row_status[rows] = mirrored(status[columns], self.entries[rows])
        if ray is not None and solution.status == Status.INFEASIBLE:
            weights, ray = -transposed.times(ray), ray.copy()
            owner = np.where(weights > 0, self.lower_row, self.upper_row)
            ray[owner[owner >= 0]] += weights[owner >= 0] / self.entries[owner[owner >= 0]]
        return Solution(solution.status, solution.x, y, column_status, row_status, ray)


def remove_singleton_rows(lp: Minimization) -> SingletonRows | None:
    """Turn singleton rows, if any, into bounds, except where a column's bounds would cross."""
    matrix, (m, n) = lp.matrix, lp.matrix.shape
    rows = np.flatnonzero(lp.row_counts == 1)
    if rows.size == 0:
        return None
    entries = matrix.times(np.ones(n))
    columns = matrix.times(np.arange(n, dtype=float), PATTERN)[rows].astype(np.int64)
    with np.errstate(over="ignore"):
        ends = np.array([lp.row_lower[rows], lp.row_upper[rows]]) / entries[rows]
    lower, lower_row = tightest(lp.lower, columns, rows, ends.min(axis=0))
    negated, upper_row = tightest(-lp.upper, columns, rows, -ends.max(axis=0))
    upper, conflict = -negated, None
    crossed = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    if (clear := np.flatnonzero(lower > upper + 1e-6 * (1 + np.abs(upper).clip(max=1e300)))).size:
        conflict = replace(slack_solution(lp, Status.INFEASIBLE), ray=(ray := np.zeros(m)))
        for row, sign in ((lower_row[clear[0]], 1.0), (upper_row[clear[0]], -1.0)):
            if row != NO_ROW:
                ray[row] = sign / entries[row]
    lower[crossed], upper[crossed] = lp.lower[crossed], lp.upper[crossed]
    lower_row[crossed] = upper_row[crossed] = NO_ROW
    row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
    rows, columns = rows[~crossed[columns]], columns[~crossed[columns]]
    row_lower[rows], row_upper[rows] = -np.inf, np.inf
    reduced = Minimization(lp.cost, matrix, row_lower, row_upper, lower, upper)
    return SingletonRows(lp, reduced, rows, columns, entries, lower_row, upper_row, conflict)
