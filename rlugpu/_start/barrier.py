"""The problem as an interior method sees it: its points, their residuals, and Newton's direction.

The variables are the columns and then the rows' activities, so that ``[A, -I] v = 0``. Each finite
bound of a variable that is not fixed has a positive gap, and a positive dual.

Vectors and single numbers stay on the matrix's device. Only ``fetch`` waits for it.
"""

import operator
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rlugpu._backend.interface import Array, Namespace
from rlugpu._lp.minimization import stacked_bounds
from rlugpu._presolve.scaling import Scaled
from rlugpu._start.newton import NewtonSystem, Solved

Allowance = tuple[float, float]  # the error allowed in a direction's primal and dual equations

_REGULARIZATION = 0.1  # of free and fixed variables, times mu: see ``Barrier.weights``
_HUGE = 1e20
_MOST_REFINEMENTS = 3
_FIRST_FREE_WEIGHT, _FIRST_MARGIN = 1e-3, 0.1


class Point(NamedTuple):
    """A primal-dual point, or a direction. ``gaps`` are the slacks of the bounds."""

    values: Array
    gaps: Array
    row_duals: Array
    bound_duals: Array
    activity: Array  # A x
    prices: Array  # A' y

    def moved(self, delta: "Point", primal: Array, dual: Array) -> "Point":
        lengths = primal, primal, dual, dual, primal, dual
        return Point(*(a + t * d for a, d, t in zip(self, delta, lengths, strict=True)))

    def typical_weight(self, xp: Namespace) -> Array:
        """The weight of a variable whose gap and dual are both of mean magnitude."""
        return xp.mean(self.bound_duals) / xp.mean(self.gaps)


class Residuals(NamedTuple):
    rows: Array
    bounds: Array
    costs: Array


def inner(xp: Namespace, a: Array, b: Array) -> Array:
    """A dot product that avoids NumPy's BLAS, whose threads would spin against SciPy's."""
    return xp.sum(a * b, axis=0)


def largest(xp: Namespace, arrays: Iterable[Array]) -> list[Array]:
    return [xp.max(abs(array)) for array in arrays]


