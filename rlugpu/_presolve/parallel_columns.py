"""Parallel columns with costs in the same ratio, such as x and -x, become one."""

from dataclasses import dataclass, replace

import numpy as np

from rlugpu._lp.minimization import AT_LOWER, Minimization, Solution, Start
from rlugpu._lp.result import Status
from rlugpu._presolve.absorption import Sum
from rlugpu._presolve.memo import Memo
from rlugpu._presolve.parallelism import parallel_rows
from rlugpu._presolve.reduction import mirrored, times
from rlugpu_kernels.layout import Floats, Integers


@dataclass(frozen=True)
class ParallelColumns:
    lp: Minimization
    hosts: Integers  # the columns that stay
    guests: Integers  # the column merged into each host
    factors: Floats  # each guest is this multiple of its host
    merged: Sum

    def carry(self, start: Start) -> Start:
        columns = start.columns.copy()
        guest = mirrored(columns[self.guests], self.factors)
        columns[self.hosts] = self.merged.join(columns[self.hosts], guest)
        columns[self.guests] = AT_LOWER
        return Start(columns, start.rows)

    def undo(self, solution: Solution) -> Solution:
        hosts, guests, status = self.hosts, self.guests, solution.column_status.copy()
        part, status[hosts], guest_status = self.merged.split(solution.x[hosts], status[hosts])
        status[guests], ray = mirrored(guest_status, self.factors), solution.ray
        if ray is not None and solution.status == Status.UNBOUNDED:
            ray = self._split(ray, self.merged.split_ray(ray[hosts]))
        return replace(solution, x=self._split(solution.x, part), column_status=status, ray=ray)

    def _split(self, values: Floats, part: Floats) -> Floats:
        values = values.copy()
        values[self.hosts] -= part
        values[self.guests] = part / self.factors
        return values


def _sum(lp: Minimization, hosts: Integers, guests: Integers, factors: Floats) -> Sum:
    lower, upper = lp.lower, lp.upper
    return Sum((lower[hosts], upper[hosts]), times((lower[guests], upper[guests]), factors))


def merge_parallel_columns(lp: Minimization, memo: Memo) -> ParallelColumns | None:
    guests, hosts, factors = memo.recall(parallel_rows, lp.matrix.T, lp.column_counts > 0)
    if guests.size == 0:
        return None
    cost, lower, upper = lp.cost, lp.lower.copy(), lp.upper.copy()
    same_ratio = np.abs(cost[guests] - factors * cost[hosts]) <= 1e-14 * np.abs(cost[guests])
    if not np.count_nonzero(same_ratio):
        return None
    alike = np.flatnonzero(same_ratio & _sum(lp, hosts, guests, factors).keeps_vertices)
    chosen = alike[np.unique(hosts[alike], return_index=True)[1]]
    if chosen.size == 0:
        return None
    guests, hosts, factors = guests[chosen], hosts[chosen], factors[chosen]
    merged = _sum(lp, hosts, guests, factors)
    lower[hosts], upper[hosts] = merged.bounds
    lower[guests] = upper[guests] = 0.0
    return ParallelColumns(lp._replace(lower=lower, upper=upper), hosts, guests, factors, merged)
