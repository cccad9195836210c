"""Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rlugpu._backend.interface import Array, Namespace
from rlugpu._start.barrier import Allowance, Barrier, Point, Residuals, inner, largest
from rlugpu_kernels.layout import Floats

_MARGINS = 1e-3, 0.05  # the least and the most share by which a step stays off the boundary
_ERROR_SHARE = 0.1  # of the residuals, that a direction's own error may be
_HOPELESS_ERROR = 10  # times that
_CENTRAL = 0.1, 10.0  # the products that a corrector leaves alone, over the target
_AMBITION = 0.3  # by which a corrector tries to lengthen the step


class Iterate(NamedTuple):
    """The residuals of the rows and of the costs, and the gap: each absolute, and relative."""

    point: Point
    weights: Array
    middle: float
    distances: Floats
    errors: Floats

    @property
    def error(self) -> float:
        return self.errors.max()


def iterates(barrier: Barrier, correctors: int) -> Iterator[Iterate]:
    """Without end, but for a ``Breakdown``: the caller says when to stop."""
    point = barrier.first_point()
    while True:
        residuals, weights = barrier.residuals(point), barrier.weights(point)
        rows, bounds, dual, costs, mu, middle, values, objective = barrier.fetch(
            *map(largest, (*residuals, barrier.cost)),
            point.mu,
            point.middle,
            abs(point.values).mean(),
            inner(barrier.cost, point.values),
        )
        primal, size, cost_size = max(rows, bounds), 1.0 + values, 1.0 + costs
        gap = mu * point.gaps.size / (1.0 + abs(objective))
        errors = np.array([primal / size, dual / cost_size, gap])
        yield Iterate(point, weights, middle, np.array([primal, dual, mu]), errors)
        harmless = _ERROR_SHARE * min(gap, 1.0)  # residuals far below the gap hold nothing up
        shares = _ERROR_SHARE * np.maximum(errors, harmless)
        allowed = shares[0] * size, shares[1] * cost_size
        while True:
            barrier.factorize(weights, middle)
            way, its_error = _direction(barrier, point, mu, residuals, allowed, correctors)
            if its_error <= _HOPELESS_ERROR or not barrier.system.raise_precision():
                break
        share = 1.0 - np.clip(0.1 * gap, *_MARGINS)
        point = point.moved(way, *_steps(barrier.xp, point, way, share))


def _direction(
    barrier: Barrier,
    point: Point,
    mu: float,
    residuals: Residuals,
    allowed: Allowance,
    correctors: int,
) -> tuple[Point, float]:
    """And its error, over what is allowed."""
    xp, products = barrier.xp, point.gaps * point.bound_duals
    predictor, _ = barrier.direction(point, residuals, -products, None)
    predicted = _products_after(point, predictor, *_steps(xp, point, predictor)).mean()
    share = xp.minimum(predicted / mu, 1.0)
    target = mu * share * share * share
    change = target - products - predictor.gaps * predictor.bound_duals
    way, error = barrier.direction(point, residuals, change, allowed)
    if correctors == 0:
        return way, error
    *steps, target = barrier.fetch(*_steps(xp, point, way), target)
    least, most = np.multiply(_CENTRAL, target)
    for _ in range(correctors):
        if min(steps) > 0.9:
            break
        reached = _products_after(point, way, *np.minimum(np.add(steps, _AMBITION), 1.0))
        change = change + xp.maximum(reached.clip(least, most) - reached, -most)
        corrected, its_error = barrier.direction(point, residuals, change, allowed)
        if sum(longer := barrier.fetch(*_steps(xp, point, corrected))) < 1.01 * sum(steps):
            break
        way, error, steps = corrected, its_error, longer
    return way, error


def _products_after(point: Point, way: Point, primal: Array, dual: Array) -> Array:
    return (point.gaps + primal * way.gaps) * (point.bound_duals + dual * way.bound_duals)


def _steps(xp: Namespace, point: Point, way: Point, share: float = 1.0) -> list[Array]:
    """The primal and the dual one: this share of the way to the boundary, and at most 1."""
    rates = -(way.gaps / point.gaps).min(), -(way.bound_duals / point.bound_duals).min()
    return [share / xp.maximum(rate, share) for rate in rates]