class Barrier:
    """The finite bounds form one list, lower ones first. ``owners`` has the variable of each."""

    def __init__(self, scaled: Scaled, system: NewtonSystem) -> None:
        self.scaled, self.system, self.n = scaled, system, scaled.lp.cost.size
        self.backend = scaled.lp.matrix.backend
        self.xp, upload = self.backend.xp, self.backend.upload
        lower, upper = stacked_bounds(scaled.lp)
        not_fixed = lower < upper
        below, above = (np.flatnonzero(np.isfinite(side) & not_fixed) for side in (lower, upper))
        self.lower, self.upper = upload(lower), upload(upper)
        self.cost = upload(np.concatenate([scaled.lp.cost, np.zeros(lower.size - self.n)]))
        self.owners = upload(np.concatenate([below, above]))
        self.signs = upload(np.repeat([1.0, -1.0], [below.size, above.size]))
        self.bounds = upload(np.concatenate([lower[below], upper[above]]))
        self.fixed = upload(np.flatnonzero(~not_fixed))
        self.free = upload(np.flatnonzero(np.isinf(lower) & np.isinf(upper)))
        places = np.full((2, lower.size), self.owners.size)  # of each variable's two bounds, if any
        places[0, below], places[1, above] = np.split(np.arange(self.owners.size), [below.size])
        self._places, self._by_bound = upload(places.ravel()), self.xp.zeros(self.owners.size + 1)
        self._weights: Array = None

    def fetch(self, *numbers: Array) -> list[np.float64]:
        return list(self.backend.download(self.xp.stack(list(numbers))))

    def by_variable(self, by_bound: Array) -> Array:
        """For each variable, the sum of the entries for its bounds."""
        self._by_bound[:-1] = by_bound
        both, count = self.xp.take(self._by_bound, self._places), self.lower.size
        return both[:count] + both[count:]

    def mu(self, point: Point) -> Array:
        """The mean product of a gap and its dual."""
        return inner(self.xp, point.gaps, point.bound_duals) / point.gaps.size

    def reduced_costs(self, point: Point) -> Array:
        return self.xp.concat([self.cost[: self.n] - point.prices, point.row_duals])

    def residuals(self, point: Point) -> Residuals:
        costs = self.reduced_costs(point) - self.by_variable(self.signs * point.bound_duals)
        costs[self.fixed] = 0.0
        bounds = self.signs * (point.values[self.owners] - self.bounds) - point.gaps
        return Residuals(point.values[self.n :] - point.activity, bounds, costs)

    def weights(self, point: Point) -> Array:
        """The diagonal of Newton's system: for each variable, its duals over its gaps.

        A free variable is weighted as if it had a distant bound, and a fixed one as if its reduced
        cost were far larger. That only slows the steps, and does not move the solution.
        """
        xp, weights = self.xp, self.by_variable(point.bound_duals / point.gaps)
        slight = _REGULARIZATION * self.mu(point)
        if self.free.size:
            x = point.values[self.free]
            weights[self.free] = slight / (x * x + _mean_square(xp, point.gaps, x))
        if self.fixed.size:
            d = self.reduced_costs(point)[self.fixed]
            weights[self.fixed] = (d * d + _mean_square(xp, point.bound_duals, d)) / slight
        return self.xp.minimum(self.xp.maximum(weights, 1 / _HUGE), _HUGE)

    def factorize(self, weights: Array, typical: float) -> None:
        self._weights = weights
        self.system.factorize(weights[: self.n], 1.0 / weights[self.n :], typical)

    def direction(
        self, point: Point, residuals: Residuals, change: Array, allowed: Allowance | None
    ) -> tuple[Point, float]:
        """Newton's direction for a ``change`` in gaps × duals, and its error over ``allowed``."""
        pull = (change - point.bound_duals * residuals.bounds) / point.gaps
        costs = residuals.costs - self.by_variable(self.signs * pull)
        values, solved, error = self.project(residuals.rows, costs, allowed)
        gaps = self.signs * values[self.owners] + residuals.bounds
        duals = (change - point.bound_duals * gaps) / point.gaps
        return Point(values, gaps, solved.dy, duals, solved.activity, solved.prices), error

    def project(
        self, rows: Array, costs: Array, allowed: Allowance | None = None
    ) -> tuple[Array, Solved, float]:
        """The dv and dy with ``[A, -I] dv = rows`` and ``[A, -I]' dy - weights dv = costs``."""
        n, E = self.n, 1.0 / self._weights[self.n :]
        g, h = costs[:n], rows - E * costs[n:]
        solved, error = self.system.solve(g, h), 0.0
        if allowed is not None:
            solved, error = self._refined(solved, g, h, E, allowed)
        # Of the two formulas for a row's step, take the one that does not suffer cancellation.
        slacks = self.xp.where(E > 1.0, solved.activity - rows, -E * (solved.dy + costs[n:]))
        values = self.xp.concat([solved.dx, slacks])
        values[self.fixed] = 0.0
        return values, solved, error

    def _refined(
        self, solved: Solved, g: Array, h: Array, E: Array, allowed: Allowance
    ) -> tuple[Solved, float]:
        """Iterative refinement, while it is needed and helps."""
        xp, D, best, least = self.xp, self._weights[: self.n], solved, np.inf
        for refinement in range(_MOST_REFINEMENTS + 1):
            dual = g + D * solved.dx - solved.prices
            primal = h - solved.activity - E * solved.dy
            misses = primal / xp.maximum(E, 1.0), dual / xp.maximum(D, 1.0)
            error = np.divide(self.fetch(*largest(self.xp, misses)), allowed).max()
            helps = error < 0.5 * least
            best, least = (solved, error) if error < least else (best, least)
            if error <= 1.0 or not helps or refinement == _MOST_REFINEMENTS:
                break
            solved = Solved(*map(operator.add, solved, self.system.solve(dual, primal)))
        return best, least

    def first_point(self) -> Point:
        """Mehrotra's start: least-squares values and duals, moved well inside the bounds."""
        xp, lower, upper, n = self.xp, self.lower, self.upper, self.n
        values, weights = xp.minimum(xp.maximum(lower, 0.0), upper), xp.zeros(lower.size) + 1.0
        weights[self.free], weights[self.fixed] = _FIRST_FREE_WEIGHT, 1 / _FIRST_FREE_WEIGHT
        self.factorize(weights, 1.0)
        values += self.project(values[n:] - self._activity(values), xp.zeros(values.size))[0]
        dual = self.project(xp.zeros(values.size - n), self.cost)[1]
        point = Point(values, self.signs, dual.dy, self.signs, self._activity(values), dual.prices)
        gaps = self.signs * (values[self.owners] - self.bounds)
        duals = self.signs * self.reduced_costs(point)[self.owners]
        duals = xp.where(xp.isfinite(upper - lower)[self.owners], xp.maximum(duals, 0.0), duals)
        gaps, duals = (v + xp.maximum(-1.5 * xp.min(v), 0.0) + _FIRST_MARGIN for v in (gaps, duals))
        product = 0.5 * inner(xp, gaps, duals)
        gaps, duals = gaps + product / xp.sum(duals, axis=0), duals + product / xp.sum(gaps, axis=0)
        return point._replace(gaps=gaps, bound_duals=duals)

    def _activity(self, values: Array) -> Array:
        return self.backend.upload(self.scaled.activity(self.backend.download(values[: self.n])))


def _mean_square(xp: Namespace, some: Array, others: Array) -> Array:
    return (inner(xp, some, some) + inner(xp, others, others)) / (some.size + others.size)
