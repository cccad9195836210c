"""Merging parallel rows. Two opposite inequalities become one ranged row."""

from dataclasses import dataclass, replace

import numpy as np

from rlugpu._lp.minimization import AT_UPPER, BASIC, Minimization, Solution, Start
from rlugpu._lp.result import Status
from rlugpu._presolve.memo import Memo
from rlugpu._presolve.parallelism import parallel_rows
from rlugpu._presolve.reduction import mirrored, tightest, times
from rlugpu_kernels.layout import Floats, Integers


@dataclass(frozen=True)
class ParallelRows:
    """``lower_row[i]`` and ``upper_row[i]`` name the rows that gave row i its bounds, if any."""

    lp: Minimization
    rows: Integers  # those merged
    leaders: Integers  # the row that each was merged into
    factors: Floats  # by row: the multiple that it is of its leader
    lower_row: Integers
    upper_row: Integers

    def carry(self, start: Start) -> Start:
        rows, tight = start.rows.copy(), start.rows[self.rows] != BASIC
        merged = self.rows[tight]
        rows[self.leaders[tight]] = mirrored(rows[merged], self.factors[merged])
        rows[merged] = BASIC
        return Start(start.columns, rows)

    def undo(self, solution: Solution) -> Solution:
        status, ray = solution.row_status.copy(), solution.ray
        owner = np.where(status == AT_UPPER, self.upper_row, self.lower_row)
        moved = np.flatnonzero((status != BASIC) & (owner >= 0))
        status[owner[moved]] = mirrored(status[moved], self.factors[owner[moved]])
        status[moved] = BASIC
        if ray is not None and solution.status == Status.INFEASIBLE:
            ray = self._hand_back(ray, np.where(ray < 0, self.upper_row, self.lower_row))
        return replace(solution, y=self._hand_back(solution.y, owner), row_status=status, ray=ray)

    def _hand_back(self, multipliers: Floats, owner: Integers) -> Floats:
        """Move each leader's multiplier to the ``owner`` row, which gave it its bound."""
        moved, result = np.flatnonzero(owner >= 0), multipliers.copy()
        result[moved] = 0.0
        result[owner[moved]] += multipliers[moved] / self.factors[owner[moved]]
        return result


def merge_parallel_rows(lp: Minimization, memo: Memo) -> ParallelRows | None:
    """Merge parallel rows, if any. Those whose bounds would cross stay, for the simplex."""
    rows, leaders, factors = memo.recall(parallel_rows, lp.matrix, lp.row_counts > 1)
    if rows.size == 0:
        return None
    implied = times((lp.row_lower[rows], lp.row_upper[rows]), 1 / factors)
    lower = tightest(lp.row_lower, leaders, rows, implied[0])[0]
    merges = (lower <= -tightest(-lp.row_upper, leaders, rows, -implied[1])[0])[leaders]
    rows, leaders = rows[merges], leaders[merges]
    lower, lower_row = tightest(lp.row_lower, leaders, rows, implied[0][merges])
    negated, upper_row = tightest(-lp.row_upper, leaders, rows, -implied[1][merges])
    lower[rows] = negated[rows] = -np.inf
    by_row = np.ones(lower.size)
    by_row[rows] = factors[merges]
    reduced = lp._replace(row_lower=lower, row_upper=-negated)
    return ParallelRows(reduced, rows, leaders, by_row, lower_row, upper_row)
