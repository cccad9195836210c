"""Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rlugpu._backend.interface import Array, Namespace
from rlugpu._start.barrier import Allowance, Barrier, Point, Residuals, inner, largest
from rlugpu_kernels.layout import Floats

_MARGINS = 1e-3, 0.05  # the least and the greatest fraction by which a step stops short of a bound
_ERROR_FRACTION = 0.1  # a direction's allowed error, relative to the residuals
_HOPELESS_ERROR = 10  # this multiple of the allowed error calls for a more precise factor
_CENTRAL = 0.1, 10.0  # a corrector leaves alone the products within these multiples of the target
_STEP_INCREASE = 0.3  # by which a corrector tries to lengthen the step


class Iterate(NamedTuple):
    point: Point
    weights: Array
    typical: float  # see ``Point.typical_weight``
    distances: Floats  # the primal residual, the dual residual and mu
    errors: Floats  # the relative primal residual, dual residual and duality gap

    @property
    def error(self) -> float:
        return self.errors.max()


def iterates(barrier: Barrier, correctors: int) -> Iterator[Iterate]:
    """Yield iterates until the caller stops, or the Newton system raises ``Breakdown``."""
    point = barrier.first_point()
    while True:
        residuals, weights = barrier.residuals(point), barrier.weights(point)
        rows, bounds, dual, costs, mu, typical, values, objective = barrier.fetch(
            *largest(barrier.xp, (*residuals, barrier.cost)),
            barrier.mu(point),
            point.typical_weight(barrier.xp),
            barrier.xp.mean(abs(point.values)),
            inner(barrier.xp, barrier.cost, point.values),
        )
        primal, size, cost_size = max(rows, bounds), 1.0 + values, 1.0 + costs
        gap = mu * point.gaps.size / (1.0 + abs(objective))
        errors = np.array([primal / size, dual / cost_size, gap])
        yield Iterate(point, weights, typical, np.array([primal, dual, mu]), errors)
        harmless = _ERROR_FRACTION * min(gap, 1.0)  # residuals far below the gap hold nothing up
        relative = _ERROR_FRACTION * np.maximum(errors, harmless)
        allowed = relative[0] * size, relative[1] * cost_size
        while True:
            barrier.factorize(weights, typical)
            delta, its_error = _direction(barrier, point, mu, residuals, allowed, correctors)
            if its_error <= _HOPELESS_ERROR or not barrier.system.raise_precision():
                break
        fraction = 1.0 - np.clip(0.1 * gap, *_MARGINS)
        point = point.moved(delta, *_steps(barrier.xp, point, delta, fraction))


def _direction(
    barrier: Barrier,
    point: Point,
    mu: float,
    residuals: Residuals,
    allowed: Allowance,
    correctors: int,
) -> tuple[Point, float]:
    """The corrected direction, and its error as a multiple of what is allowed."""
    xp, products = barrier.xp, point.gaps * point.bound_duals
    predictor, _ = barrier.direction(point, residuals, -products, None)
    predicted = xp.mean(_products_after(point, predictor, *_steps(xp, point, predictor)))
    ratio = xp.minimum(predicted / mu, 1.0)
    target = mu * ratio * ratio * ratio
    change = target - products - predictor.gaps * predictor.bound_duals
    delta, error = barrier.direction(point, residuals, change, allowed)
    if correctors == 0:
        return delta, error
    *steps, target = barrier.fetch(*_steps(xp, point, delta), target)
    least, most = np.multiply(_CENTRAL, target)
    for _ in range(correctors):
        if min(steps) > 0.9:
            break
        reached = _products_after(point, delta, *np.minimum(np.add(steps, _STEP_INCREASE), 1.0))
        change = change + xp.maximum(xp.minimum(xp.maximum(reached, least), most) - reached, -most)
        corrected, its_error = barrier.direction(point, residuals, change, allowed)
        if sum(longer := barrier.fetch(*_steps(xp, point, corrected))) < 1.01 * sum(steps):
            break
        delta, error, steps = corrected, its_error, longer
    return delta, error


def _products_after(point: Point, delta: Point, primal: Array, dual: Array) -> Array:
    return (point.gaps + primal * delta.gaps) * (point.bound_duals + dual * delta.bound_duals)


def _steps(xp: Namespace, point: Point, delta: Point, fraction: float = 1.0) -> list[Array]:
    """The primal and dual step lengths: this fraction of the path to the boundary, at most 1."""
    rates = -xp.min(delta.gaps / point.gaps), -xp.min(delta.bound_duals / point.bound_duals)
    return [fraction / xp.maximum(rate, fraction) for rate in rates]
