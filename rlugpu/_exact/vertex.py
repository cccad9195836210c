"""A basis with its exact point and duals. Only the reduced basis is solved in rationals."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rlugpu._exact.factor import ExactFactor
from rlugpu._exact.numbers import ZERO, Number, Sparse, signed
from rlugpu._exact.problem import ExactLp
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, FREE
from rlugpu._lp.result import Status
from rlugpu_kernels.layout import Floats, Integers, Statuses

_TINY = 1e-100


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
        values = {v: self.nonbasic_value(v) for v in np.flatnonzero(self.status != BASIC).tolist()}
        self.x = self.point(values)
        self.gaps = lp.gaps(self.x, {v - n: value for v, value in values.items() if v >= n})

    def _repair_statuses(self) -> None:
        status, lower, upper = self.status, self.lp.lower.floats, self.lp.upper.floats
        status[(status == AT_LOWER) & np.isinf(lower)] = FREE
        status[(status == AT_UPPER) & np.isinf(upper)] = FREE
        status[(status == FREE) & (lower >= 0)] = AT_LOWER
        status[(status == FREE) & (upper <= 0)] = AT_UPPER

    def nonbasic_value(self, v: int) -> Number:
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

    def row_duals(self, lp: ExactLp, of_slack_rows: Sparse) -> Sparse:
        """The rows' duals for the costs of ``lp``, given those of the rows outside B."""
        costs = map(lp.cost.at, self.columns.tolist())
        pairs = zip(costs, lp.matrix.T.times(of_slack_rows, self.columns), strict=True)
        found = self._factor.solve([cost - known for cost, known in pairs], transposed=True)
        return of_slack_rows | _sparse(self.rows, found)

    @cached_property
    def true_duals(self) -> tuple[Sparse, Floats]:
        """The rows' duals, and all the reduced costs, with exact signs."""
        y, lp = self.row_duals(self.lp, {}), self.lp
        return y, lp.reduced_costs(y, {j: lp.cost.at(j) for j in self.columns.tolist()})

    def exact_gaps(self, sides: list[int], variables: list[int]) -> list[Number]:
        """``gaps[sides, variables]`` in rationals. The bounds must be finite."""
        lp, n = self.lp, self.lp.shape[1]
        rows = np.array([v - n for v in variables if v >= n], np.int64)
        values = self.x | _sparse(n + rows, lp.matrix.times(self.x, rows))
        return [
            lp.upper.at(v) - values.get(v, ZERO) if side else values.get(v, ZERO) - lp.lower.at(v)
            for side, v in zip(sides, variables, strict=True)
        ]

    def magnified_gaps(self) -> Floats:
        """``gaps``, in units in which the worst infeasibility does not underflow."""

        def exact(places: Integers) -> list[Number]:
            return self.exact_gaps(*(part.tolist() for part in divmod(places, self.status.size)))

        return _magnified(self.gaps.ravel(), self.gaps.ravel() < 0, exact).reshape(2, -1)

    def magnified_reduced_costs(self) -> Floats:
        """The reduced costs, in units in which the greatest gain does not underflow."""
        y, floats = self.true_duals

        def exact(places: Integers) -> list[Number]:
            return list(self.lp.exact_reduced_costs(y, places).values())

        return _magnified(floats, self.gains(floats) > 0, exact)

    def gains(self, reduced_costs: Floats) -> Floats:
        """What a unit step of each nonbasic variable would gain, if it has room for one."""
        has_room = np.where(reduced_costs > 0, self.gaps[0], self.gaps[1]) > 0
        return np.where(has_room & (self.status != BASIC), np.abs(reduced_costs), 0.0)

    @property
    def is_optimal(self) -> bool:
        return not (np.any(self.gaps < 0) or self.gains(self.true_duals[1]).any())


def _magnified(
    floats: Floats, is_wrong: NDArray[np.bool_], exact: Callable[[Integers], list[Number]]
) -> Floats:
    """If all wrong entries are tiny, divide by the worst. ``exact`` gives entries as rationals."""
    sizes = np.abs(floats)
    if not 0 < sizes[is_wrong].max(initial=0.0) < _TINY**2:
        return floats
    values = exact(small := np.flatnonzero((sizes > 0) & (sizes < _TINY)))
    worst = max(abs(value) for value, wrong in zip(values, is_wrong[small], strict=True) if wrong)
    magnified = np.sign(floats) / _TINY
    magnified[small] = [signed(value / worst) for value in values]
    return np.where(np.isinf(floats), floats, magnified.clip(-1 / _TINY, 1 / _TINY))


def _sparse(places: Integers, values: list[Number]) -> Sparse:
    return {k: value for k, value in zip(places.tolist(), values, strict=True) if value}
