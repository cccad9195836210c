"""A column whose reduced cost has the same sign for every possible dual is fixed at a bound."""

from dataclasses import dataclass, replace

import numpy as np

from rlugpu._presolve.activity import Activity
from rlugpu._values.basis import Statuses
from rlugpu._values.minimization import AT_LOWER, AT_UPPER, Minimization, Solution, Start
from rlugpu_kernels.layout import Integers

_MARGIN = 1e-7


@dataclass(frozen=True)
class DominatedColumns:
    lp: Minimization
    columns: Integers
    statuses: Statuses

    def carry(self, start: Start) -> Start:
        return start

    def undo(self, solution: Solution) -> Solution:
        status = solution.column_status.copy()
        status[self.columns] = self.statuses
        return replace(solution, column_status=status)


def fix_dominated_columns(lp: Minimization) -> DominatedColumns | None:
    """A dual's sign follows from its row's bounds, and a one-sided singleton bounds it further."""
    cost, lower, upper = lp.cost, lp.lower.copy(), lp.upper.copy()
    transposed, single = lp.matrix.T.compressed(), lp.column_counts == 1
    least = np.where(lp.row_upper < np.inf, -np.inf, 0.0)
    most = np.where(lp.row_lower > -np.inf, np.inf, 0.0)
    prices = Activity(transposed, least, most)
    down, up = cost >= prices.most, cost <= prices.least
    columns = np.flatnonzero(single & (np.isinf(lower) | np.isinf(upper)))
    if columns.size:
        rows, entries = (a[transposed.indptr[columns]] for a in (prices.columns, prices.entries))
        caps = np.isinf(np.where(entries > 0, upper[columns], lower[columns]))
        floors = np.isinf(np.where(entries > 0, lower[columns], upper[columns]))
        np.minimum.at(most, rows[caps], (cost[columns] / entries)[caps])
        np.maximum.at(least, rows[floors], (cost[columns] / entries)[floors])
        if np.all(least <= most):
            prices = Activity(transposed, least, most)
            down, up = down | (cost > prices.most + _MARGIN), up | (cost < prices.least - _MARGIN)
    down &= lower > -np.inf
    columns = np.flatnonzero(down | (up & (upper < np.inf)))
    if columns.size == 0:
        return None
    lower[columns] = upper[columns] = np.where(down, lower, upper)[columns]
    statuses = np.where(down[columns], AT_LOWER, AT_UPPER)
    return DominatedColumns(lp._replace(lower=lower, upper=upper), columns, statuses)
