"""A column whose bounds the rows imply is as good as free, and leaves with one of its equations.

A singleton may also leave with an inequality, since its cost says which side is tight.
"""

from dataclasses import dataclass, replace

import numpy as np

from rlugpu._presolve.activity import TOLERANCE, Activity
from rlugpu._presolve.independence import apart
from rlugpu._presolve.substitution import Substitution, substitute
from rlugpu._values.basis import Statuses
from rlugpu._values.minimization import AT_LOWER, AT_UPPER, Minimization, Solution, Start
from rlugpu_kernels.layout import Integers

_LEAST_SHARE = 0.01  # of the largest entry in its row, for a pivot
_MOST_FILL = 2


@dataclass(frozen=True)
class ImpliedFreeColumns:
    substitution: Substitution
    inequalities: Integers
    sides: Statuses

    @property
    def lp(self) -> Minimization:
        return self.substitution.lp

    def carry(self, start: Start) -> Start:
        return self.substitution.carry(start)

    def undo(self, solution: Solution) -> Solution:
        solution = self.substitution.undo(solution)
        status = solution.row_status.copy()
        status[self.inequalities] = self.sides
        return replace(solution, row_status=status)


def substitute_implied_free_columns(lp: Minimization) -> ImpliedFreeColumns | None:
    matrix, lower, upper = lp.matrix.compressed(), lp.lower.copy(), lp.upper.copy()
    row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
    activity = Activity(matrix, lower, upper)
    i, j, entries = activity.rows, activity.columns, activity.entries
    floors, caps = activity.implied_bounds(row_lower, row_upper)
    witnesses = [
        _witnesses(np.isinf(bound), i[implied], j[implied], row_lower.size)
        for bound, implied in (
            (lower, floors >= lower[j] - TOLERANCE),
            (upper, caps <= upper[j] + TOLERANCE),
        )
    ]
    height, width = lp.column_counts[j], lp.row_counts[i]
    fill = (height - 1) * (width - 1) - (height + width - 1)
    at_lower = np.where(lp.cost[j] == 0, row_lower[i] > -np.inf, lp.cost[j] * entries > 0)
    sides = np.where(at_lower, row_lower[i], row_upper[i])
    largest = np.zeros(row_lower.size)
    np.maximum.at(largest, i, np.abs(entries))
    usable = (row_lower[i] == row_upper[i]) | ((height == 1) & np.isfinite(sides))
    usable &= (fill <= _MOST_FILL) & (np.abs(entries) >= _LEAST_SHARE * largest[i])
    places = np.flatnonzero(usable & (witnesses[0][j] >= 0) & (witnesses[1][j] >= 0))
    if places.size == 0:
        return None
    places = places[np.lexsort((-np.abs(entries[places]), fill[places]))]
    claims = np.array([i[places], *(rows[j[places]] for rows in witnesses)])
    claims = np.where(claims < row_lower.size, claims, i[places])
    places = places[apart(lp.matrix.T.compressed(), j[places], claims.T)]
    rows, columns = i[places], j[places].astype(np.int64)
    ranged = places[row_lower[rows] < row_upper[rows]]
    row_lower[rows] = row_upper[rows] = sides[places]
    lower[columns], upper[columns] = -np.inf, np.inf
    freed = Minimization(lp.cost, lp.matrix, row_lower, row_upper, lower, upper)
    statuses = np.where(at_lower[ranged], AT_LOWER, AT_UPPER)
    return ImpliedFreeColumns(
        substitute(freed, rows, columns, entries[places]), i[ranged], statuses
    )


def _witnesses(needless: np.ndarray, rows: Integers, columns: Integers, m: int) -> Integers:
    """For each column, a row that implies its bound; m if it has no bound, and -1 if none does."""
    found = np.full(needless.size, -1)
    found[columns] = rows
    return np.where(needless, m, found)
