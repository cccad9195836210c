"""Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rlugpu._interior.barrier import Allowance, Barrier, Point, Residuals, inner, largest
from rlugpu_kernels.layout import Floats

_MARGINS = 1e-3, 0.05  # the least and the most share by which a step stays off the boundary
_ERROR_SHARE = 0.1  # of the residuals, that a direction's own error may be
_HOPELESS_ERROR = 10  # times that
_CENTRAL = 0.1, 10.0  # the products that a corrector leaves alone, over the target
_AMBITION = 0.3  # by which a corrector tries to lengthen the step


class Iterate(NamedTuple):
    """The residuals of the rows and of the costs, and the gap: each absolute, and relative."""

    point: Point
    weights: Floats
    distances: Floats
    errors: Floats

    @property
    def error(self) -> float:
        return self.errors.max()


def iterates(barrier: Barrier, correctors: int) -> Iterator[Iterate]:
    """Without end, but for a ``Breakdown``: the caller says when to stop."""
    point, cost_size = barrier.first_point(), 1.0 + largest(barrier.cost)
    while True:
        residuals, weights, mu = barrier.residuals(point), barrier.weights(point), point.mu
        size = 1.0 + np.abs(point.values).mean()
        primal = max(largest(residuals.rows), largest(residuals.bounds))
        dual = largest(residuals.costs)
        gap = mu * point.gaps.size / (1.0 + abs(inner(barrier.cost, point.values)))
        errors = np.array([primal / size, dual / cost_size, gap])
        yield Iterate(point, weights, np.array([primal, dual, mu]), errors)
        harmless = _ERROR_SHARE * min(gap, 1.0)  # residuals far below the gap hold nothing up
        shares = _ERROR_SHARE * np.maximum(errors, harmless)
        allowed = shares[0] * size, shares[1] * cost_size
        while True:
            barrier.factorize(weights, point.middle)
            way, its_error = _direction(barrier, point, residuals, allowed, correctors)
            if its_error <= _HOPELESS_ERROR or not barrier.system.sharpen():
                break
        point = point.moved(way, *_steps(point, way, 1.0 - np.clip(0.1 * gap, *_MARGINS)))


def _direction(
    barrier: Barrier, point: Point, residuals: Residuals, allowed: Allowance, correctors: int
) -> tuple[Point, float]:
    """And its error, over what is allowed."""
    products, mu = point.gaps * point.bound_duals, point.mu
    predictor, _ = barrier.direction(point, residuals, -products, None)
    predicted = _products_after(point, predictor, *_steps(point, predictor)).mean()
    target = mu * min(predicted / mu, 1.0) ** 3
    change = target - products - predictor.gaps * predictor.bound_duals
    way, error = barrier.direction(point, residuals, change, allowed)
    steps, (least, most) = _steps(point, way), np.multiply(_CENTRAL, target)
    for _ in range(correctors):
        if steps.min() > 0.9:
            break
        reached = _products_after(point, way, *np.minimum(steps + _AMBITION, 1.0))
        change = change + np.maximum(reached.clip(least, most) - reached, -most)
        corrected, its_error = barrier.direction(point, residuals, change, allowed)
        if (longer := _steps(point, corrected)).sum() < 1.01 * steps.sum():
            break
        way, error, steps = corrected, its_error, longer
    return way, error


def _products_after(point: Point, way: Point, primal: float, dual: float) -> Floats:
    return (point.gaps + primal * way.gaps) * (point.bound_duals + dual * way.bound_duals)


def _steps(point: Point, way: Point, share: float = 1.0) -> Floats:
    """The primal and the dual one: this share of the way to the boundary, and at most 1."""
    rates = -(way.gaps / point.gaps).min(), -(way.bound_duals / point.bound_duals).min()
    return share / np.maximum(rates, share)
