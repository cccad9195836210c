"""The problem as an interior method sees it: its points, their residuals, and Newton's direction.

The variables are the columns and then the rows' activities, so that ``[A, -I] v = 0``. Each finite
bound of a variable that is not fixed has a positive gap, and a positive dual.

Vectors and single numbers stay on the matrix's device. Only ``fetch`` waits for it.
"""

import operator
from typing import NamedTuple

import numpy as np

from rlugpu._backend.interface import Array
from rlugpu._lp.minimization import stacked_bounds
from rlugpu._presolve.scaling import Scaled
from rlugpu._start.newton import NewtonSystem, Solved

Allowance = tuple[float, float]  # for a direction's error in the rows, and in the costs

_UNBOUND = 0.1  # see ``Barrier.weights``
_HUGE = 1e20
_MOST_REFINEMENTS = 3
_FIRST_FREE_WEIGHT, _FIRST_MARGIN = 1e-3, 0.1


class Point(NamedTuple):
    """Or a direction."""

    values: Array
    gaps: Array
    row_duals: Array
    bound_duals: Array
    activity: Array  # A x
    prices: Array  # A' y

    def moved(self, way: "Point", primal: Array, dual: Array) -> "Point":
        lengths = primal, primal, dual, dual, primal, dual
        return Point(*(a + t * d for a, d, t in zip(self, way, lengths, strict=True)))

    @property
    def middle(self) -> Array:
        """The weight of a variable whose gap and dual are both of a typical size."""
        return self.bound_duals.mean() / self.gaps.mean()

    @property
    def mu(self) -> Array:
        """The mean product of a gap and its dual."""
        return inner(self.gaps, self.bound_duals) / self.gaps.size


class Residuals(NamedTuple):
    rows: Array
    bounds: Array
    costs: Array


def inner(a: Array, b: Array) -> Array:
    """Not by NumPy's BLAS, whose threads would spin against SciPy's."""
    return (a * b).sum()


def largest(values: Array) -> Array:
    return abs(values).max()


class Barrier:
    def __init__(self, scaled: Scaled, system: NewtonSystem) -> None:
        self.scaled, self.system, self.n = scaled, system, scaled.lp.cost.size
        self.backend = scaled.lp.matrix.backend
        self.xp, upload, (lower, upper) = (
            self.backend.xp,
            self.backend.upload,
            stacked_bounds(scaled.lp),
        )
        is_loose = lower < upper
        below, above = (np.flatnonzero(np.isfinite(side) & is_loose) for side in (lower, upper))
        self.lower, self.upper = upload(lower), upload(upper)
        self.cost = upload(np.concatenate([scaled.lp.cost, np.zeros(lower.size - self.n)]))
        self.owners = upload(np.concatenate([below, above]))
        self.signs = upload(np.repeat([1.0, -1.0], [below.size, above.size]))
        self.bounds = upload(np.concatenate([lower[below], upper[above]]))
        self.fixed = upload(np.flatnonzero(~is_loose))
        self.free = upload(np.flatnonzero(np.isinf(lower) & np.isinf(upper)))
        places = np.full((2, lower.size), self.owners.size)  # of each variable's two bounds, if any
        places[0, below], places[1, above] = np.split(np.arange(self.owners.size), [below.size])
        self._places, self._by_bound = upload(places), self.xp.zeros(self.owners.size + 1)
        self._weights: Array = None

    def fetch(self, *numbers: Array) -> list[np.float64]:
        return list(self.backend.download(self.xp.stack(list(numbers))))

    def by_variable(self, by_bound: Array) -> Array:
        self._by_bound[:-1] = by_bound
        both = self._by_bound.take(self._places)
        return both[0] + both[1]

    def reduced_costs(self, point: Point) -> Array:
        return self.xp.concat([self.cost[: self.n] - point.prices, point.row_duals])

    def residuals(self, point: Point) -> Residuals:
        costs = self.reduced_costs(point) - self.by_variable(self.signs * point.bound_duals)
        costs[self.fixed] = 0.0
        bounds = self.signs * (point.values[self.owners] - self.bounds) - point.gaps
        return Residuals(point.values[self.n :] - point.activity, bounds, costs)

    def weights(self, point: Point) -> Array:
        """How firmly each variable is held: its duals over its gaps.

        A free variable is held as if by a bound far beyond its own size, and a fixed one as if its
        reduced cost were far larger. That only slows the steps, and does not move the solution.
        """
        weights, slight = self.by_variable(point.bound_duals / point.gaps), _UNBOUND * point.mu
        if self.free.size:
            values = point.values[self.free]
            weights[self.free] = slight / (values * values + _mean_square(point.gaps, values))
        if self.fixed.size:
            duals = self.reduced_costs(point)[self.fixed]
            weights[self.fixed] = (duals * duals + _mean_square(point.bound_duals, duals)) / slight
        return weights.clip(1 / _HUGE, _HUGE)

    def factorize(self, weights: Array, middle: float) -> None:
        self._weights = weights
        self.system.factorize(weights[: self.n], 1.0 / weights[self.n :], middle)

    def direction(
        self, point: Point, residuals: Residuals, change: Array, allowed: Allowance | None
    ) -> tuple[Point, float]:
        """Newton's, for this ``change`` in the products. And its error over what is ``allowed``."""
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
        n, eased = self.n, 1.0 / self._weights[self.n :]
        g, h = costs[:n], rows - eased * costs[n:]
        solved, error = self.system.solve(g, h), 0.0
        if allowed is not None:
            solved, error = self._refined(solved, g, h, eased, allowed)
        # Each formula for a row's step cancels where the other does not.
        slacks = self.xp.where(
            eased > 1.0, solved.activity - rows, -eased * (solved.dy + costs[n:])
        )
        values = self.xp.concat([solved.dx, slacks])
        values[self.fixed] = 0.0
        return values, solved, error

    def _refined(
        self, solved: Solved, g: Array, h: Array, eased: Array, allowed: Allowance
    ) -> tuple[Solved, float]:
        """Iterative refinement, while it is needed and helps."""
        xp, held, best, least = self.xp, self._weights[: self.n], solved, np.inf
        for refinement in range(_MOST_REFINEMENTS + 1):
            dual = g + held * solved.dx - solved.prices
            primal = h - solved.activity - eased * solved.dy
            misses = primal / xp.maximum(eased, 1.0), dual / xp.maximum(held, 1.0)
            error = np.divide(self.fetch(*map(largest, misses)), allowed).max()
            helps = error < 0.5 * least
            best, least = (solved, error) if error < least else (best, least)
            if error <= 1.0 or not helps or refinement == _MOST_REFINEMENTS:
                break
            solved = Solved(*map(operator.add, solved, self.system.solve(dual, primal)))
        return best, least

    def first_point(self) -> Point:
        """Mehrotra's: least squares for the values and the duals, moved well inside the bounds."""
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
        gaps, duals = (v + xp.maximum(-1.5 * v.min(), 0.0) + _FIRST_MARGIN for v in (gaps, duals))
        product = 0.5 * inner(gaps, duals)
        gaps, duals = gaps + product / duals.sum(), duals + product / gaps.sum()
        return point._replace(gaps=gaps, bound_duals=duals)

    def _activity(self, values: Array) -> Array:
        return self.backend.upload(self.scaled.activity(self.backend.download(values[: self.n])))


def _mean_square(some: Array, others: Array) -> Array:
    return (inner(some, some) + inner(others, others)) / (some.size + others.size)
