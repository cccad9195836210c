"""Following a path from its first optimum to its last, by pivots that certified solves check."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._explain.path_frame import Frame
from rlugpu._explain.path_history import History
from rlugpu._explain.path_line import Line
from rlugpu._explain.path_probes import Point, PointSolver, bends
from rlugpu._explain.path_tangent import Tangent
from rlugpu._lp.minimization import Start
from rlugpu._lp.result import Status
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.pivot_loop import Restart
from rlugpu._simplex.tableau import Tableau

_CHECK_ALL_ENTRIES = 2_000  # entries of A up to which a solve costs little more than a pivot
_WIDE_SPREAD = 1e5  # largest over median entry or cost, from which tolerances may mislead
_CHECK_SPACING = 32  # otherwise, check whenever the breakpoints have multiplied by this
_DETOUR = 1 / 64  # the fraction of the path covered by solves alone after the pivots fail
_CARRIED = 1e-4  # the fraction of a point's noise that summed slopes carry to the next point
_SAME = 1e-12  # relative tolerance within which two breakpoints, or two slopes, are equal


def _needs_every_check(line: Line) -> bool:
    if math.prod(line.lp.matrix.shape) <= _CHECK_ALL_ENTRIES:
        return True
    parts = line.lp.matrix.by_rows()[2], line.lp.cost, line.cost_rates
    magnitudes = (np.abs(part[part != 0]) for part in parts)
    return any(own.size and own.max() >= _WIDE_SPREAD * np.median(own) for own in magnitudes)


class Follower:
    """Records breakpoints by pivoting, and by probing with full solves where the pivots fail.

    ``_reached`` is the last point that a solve confirmed, and breakpoint number ``_confirmed``.
    """

    def __init__(
        self, frame: Frame, solver: PointSolver, history: History, on_breakpoint: Callable[[], None]
    ) -> None:
        self._frame, self._solver, self._history = frame, solver, history
        self._on_breakpoint, self._confirmed = on_breakpoint, 1
        self._doubted_up_to, self._checks_all = -np.inf, _needs_every_check(frame.given)
        self._probed: tuple[Point, Point] | tuple[None, None] = None, None  # the last probed piece

    def follow(self, first: Point, last: Point) -> None:
        self._reached, history = first, self._history
        while self._reached.t < last.t:
            self._pivot(last)
            if (left := self._reached).t == last.t:
                return
            is_tiny = last.t - left.t <= 1e-9 * abs(last.t) and len(history.t) > 1
            if is_tiny and abs(last.cost - left.cost) <= last.noise:
                history.lengthen(last.t, last.cost)
                return
            t = max(self._doubted_up_to, left.t + _DETOUR * (last.t - first.t))
            right = self._solver.at(t, left.result.basis) if left.t < t < last.t else last
            if right.result.status != Status.OPTIMAL:
                raise Stop(Status.NUMERICAL_ERROR)
            self._probe(right)

    def _probe(self, right: Point) -> None:
        """Record the breakpoints up to ``right`` by solves, merging probed pieces of one slope."""
        history = self._history
        for point in self._solver.between(self._reached, right):
            begin, end = self._probed
            if begin and end is self._reached and not bends(begin, self._reached, point):
                history.lengthen(point.t, point.cost)
            else:
                begin = self._reached
                history.extend(point.t, point.cost, has_basis=False)
            self._reached, self._confirmed, self._probed = point, len(history.t), (begin, point)
            self._on_breakpoint()

    def _pivot(self, last: Point) -> None:
        """Pivot as far as possible. However that ends, the history keeps only confirmed pieces."""
        backend, engine = self._frame.plan.backend, None
        try:
            with backend.activate(), np.errstate(all="ignore"), suppress(Restart):
                limits = self._solver.monitor.limits
                engine, tableau = self._frame.new_tableau(self._reached.t, limits)
                self._record(tableau, last)
        except MemoryError:
            if backend is CPU:  # on a GPU, the solves fall back by themselves
                raise
        finally:
            if engine is not None:
                engine.thread_pool.shutdown()
            try:
                self._confirm(last)
            finally:
                self._drop_unconfirmed()

    def _record(self, tableau: Tableau, last: Point) -> None:
        frame, history, monitor = self._frame, self._history, self._solver.monitor
        t, basis = self._reached.t, self._reached.result.basis
        start = frame.presolved.carry(Start(basis.column_status, basis.row_status))
        tangent = Tangent(frame, tableau, start, monitor)
        sign = -1 if frame.is_dual else 1
        history.note(np.arange(tangent.status.size), tangent.status)
        constant = frame.constant(Start(*np.split(tangent.status, [tableau.n])))
        cost, drift = float(sign * tangent.cost + constant(t)), float(constant.deriv()(t))
        moves_costs, before, due = frame.given.moves_costs, np.nan, _CHECK_SPACING
        for end, slope, changed in tangent.segments(t, last.t):
            monitor.limits.check_time()
            history.note(changed, tangent.status)
            cost += (end - t) * (sign * slope + drift)
            # As the costs move, a basis may change and leave the point where it is.
            is_straight = moves_costs and abs(slope - before) <= _SAME * abs(slope)
            if len(history.t) > 1 and (is_straight or end - t <= _SAME * abs(end)):
                history.lengthen(end, cost)
            elif end > t:
                history.extend(end, cost, has_basis=True)
                self._on_breakpoint()
            t, before = end, slope
            if self._checks_all or len(history.t) > due:
                if not self._confirm(last):
                    return
                due = _CHECK_SPACING * len(history.t)

    def _confirm(self, last: Point) -> bool:
        """Check the last breakpoint by a solve. If it is wrong, drop all unconfirmed pieces.

        The pivots sum the objective from slopes, so a wrong piece tends to show further on. A piece
        that is right at both ends and in the middle is right throughout, by convexity.
        """
        history = self._history
        if (t := history.t[-1]) == self._reached.t:
            return True
        point = last if t == last.t else self._solved_at(t)
        checks = [(point, history.cost[-1])]
        if self._checks_all:
            middle = self._solved_at((history.t[-2] + t) / 2)
            checks.append((middle, (history.cost[-2] + history.cost[-1]) / 2))
        carried = _CARRIED * self._reached.noise
        if all(abs(own.cost - cost) <= own.noise + carried for own, cost in checks):
            history.lengthen(t, point.cost)
            self._reached, self._confirmed = point, len(history.t)
            return True
        self._doubted_up_to = t
        self._drop_unconfirmed()
        return False

    def _solved_at(self, t: float) -> Point:
        """Solve at t from the last piece's basis, which is quick enough to ignore the limits."""
        basis = self._frame.given_basis(self._history, len(self._history.t) - 2, t)
        return self._solver.at(t, basis, is_limited=False)

    def _drop_unconfirmed(self) -> None:
        self._history.cut_back(self._confirmed)
        self._history.lengthen(self._reached.t, self._reached.cost)
