"""The problem as an interior method sees it: its points, their residuals, and Newton's direction.

The variables are the columns and then the rows' activities, so that ``[A, -I] v = 0``. Each finite
bound of a variable that is not fixed has a positive gap, and a positive dual.
"""

from typing import NamedTuple, cast

import numpy as np

from rlugpu._interior.newton import NewtonSystem, Solved
from rlugpu._scale.scaling import Scaled
from rlugpu._values.minimization import stacked_bounds
from rlugpu_kernels.layout import Floats

Allowance = tuple[float, float]  # for a direction's error in the rows, and in the costs

_UNBOUND = 0.1  # see ``Barrier.weights``
_HUGE = 1e20
_MOST_REFINEMENTS = 3
_FIRST_FREE_WEIGHT, _FIRST_MARGIN = 1e-3, 0.1


class Point(NamedTuple):
    """Or a direction."""

    values: Floats
    gaps: Floats
    row_duals: Floats
    bound_duals: Floats
    activity: Floats  # A x
    prices: Floats  # A' y

    def moved(self, way: "Point", primal: float, dual: float) -> "Point":
        lengths = primal, primal, dual, dual, primal, dual
        return Point(*(a + t * d for a, d, t in zip(self, way, lengths, strict=True)))

    @property
    def middle(self) -> float:
        """The weight of a variable whose gap and dual are both of a typical size."""
        return self.bound_duals.mean() / self.gaps.mean()

    @property
    def mu(self) -> float:
        """The mean product of a gap and its dual."""
        return inner(self.gaps, self.bound_duals) / self.gaps.size


class Residuals(NamedTuple):
    rows: Floats
    bounds: Floats
    costs: Floats


def inner(a: Floats, b: Floats) -> float:
    """Not by NumPy's BLAS, whose threads would spin against SciPy's."""
    return np.einsum("i,i", a, b)


def largest(values: Floats) -> float:
    return np.abs(values).max(initial=0.0)


