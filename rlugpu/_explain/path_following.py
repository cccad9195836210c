"""From the first optimum of a path to the last: by pivots, which certified solves keep honest."""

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

_CHECK_ALL_ENTRIES = 2_000  # up to which a solve costs little more than a pivot
_WIDE_SPREAD = 1e5  # the largest entry or cost over the median, from which tolerances may mislead
_CHECK_SPACING = 32  # elsewhere, the breakpoints between two checks grow by this factor
_DETOUR = 1 / 64  # of the path: what is probed after trouble, before the pivots try again
_CARRIED = 1e-4  # of one point's noise: the rounding that a sum of slopes takes on to the next
_SAME = 1e-12  # relative, of two breakpoints or two slopes


def _needs_every_check(line: Line) -> bool:
    if math.prod(line.lp.matrix.shape) <= _CHECK_ALL_ENTRIES:
        return True
    parts = line.lp.matrix.by_rows()[2], line.lp.cost, line.cost_rates
    sizes = (np.abs(part[part != 0]) for part in parts)
    return any(own.size and own.max() >= _WIDE_SPREAD * np.median(own) for own in sizes)


class Follower:
    """``_reached`` is the last point that a solve confirmed. ``_confirmed`` counts to it."""

    def __init__(
        self,
        frame: Frame,
        point_solver: PointSolver,
        history: History,
        on_breakpoint: Callable[[], None],
    ) -> None:
        self._frame, self._point_solver, self._history = frame, point_solver, history
        self._on_breakpoint, self._confirmed = on_breakpoint, 1
        self._doubted_up_to, self._checks_all = -np.inf, _needs_every_check(frame.given)
        self._probed: tuple[Point, Point] | tuple[None, None] = None, None  # the last such piece

    def follow(self, first: Point, last: Point) -> None:
        self._reached, history = first, self._history
        while self._reached.t < last.t:
            self._pivot(last)
            if (left := self._reached).t == last.t:
                return
            is_sliver = last.t - left.t <= 1e-9 * abs(last.t) and len(history.t) > 1
            if is_sliver and abs(last.cost - left.cost) <= last.noise:
                history.lengthen(last.t, last.cost)
                return
            t = max(self._doubted_up_to, left.t + _DETOUR * (last.t - first.t))
            right = self._point_solver.at(t, left.result.basis) if left.t < t < last.t else last
            if right.result.status != Status.OPTIMAL:
                raise Stop(Status.NUMERICAL_ERROR)
            self._probe(right)

    def _probe(self, right: Point) -> None:
        """Where one probed stretch follows another, their joint need not be a breakpoint."""
        history = self._history
        for point in self._point_solver.between(self._reached, right):
            begin, end = self._probed
            if begin and end is self._reached and not bends(begin, self._reached, point):
                history.lengthen(point.t, point.cost)
            else:
                begin = self._reached
                history.extend(point.t, point.cost, has_basis=False)
            self._reached, self._confirmed, self._probed = point, len(history.t), (begin, point)
            self._on_breakpoint()

    def _pivot(self, last: Point) -> None:
        """As far as it goes. Whatever ends it, the history keeps only what is confirmed."""
        backend, engine = self._frame.plan.backend, None
        try:
            with backend.activate(), np.errstate(all="ignore"), suppress(Restart):
                engine, tableau = self._frame.new_tableau(
                    self._reached.t, self._point_solver.monitor.limits
                )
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
                self._take_back()

    def _record(self, tableau: Tableau, last: Point) -> None:
        frame, history, monitor, basis = (
            self._frame,
            self._history,
            self._point_solver.monitor,
            self._reached.result.basis,
        )
        start = frame.presolved.carry(Start(basis.column_status, basis.row_status))
        tangent, t, sign = (
            Tangent(frame, tableau, start, monitor),
            self._reached.t,
            -1 if frame.is_dual else 1,
        )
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
        """The pivots sum the objective from slopes, so a wrong piece tends to show further on.

        One that is right at both ends and in the middle is right throughout, by convexity.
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
        self._take_back()
        return False

    def _solved_at(self, t: float) -> Point:
        """From the last piece's basis, and so quickly that it need not heed the limits."""
        basis = self._frame.given_basis(self._history, len(self._history.t) - 2, t)
        return self._point_solver.at(t, basis, is_limited=False)

    def _take_back(self) -> None:
        self._history.cut_back(self._confirmed)
        self._history.lengthen(self._reached.t, self._reached.cost)
