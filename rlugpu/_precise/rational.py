"""The primal simplex in exact arithmetic, for small problems that defeat float64.

Every float is an integer times a power of two, so the problem is scaled to integers. The tableau
stays integral through Edmonds's pivots: the basic values are ``table @ nonbasic / denominator``.
Variable j is column j, and variable n + i is row i.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from rlugpu._matrix.sparse import as_dense
from rlugpu._scale.scaling import Scaled
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._values.minimization import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    FREE,
    Solution,
    Start,
    stacked_bounds,
)
from rlugpu._values.result import Status
from rlugpu_kernels.layout import FAR

Bound = int | None


def _common_denominator(values: Iterable[float]) -> int:
    return max((v.as_integer_ratio()[1] for v in values if math.isfinite(v)), default=1)


def _integer(value: float, factor: int) -> int:
    numerator, denominator = value.as_integer_ratio()
    return numerator * (factor // denominator)


def _rounded(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


class RationalSimplex:
    """See ``Pivoter``. It takes Bland's rule, so it always ends."""

    def __init__(self, engine: Engine, scaled: Scaled, start: Start, reason: str) -> None:
        self.engine, self.scaled, self.tableau = engine, scaled, None
        lp, (m, n) = scaled.lp, scaled.lp.matrix.shape
        entries = as_dense(lp.matrix).tolist()
        self._factors = [1] * n + [_common_denominator(row) for row in entries]
        self._table = np.zeros((m, n), object)
        for i, row in enumerate(entries):
            self._table[i] = [_integer(entry, self._factors[n + i]) for entry in row]
        self._denominator, self._basic, self._nonbasic = 1, list(range(n, n + m)), list(range(n))
        lower, upper = stacked_bounds(lp).tolist()
        self._value_unit = _common_denominator(lower + upper)
        self._lower, self._upper = self._integer_bounds(lower), self._integer_bounds(upper)
        self._cost_unit = _common_denominator(costs := lp.cost.tolist())
        self._cost = [_integer(cost, self._cost_unit) for cost in costs] + [0] * m
        status = np.concatenate(start).tolist()
        self._resting = [self._first_rest(v, status[v], lower[v], upper[v]) for v in range(n + m)]
        self._load(status)
        engine.factorizations[reason] += 1

    def run(self, monitor: Monitor, method: str, accuracy: Accuracy) -> Solution:
        monitor.begin("primal")
        while True:
            values = self._basic_values()
            outside = [self._side(v, value) for v, value in zip(self._basic, values, strict=True)]
            monitor.phase = 1 if any(outside) else 2
            reduced = self._reduced_costs(outside if any(outside) else None)
            if (k := self._entering(reduced)) is None:
                return (
                    self._infeasible(outside, reduced)
                    if any(outside)
                    else self.reached(Status.OPTIMAL)
                )
            way = -1 if reduced[k] > 0 else 1
            if (blocking := self._ratio_test(k, way, values, outside)) is None:
                return self._unbounded(k, way)
            monitor.before_pivot()
            step, variable, bound = blocking
            self._resting[variable] = bound
            if variable != self._nonbasic[k]:
                self._exchange(self._basic.index(variable), k)
            monitor.after_pivots(1, degenerate=int(step == 0))

    def reached(self, status: Status) -> Solution:
        m, n = self._table.shape
        scale, duals = (
            self._denominator,
            dict(zip(self._nonbasic, self._reduced_costs(), strict=True)),
        )
        values = [scale * value for value in self._resting]
        for v, value in zip(self._basic, self._basic_values(), strict=True):
            values[v] = value
        x = [_rounded(value, scale * self._value_unit) for value in values[:n]]
        y = [
            _rounded(duals.get(v, 0) * self._factors[v], scale * self._cost_unit)
            for v in range(n, n + m)
        ]
        statuses = np.array([self._status(v, duals.get(v)) for v in range(n + m)], np.int8)
        total = sum(cost * value for cost, value in zip(self._cost, values, strict=True))
        cost = _rounded(total, scale * self._value_unit * self._cost_unit)
        return Solution(status, np.array(x), np.array(y), statuses[:n], statuses[n:], None, cost)

    # The start

    def _integer_bounds(self, side: list[float]) -> list[Bound]:
        pairs = zip(side, self._factors, strict=True)
        return [_integer(b, self._value_unit) * k if math.isfinite(b) else None for b, k in pairs]

    def _first_rest(self, v: int, status: int, lower: float, upper: float) -> int:
        """Never on a far bound: a variable goes there only for a gain."""
        if upper < FAR and (status == AT_UPPER or lower <= -FAR):
            return self._upper[v] or 0
        return (self._lower[v] or 0) if lower > -FAR else 0

    def _load(self, status: list[int]) -> None:
        """As much of the basis as is regular."""
        for k in range(len(self._nonbasic)):
            if status[k] == BASIC:
                self.engine.check_time()
                for q, v in enumerate(self._basic):
                    if status[v] != BASIC and self._table[q, k]:
                        self._exchange(q, k)
                        break

    # A pivot. Values and reduced costs are numerators, over the denominator.

    def _basic_values(self) -> Any:
        return self._table.dot(np.array([self._resting[v] for v in self._nonbasic], object))

    def _side(self, v: int, value: int) -> int:
        """-1 below the variable's bounds, 1 above them, and 0 within."""
        lower, upper = self._lower[v], self._upper[v]
        if lower is not None and value < lower * self._denominator:
            return -1
        return int(upper is not None and value > upper * self._denominator)

    def _reduced_costs(self, outside: list[int] | None = None) -> Any:
        """Of the true costs, or of the sum of infeasibilities."""
        if outside is not None:
            return np.array(outside, object).dot(self._table)
        own, basic = (
            np.array([self._cost[v] for v in vs], object) for vs in (self._nonbasic, self._basic)
        )
        return own * self._denominator + basic.dot(self._table)

    def _entering(self, reduced: Any) -> int | None:
        for v, k in sorted((v, k) for k, v in enumerate(self._nonbasic)):
            if (
                reduced[k]
                and self._resting[v] != (self._lower if reduced[k] > 0 else self._upper)[v]
            ):
                return k
        return None

    def _ratio_test(
        self, k: int, way: int, values: Any, outside: list[int]
    ) -> tuple[Fraction, int, int] | None:
        """The step, the variable that ends it, and the bound at which it does."""
        own, scale, stops = self._nonbasic[k], self._denominator, []
        movers = zip(self._basic, self._table[:, k] * way, values, outside, strict=True)
        for v, rate, value, side in (*movers, (own, way * scale, self._resting[own] * scale, 0)):
            if rate == 0 or side * rate > 0:
                continue
            bound = (self._upper if (side or rate) > 0 else self._lower)[v]
            if bound is not None:
                stops.append((Fraction(bound * scale - value, rate), v, bound))
        return min(stops, default=None)

    def _exchange(self, q: int, k: int) -> None:
        old, pivot = self._table, self._table[q, k]
        table = (old * pivot - np.outer(old[:, k], old[q])) // self._denominator
        table[:, k], table[q] = old[:, k], -old[q]
        table[q, k] = self._denominator
        self._table, self._denominator = (table, pivot) if pivot > 0 else (-table, -pivot)
        self._basic[q], self._nonbasic[k] = self._nonbasic[k], self._basic[q]

    # The verdicts

    def _status(self, v: int, dual: int | None) -> np.int8:
        if dual is None:
            return BASIC
        at_lower, at_upper = self._resting[v] == self._lower[v], self._resting[v] == self._upper[v]
        return (
            AT_UPPER if at_upper and (dual < 0 or not at_lower) else AT_LOWER if at_lower else FREE
        )

    def _infeasible(self, outside: list[int], reduced: Any) -> Solution:
        weights = dict(zip(self._nonbasic, reduced, strict=True))
        weights |= {
            v: -side * self._denominator for v, side in zip(self._basic, outside, strict=True)
        }
        rows = range(len(self._nonbasic), len(self._factors))
        return self._with_ray(Status.INFEASIBLE, [weights[v] * self._factors[v] for v in rows])

    def _unbounded(self, k: int, way: int) -> Solution:
        rates = dict(zip(self._basic, self._table[:, k] * way, strict=True))
        rates[self._nonbasic[k]] = way * self._denominator
        return self._with_ray(
            Status.UNBOUNDED, [rates.get(j, 0) for j in range(len(self._nonbasic))]
        )

    def _with_ray(self, status: Status, ray: list[int]) -> Solution:
        solution, largest = self.reached(status), max(map(abs, ray), default=0) or 1
        solution.ray = np.array([entry / largest for entry in ray])
        return solution