class Barrier:
    def __init__(self, scaled: Scaled, system: NewtonSystem) -> None:
        self.scaled, self.system, self.n = scaled, system, scaled.lp.cost.size
        self.lower, self.upper = lower, upper = stacked_bounds(scaled.lp)
        self.cost = np.concatenate([scaled.lp.cost, np.zeros(lower.size - self.n)])
        is_loose = lower < upper
        below, above = (np.flatnonzero(np.isfinite(side) & is_loose) for side in (lower, upper))
        self.owners = np.concatenate([below, above])
        self.signs = np.repeat([1.0, -1.0], [below.size, above.size])
        self.bounds = np.concatenate([lower[below], upper[above]])
        self.fixed = np.flatnonzero(~is_loose)
        self.free = np.flatnonzero(np.isinf(lower) & np.isinf(upper))
        self._weights = np.ones(lower.size)

    def by_variable(self, by_bound: Floats) -> Floats:
        return cast(Floats, np.bincount(self.owners, by_bound, self.cost.size))

    def reduced_costs(self, point: Point) -> Floats:
        return np.concatenate([self.scaled.lp.cost - point.prices, point.row_duals])

    def residuals(self, point: Point) -> Residuals:
        costs = self.reduced_costs(point) - self.by_variable(self.signs * point.bound_duals)
        costs[self.fixed] = 0.0
        bounds = self.signs * (point.values[self.owners] - self.bounds) - point.gaps
        return Residuals(point.values[self.n :] - point.activity, bounds, costs)

    def weights(self, point: Point) -> Floats:
        """How firmly each variable is held: its duals over its gaps.

        A free variable is held as if by a bound far beyond its own size, and a fixed one as if its
        reduced cost were far larger. That only slows the steps, and does not move the solution.
        """
        weights, slight = self.by_variable(point.bound_duals / point.gaps), _UNBOUND * point.mu
        values, duals = point.values[self.free], self.reduced_costs(point)[self.fixed]
        weights[self.free] = slight / (values * values + _mean_square(point.gaps, values))
        weights[self.fixed] = (duals * duals + _mean_square(point.bound_duals, duals)) / slight
        return weights.clip(1 / _HUGE, _HUGE)

    def factorize(self, weights: Floats, middle: float) -> None:
        self._weights = weights
        self.system.factorize(weights[: self.n], 1.0 / weights[self.n :], middle)

    def direction(
        self, point: Point, residuals: Residuals, change: Floats, allowed: Allowance | None
    ) -> tuple[Point, float]:
        """Newton's, for this ``change`` in the products. And its error over what is ``allowed``."""
        pull = (change - point.bound_duals * residuals.bounds) / point.gaps
        costs = residuals.costs - self.by_variable(self.signs * pull)
        values, solved, error = self.project(residuals.rows, costs, allowed)
        gaps = self.signs * values[self.owners] + residuals.bounds
        duals = (change - point.bound_duals * gaps) / point.gaps
        return Point(values, gaps, solved.dy, duals, solved.activity, solved.prices), error

    def project(
        self, rows: Floats, costs: Floats, allowed: Allowance | None = None
    ) -> tuple[Floats, Solved, float]:
        """The dv and dy with ``[A, -I] dv = rows`` and ``[A, -I]' dy - weights dv = costs``."""
        n, eased = self.n, 1.0 / self._weights[self.n :]
        g, h = costs[:n], rows - eased * costs[n:]
        solved, error = self.system.solve(g, h), 0.0
        if allowed is not None:
            solved, error = self._refined(solved, g, h, eased, allowed)
        # Each formula for a row's step cancels where the other does not.
        slacks = np.where(eased > 1.0, solved.activity - rows, -eased * (solved.dy + costs[n:]))
        values = np.concatenate([solved.dx, slacks])
        values[self.fixed] = 0.0
        return values, solved, error

    def _refined(
        self, solved: Solved, g: Floats, h: Floats, eased: Floats, allowed: Allowance
    ) -> tuple[Solved, float]:
        """Iterative refinement, while it is needed and helps."""
        held, best, least = self._weights[: self.n], solved, np.inf
        for refinement in range(_MOST_REFINEMENTS + 1):
            dual = g + held * solved.dx - solved.prices
            primal = h - solved.activity - eased * solved.dy
            error = np.maximum(
                largest(primal / np.maximum(eased, 1.0)) / allowed[0],
                largest(dual / np.maximum(held, 1.0)) / allowed[1],
            )
            helps = error < 0.5 * least
            best, least = (solved, error) if error < least else (best, least)
            if error <= 1.0 or not helps or refinement == _MOST_REFINEMENTS:
                break
            solved = Solved(*map(np.add, solved, self.system.solve(dual, primal)))
        return best, least

    def first_point(self) -> Point:
        """Mehrotra's: least squares for the values and the duals, moved well inside the bounds."""
        lower, upper, n = self.lower, self.upper, self.n
        values = np.clip(0.0, lower, upper)
        weights = np.ones(values.size)
        weights[self.free], weights[self.fixed] = _FIRST_FREE_WEIGHT, 1 / _FIRST_FREE_WEIGHT
        self.factorize(weights, 1.0)
        rows = values[n:] - self.scaled.activity(values[:n])
        values += self.project(rows, np.zeros(values.size))[0]
        row_duals = self.project(np.zeros(rows.size), self.cost)[1].dy
        sums = self.scaled.activity(values[:n]), self.scaled.prices(row_duals)
        point = Point(values, self.signs, row_duals, self.signs, *sums)
        gaps = self.signs * (values[self.owners] - self.bounds)
        duals = self.signs * self.reduced_costs(point)[self.owners]
        is_paired = np.isfinite(upper - lower)[self.owners]
        duals[is_paired] = np.maximum(duals[is_paired], 0.0)
        gaps, duals = (v + max(-1.5 * v.min(), 0.0) + _FIRST_MARGIN for v in (gaps, duals))
        product = 0.5 * inner(gaps, duals)
        gaps, duals = gaps + product / duals.sum(), duals + product / gaps.sum()
        return point._replace(gaps=gaps, bound_duals=duals)


def _mean_square(some: Floats, others: Floats) -> float:
    return (inner(some, some) + inner(others, others)) / (some.size + others.size)
