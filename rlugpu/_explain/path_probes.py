"""Certified solves at single values of the parameter, and what follows from them alone."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rlugpu._api.solve import solve
from rlugpu._backend.devices import to_host
from rlugpu._explain.path_line import Line
from rlugpu._lp.basis import Basis
from rlugpu._lp.minimization import stacked_bounds
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import CERTIFIED_STATUSES, Result, Status
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu_kernels.layout import Floats

_MOST_CUTS = 1000
_MOST_PROBES = 100  # per row and column, in one call of ``between``
_AGREEMENT = 1e-8  # the objective's accuracy, relative to the magnitudes of its terms
Keywords = dict[str, Any]  # checked ``SolveOptions``, to be merged with others and passed on
_TIGHT: Keywords = {"primal_tolerance": 1e-10, "dual_tolerance": 1e-10}


class Point(NamedTuple):
    """A solve at t. ``slope`` is a subgradient in t of ``cost``, whose error bound is ``noise``."""

    t: float
    result: Result
    slope: float
    noise: float

    @property
    def cost(self) -> float:
        return self.result.objective


class PointSolver:
    """Solves at given t, within the path's limits. An inconclusive solve raises ``Stop``."""

    def __init__(self, line: Line, options: Keywords, monitor: Monitor) -> None:
        self.line, self._options, self.monitor = line, options, monitor

    def at(
        self, t: float, basis: Basis | None = None, is_limited: bool = True, is_tight: bool = True
    ) -> Point:
        lp, monitor = self.line.at(t), self.monitor
        options: Keywords = self._options | (monitor.limits_left() if is_limited else {})
        if basis is not None:
            options |= {"basis": basis, "start": "auto"}
        for tolerances in [_TIGHT] * is_tight + [{}]:
            result = solve(Problem._of(*lp), **tolerances | options)
            monitor.counts.iterations += result.iterations
            if result.status != Status.NUMERICAL_ERROR:
                break
        if result.status not in CERTIFIED_STATUSES:
            raise Stop(result.status)
        x = to_host(result.x)
        duals = np.r_[to_host(result.reduced_costs), to_host(result.row_duals)]
        slope = self.line.cost_rates @ x + _priced(duals, self.line.bound_rates)
        values = np.r_[x, to_host(result.row_values)]
        rounding = np.abs(duals) @ np.abs(values) + abs(t * slope)
        noise = _AGREEMENT * np.abs(lp.cost) @ np.abs(x) + 1e-14 * rounding
        return Point(float(t), result, float(slope), float(noise))

    def first_inside(self, start: float, end: float) -> Point | None:
        """The point nearest ``start`` whose status is not ``line.outside``, or None up to ``end``.

        Each ray rules out as long an interval as it can, as in Newton's method on a polygon.
        """
        line, t, basis, nudge = self.line, start, None, 1e-15 * (abs(start) + abs(end))
        outside, way = line.outside, np.sign(end - start)
        for _ in range(_MOST_CUTS):
            point = self.at(t, basis, is_tight=False)
            if point.result.status != outside:  # under the usual tolerances, it may be just outside
                point = self.at(t, point.result.basis)
            if point.result.status != outside:
                return point
            margin, rate = self._ray_margin(point)
            if t == end or rate * way >= 0:
                return None
            if (step := margin / abs(rate)) < nudge:
                step, nudge = nudge, 4 * nudge
            t, basis = t + way * step if step < abs(end - t) else end, point.result.basis
        raise Stop(Status.NUMERICAL_ERROR)

    def _ray_margin(self, point: Point) -> tuple[float, float]:
        """By how much the point's ray proves its status, and the derivative of that in t."""
        lp, ray = self.line.at(point.t), to_host(point.result.ray)
        if point.result.status == Status.UNBOUNDED:
            return -lp.cost @ ray, -self.line.cost_rates @ ray
        weights = np.r_[-lp.matrix.T.times(ray), ray]
        return _priced(weights, stacked_bounds(lp)), _priced(weights, self.line.bound_rates)

    def between(self, left: Point, right: Point) -> Iterator[Point]:
        """Yield the breakpoints in order, and then ``right``, by Eisner and Severance's method.

        It solves where two tangents meet. The objective is convex or concave, so it is straight
        where that point, or else the middle, is on the chord. This is slow, but all is certified.
        """
        ahead, kept, last = [right], left, left
        for _ in range(_MOST_PROBES * (10 + sum(self.line.lp.matrix.shape))):
            if last.t < (t := _tangents_meet(last, ahead[-1])) < ahead[-1].t:
                if (point := self.at(t, last.result.basis)).result.status != Status.OPTIMAL:
                    break
                if bends(last, point, ahead[-1]):
                    ahead.append(point)
                    continue
            if last is not kept and bends(kept, last, ahead[-1]):
                yield (kept := last)
            if (last := ahead.pop()) is right:
                yield right
                return
        raise Stop(Status.NUMERICAL_ERROR)


def _priced(weights: Floats, bounds: Floats) -> float:
    """The weighted sum of finite bounds: the lower for a positive weight, and else the upper."""
    sides = np.where(weights > 0, *bounds)
    return float(weights @ np.where(np.isfinite(sides), sides, 0.0))


def _tangents_meet(left: Point, right: Point) -> float:
    """The t at which the two tangents meet, or the midpoint if that is too near an end."""
    span, rise = right.t - left.t, right.cost - left.cost
    misses = rise - left.slope * span, right.slope * span - rise
    fraction = misses[1] / sum(misses) if misses[0] * misses[1] > 0 else 0.0
    return left.t + span * (fraction if 1e-3 < fraction < 1 - 1e-3 else 0.5)


def bends(left: Point, middle: Point, right: Point) -> bool:
    chord = np.interp(middle.t, (left.t, right.t), (left.cost, right.cost))
    return bool(abs(middle.cost - chord) > middle.noise)
