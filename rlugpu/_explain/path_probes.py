"""Certified solves at single values of the parameter, and what follows from them alone."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rlugpu._api.solve import solve
from rlugpu._backend.devices import to_host
from rlugpu._explain.path_line import Line
from rlugpu._lp.basis import Basis
from rlugpu._lp.matrix import values_and_magnitudes
from rlugpu._lp.minimization import BASIC, stacked_bounds
from rlugpu._lp.options import DEFAULT_TOLERANCE
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import CERTIFIED_STATUSES, Result, Status
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu_kernels.certify.bounds import primal_unit
from rlugpu_kernels.layout import RAY_ROUNDING, Floats

_MOST_CUTS = 1000
_MOST_PROBES = 100  # per row and column, in one call of ``between``
AGREEMENT = 1e-8  # the objective's relative accuracy
_ROUNDING = 4e-15  # the relative error of t, and of a sum relative to the magnitudes of its terms
_TOLERANCE = 1e-10
_GRACE = 0.1  # seconds, and as much for each second so far, for the last check of a stopped path
Keywords = dict[str, Any]  # checked ``SolveOptions``, to be merged with others and passed on
TIGHT: Keywords = {"primal_tolerance": _TOLERANCE, "dual_tolerance": _TOLERANCE}


class Point(NamedTuple):
    """A solve at t. Its tangent, of slope ``slope``, bounds the optimal cost at every other t."""

    t: float
    result: Result
    slope: float
    error: float  # what the solve's tolerances allow in ``cost``
    terms: tuple[float, float]  # the summed magnitudes in the tangent's value at 0, and its slope

    @property
    def cost(self) -> float:
        return self.result.objective

    @property
    def noise(self) -> float:
        """The uncertainty of ``cost``."""
        return self.error + self.rounding(self.t)

    def rounding(self, t: float) -> float:
        """How far the rounding of t and of the problem at t can move the tangent there."""
        return _ROUNDING * (self.terms[0] + abs(t) * self.terms[1])

    def touches(self, *others: "Point") -> bool:
        """Whether the tangent passes through these optima, and so is the optimum between them.

        The optimal cost is convex or concave, so it lies between any tangent and the chord.
        """
        for other in others:
            allowed, own = other.error + self.rounding(other.t), other.rounding(other.t)
            # A steeper point's rounding does not count: at a far bound it would hide a flat piece.
            if abs(other.slope - self.slope) * max(abs(other.t), abs(self.t)) <= own:
                allowed += own
            if not abs(other.cost - self.cost - self.slope * (other.t - self.t)) <= allowed:
                return False
        return True


class PointSolver:
    """Solves at given t, within the path's limits. An inconclusive solve raises ``Stop``."""

    def __init__(self, line: Line, options: Keywords, monitor: Monitor) -> None:
        self.line, self._options, self.monitor = line, options, monitor

    def at(
        self, t: float, basis: Basis | None = None, is_last: bool = False, is_tight: bool = True
    ) -> Point:
        """``is_last`` allows a moment past the limits, to keep what a stopped path has found."""
        lp, monitor = self.line.at(t), self.monitor
        warm: Keywords = {} if basis is None else {"basis": basis, "start": "auto"}
        tight = TIGHT if is_tight else {}
        # After a numerical error, try from scratch, and then under the usual tolerances.
        for tolerances, start in (tight, warm), (tight, {}), ({}, warm):
            limits: Keywords = monitor.limits_left()
            if is_last:
                grace = _GRACE * (1 + monitor.limits.elapsed())
                limits = {"time_limit": limits["time_limit"] + grace}
            result = solve(Problem._of(*lp), **tolerances | self._options | limits | start)
            monitor.counts.iterations += result.iterations
            if result.status != Status.NUMERICAL_ERROR:
                break
        if result.status not in CERTIFIED_STATUSES:
            raise Stop(result.status)
        line, x = self.line, to_host(result.x)
        if line.moves_costs:
            weights, fixed, rates = x, line.lp.cost, line.cost_rates
        else:
            weights = np.r_[to_host(result.reduced_costs), to_host(result.row_duals)]
            values, (lower, upper) = np.r_[x, to_host(result.row_values)], stacked_bounds(lp)
            # A dual prices the active bound: round-off in its sign must not select a far one.
            is_nearer = np.abs(values - lower) < np.abs(upper - values)
            is_lower = np.where(upper - lower > _ROUNDING * np.abs(values), is_nearer, weights > 0)
            rates = np.where(is_lower, line.bound_rates[0], line.bound_rates[1])
            fixed = values - t * rates
        slope, sizes = weights @ rates, np.abs(weights)
        terms = float(sizes @ np.abs(fixed)), float(sizes @ np.abs(rates))
        # Near zero, the certificate measures the objective in this unit.
        unit = primal_unit(*lp.vectors[1:], lp.matrix.norms, DEFAULT_TOLERANCE)
        unit *= min(float(np.abs(lp.cost).max(initial=0.0)), 1.0) or 1.0
        error = AGREEMENT * abs(result.objective) + _TOLERANCE * unit
        return Point(float(t), result, float(slope), error, terms)

    def first_inside(self, start: float, end: float) -> Point | None:
        """The point nearest ``start`` whose status is not ``line.outside``, or None up to ``end``.

        Each ray rules out as long an interval as it can, as in Newton's method on a polygon.
        """
        line, t, basis, nudge = self.line, start, None, 0.0
        outside, way = line.outside, np.sign(end - start)
        for _ in range(_MOST_CUTS):
            try:
                point = self.at(t, basis, is_tight=False)
                if point.result.status != outside:  # the usual tolerances may hide that it is
                    point = self.at(t, point.result.basis)
            except Stop as stop:
                # On the very edge, rounding may leave a solve without a verdict: go a little on.
                nudge = 2 * max(nudge, math.ulp(t))
                is_near = nudge <= DEFAULT_TOLERANCE * abs(t) and t != end
                if stop.status != Status.NUMERICAL_ERROR or not is_near:
                    raise
                t += way * min(nudge, abs(end - t))
                continue
            if point.result.status != outside:
                return point
            margin, rate, terms = self._ray_margin(point)
            if t == end or rate * way >= 0:
                return None
            # The root is found from the origin, since a step from a distant t would be inexact.
            root = line.origin - margin / rate
            least = max(nudge, 1e-15 * (abs(t) + terms / abs(rate)) or 1e-15 * abs(end))
            if way * (root - t) <= nudge:  # the ray has no more to say
                root, nudge = t + way * least, 4 * least
            t, basis = root if way * (end - root) > 0 else end, point.result.basis
        raise Stop(Status.NUMERICAL_ERROR)

    def _ray_margin(self, point: Point) -> tuple[float, float, float]:
        """The ray's margin of proof at the origin, its derivative in t, and its terms' size."""
        line, ray = self.line, to_host(point.result.ray)
        if point.result.status == Status.UNBOUNDED:
            weights, values, rates = -ray, line.lp.cost, line.cost_rates
        else:
            # A price that cancels leaves round-off, which a far bound would magnify.
            prices, sizes = values_and_magnitudes(line.lp.matrix.T, ray)
            is_basic = point.result.basis.column_status == BASIC
            noise = np.where(is_basic, _TOLERANCE, RAY_ROUNDING) * sizes
            weights = np.r_[-prices * (np.abs(prices) > noise), ray]
            values, rates = (
                _selected(weights, own) for own in (stacked_bounds(line.lp), line.bound_rates)
            )
        return weights @ values, weights @ rates, np.abs(weights) @ np.abs(values)

    def between(self, left: Point, right: Point) -> Iterator[tuple[Point, Point]]:
        """Yield the end of each straight stretch up to ``right``, and a point that ``touches`` it.

        Eisner and Severance's method solves where two tangents meet. It is slow, but all certified.
        """
        ahead = [right]
        for _ in range(_MOST_PROBES * (10 + sum(self.line.lp.matrix.shape))):
            end = ahead[-1]
            flat, steep = sorted((left, end), key=lambda point: abs(point.slope))
            is_unresolved = end.t - left.t <= _ROUNDING / 4 * max(abs(left.t), abs(end.t))
            if (is_flat := flat.touches(steep)) or steep.touches(flat) or is_unresolved:
                yield (left := ahead.pop()), flat if is_flat else steep
                if not ahead:
                    return
                continue
            ahead.append(self.at(_tangents_meet(left, end), left.result.basis))
            if ahead[-1].result.status != Status.OPTIMAL:
                break
        raise Stop(Status.NUMERICAL_ERROR)


def _selected(weights: Floats, bounds: Floats) -> Floats:
    """The lower bound for a positive weight and else the upper, or zero if that is infinite."""
    sides = np.where(weights > 0, *bounds)
    return np.where(np.isfinite(sides), sides, 0.0)


def _tangents_meet(left: Point, right: Point) -> float:
    """The t at which the two tangents meet, kept clear of both ends; failing that, the midpoint."""
    span, rise = right.t - left.t, right.cost - left.cost
    misses = rise - left.slope * span, right.slope * span - rise
    fraction = misses[1] / sum(misses) if misses[0] * misses[1] > 0 else 0.5
    margin = max(1e-3 * span, math.ulp(max(abs(left.t), abs(right.t))))
    return min(max(left.t + span * fraction, left.t + margin), right.t - margin)
