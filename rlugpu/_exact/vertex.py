"""A basis with its exact point and duals. Only the reduced basis is solved in rationals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rlugpu._exact.factor import ExactFactor
from rlugpu._exact.numbers import ZERO, Number, Sparse
from rlugpu._exact.problem import ExactLp
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, FREE
from rlugpu._lp.result import Status
from rlugpu_kernels.layout import Floats, Integers, Statuses


class ExactOutcome(NamedTuple):
    """An exact result. ``basis``, if there is one, has the columns' statuses and then the rows'."""

    status: Status
    x: Sparse | None = None
    y: Sparse | None = None
    ray: Sparse | None = None
    basis: Statuses | None = None


class Vertex:
    """Variable j is column j, and n + i is row i. A singular B is cut down to a nonsingular one."""

    def __init__(self, lp: ExactLp, status: Statuses) -> None:
        self.lp, self.status, n = lp, status.copy(), lp.shape[1]
        while True:
            self.columns = np.flatnonzero(self.status[:n] == BASIC)
            self.rows = np.flatnonzero(self.status[n:] != BASIC)
            block = list(lp.matrix.block(self.rows, self.columns))
            self._factor = ExactFactor(block, self.columns.size, lp.matrix.check_time)
            if self._factor.is_nonsingular:
                break
            rows, columns = self._factor.independent()
            self.status[n + np.delete(self.rows, rows)] = BASIC
            self.status[np.delete(self.columns, columns)] = FREE
        self._repair_statuses()
        values = {v: self._nonbasic_value(v) for v in np.flatnonzero(self.status != BASIC).tolist()}
        self.x = self.point(values)
        self.gaps = lp.gaps(self.x, {v - n: value for v, value in values.items() if v >= n})

    def _repair_statuses(self) -> None:
        status, lower, upper = self.status, self.lp.lower.floats, self.lp.upper.floats
        status[(status == AT_LOWER) & np.isinf(lower)] = FREE
        status[(status == AT_UPPER) & np.isinf(upper)] = FREE
        status[(status == FREE) & (lower >= 0)] = AT_LOWER
        status[(status == FREE) & (upper <= 0)] = AT_UPPER

    def _nonbasic_value(self, v: int) -> Number:
        if (status := self.status[v]) == FREE:
            return ZERO
        return (self.lp.upper if status == AT_UPPER else self.lp.lower).at(v)

    def point(self, nonbasic: Sparse) -> Sparse:
        """The columns' values, given those of the nonbasic variables."""
        n = self.lp.shape[1]
        x = {v: value for v, value in nonbasic.items() if v < n and value}
        pairs = zip(self.rows.tolist(), self.lp.matrix.times(x, self.rows), strict=True)
        rhs = [nonbasic.get(n + i, ZERO) - known for i, known in pairs]
        return x | _sparse(self.columns, self._factor.solve(rhs))

    def duals(self, lp: ExactLp, of_slack_rows: Sparse) -> tuple[Sparse, Floats]:
        """The rows' duals for the costs of ``lp``, and all reduced costs, with exact signs."""
        costs = {j: lp.cost.at(j) for j in self.columns.tolist()}
        pairs = zip(costs.values(), lp.matrix.T.times(of_slack_rows, self.columns), strict=True)
        found = self._factor.solve([cost - known for cost, known in pairs], transposed=True)
        y = of_slack_rows | _sparse(self.rows, found)
        return y, lp.reduced_costs(y, costs)

    @cached_property
    def true_duals(self) -> tuple[Sparse, Floats]:
        return self.duals(self.lp, {})

    def gains(self, reduced_costs: Floats) -> Floats:
        """What a unit step of each nonbasic variable would gain, if it has room for one."""
        has_room = np.where(reduced_costs > 0, self.gaps[0], self.gaps[1]) > 0
        return np.where(has_room & (self.status != BASIC), np.abs(reduced_costs), 0.0)

    @property
    def is_optimal(self) -> bool:
        return not (np.any(self.gaps < 0) or self.gains(self.true_duals[1]).any())


def _sparse(places: Integers, values: list[Number]) -> Sparse:
    return {k: value for k, value in zip(places.tolist(), values, strict=True) if value}
