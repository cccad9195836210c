"""Following a path from its first optimum to its last, by pivots that certified solves check."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._explain.path_frame import Frame
from rlugpu._explain.path_history import History
from rlugpu._explain.path_line import Line
from rlugpu._explain.path_probes import Point, PointSolver
from rlugpu._explain.path_tangent import Tangent
from rlugpu._lp.minimization import Start, stacked_bounds
from rlugpu._lp.result import Status
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.pivot_loop import Restart
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import FAR

_SMALL_ENTRIES = 2_000  # entries of A up to which a solve costs little more than a pivot
_WIDE_SPREAD = 1e5  # largest over median entry, cost or bound, from which tolerances may mislead
_CHECK_SPACING = 32  # a solve checks the pivots whenever the breakpoints have multiplied by this
_DETOUR = 1 / 64  # the fraction of the path covered by solves alone after the pivots fail
_CARRIED = 1e-11  # the error of summed slopes, relative to the largest cost on the way
_SAME = 1e-12  # relative tolerance within which two breakpoints, or two slopes, are equal


def _has_wide_spread(line: Line) -> bool:
    bounds = stacked_bounds(line.lp)
    parts = line.lp.matrix.by_rows()[2], line.lp.cost, line.cost_rates, bounds, line.bound_rates
    magnitudes = (np.abs(part[(part != 0) & np.isfinite(part)]) for part in parts)
    return any(
        own.size and own.max() >= min(_WIDE_SPREAD * np.median(own), FAR) for own in magnitudes
    )


class Follower:
    """Records breakpoints by pivoting, and by probing with full solves where the pivots fail.

    ``_reached`` is the last point that a solve confirmed, and breakpoint number ``_confirmed``.
    ``_piece`` has the start of the piece that ends there and a tangent along it, if solves have
    proved that piece.
    """

    def __init__(
        self, frame: Frame, solver: PointSolver, history: History, on_breakpoint: Callable[[], None]
    ) -> None:
        self._frame, self._solver, self._history = frame, solver, history
        self._on_breakpoint, self._confirmed = on_breakpoint, 1
        self._is_small = math.prod(frame.given.lp.matrix.shape) <= _SMALL_ENTRIES
        self._is_wide = not self._is_small and _has_wide_spread(frame.given)
        self._doubted_up_to = -np.inf  # up to here, each piece needs a proof of its own
        self._wrong_up_to = -np.inf  # up to here, the pivots have failed such a proof
        self._doubts = 0  # the pieces in a row whose own certificates have failed
        self._piece: tuple[Point, Point] | None = None

    def follow(self, first: Point, last: Point) -> None:
        """However this ends, the history keeps only confirmed pieces."""
        self._reached = first
        try:
            while self._reached.t < last.t:
                if self._pivot(last) or (left := self._reached).t == last.t:
                    continue
                t = max(self._wrong_up_to, left.t + _DETOUR * (last.t - first.t))
                right = self._solver.at(t, left.result.basis) if left.t < t < last.t else last
                if right.result.status != Status.OPTIMAL:
                    raise Stop(Status.NUMERICAL_ERROR)
                self._probe(right)
        finally:
            self._drop_unconfirmed()

    def _probe(self, right: Point) -> None:
        """Record the breakpoints up to ``right`` by solves, merging pieces that share a tangent."""
        history = self._history
        for point, tangent in self._solver.between(self._reached, right):
            begin, earlier = self._piece or (self._reached, tangent)
            shared = [own for own in (earlier, tangent) if own.touches(begin, self._reached, point)]
            # A longer piece keeps its basis, which suits it only if it keeps its tangent too.
            if self._piece and shared:
                history.lengthen(point.t, point.cost)
                self._accept(point, (begin, shared[0]))
                if shared[0] is not earlier:
                    history.forget_basis()
            else:
                history.extend(point.t, point.cost, has_basis=False)
                self._accept(point, (self._reached, tangent))
            self._on_breakpoint()

    def _pivot(self, last: Point) -> bool:
        """Pivot as far as possible. True if the pivots should start afresh, without a detour."""
        backend, doubted = self._frame.plan.backend, self._doubted_up_to
        engine, is_stale = self._frame.new_engine(self._solver.monitor.limits), False
        try:
            with backend.activate(), np.errstate(all="ignore"), suppress(Restart):
                tableau = self._frame.new_tableau(engine, self._reached.t)
                is_stale = self._record(tableau, last)
        except MemoryError:
            if backend is CPU:  # on a GPU, the solves fall back by themselves
                raise
        except (Stop, KeyboardInterrupt):
            with suppress(Stop):
                self._confirm(last, is_last=True)
            raise
        finally:
            engine.thread_pool.shutdown()
        self._confirm(last)
        return is_stale or self._doubted_up_to > doubted

    def _record(self, tableau: Tableau, last: Point) -> bool:
        """Record the pivots' pieces. True if they are right so far, but have gathered round-off."""
        frame, history, monitor = self._frame, self._history, self._solver.monitor
        t, basis = self._reached.t, self._reached.result.basis
        start = frame.presolved.carry(Start(basis.column_status, basis.row_status))
        certified_up_to = np.inf if self._is_wide else self._doubted_up_to
        tangent = Tangent(frame, tableau, start, monitor)
        sign = -1 if frame.is_dual else 1
        history.note(np.arange(tangent.status.size), tangent.status)
        constant = frame.constant(Start(*np.split(tangent.status, [tableau.n])))
        cost, drift = float(sign * tangent.cost + constant(t)), float(constant.deriv()(t))
        moves_costs, before = frame.given.moves_costs, np.nan
        due = _CHECK_SPACING * len(history.t)
        for end, slope, changed, is_in_doubt in tangent.segments(t, last.t, certified_up_to):
            monitor.limits.check_time()
            needs_proof = self._is_small or is_in_doubt
            if needs_proof and not self._confirm(last):
                return False
            history.note(changed, tangent.status)
            cost += (end - t) * (sign * slope + drift)
            # As the costs move, a basis may change and leave the point where it is.
            is_straight = moves_costs and abs(slope - before) <= _SAME * abs(slope)
            if len(history.t) > 1 and (is_straight or end - t <= _SAME * abs(end)):
                history.lengthen(end, cost)
            elif end > t:
                history.extend(end, cost, has_basis=True)
                if not needs_proof:
                    self._on_breakpoint()
            t, before, is_new = end, slope, len(history.t) > self._confirmed
            if needs_proof or len(history.t) > due:
                if not self._confirm(last, needs_proof):
                    return False
                cost, due = history.cost[-1], _CHECK_SPACING * len(history.t)
                if needs_proof and is_new:
                    self._on_breakpoint()
            # A fresh start may end the doubts. If it does not, it is tried ever more rarely.
            self._doubts = self._doubts + 1 if is_in_doubt else 0
            if self._doubts.bit_count() == 1:
                return True
        return False

    def _confirm(self, last: Point, proves_piece: bool = False, is_last: bool = False) -> bool:
        """Check the last breakpoint by a solve. If it is wrong, drop all unconfirmed pieces.

        The pivots sum the objective from slopes, so a wrong piece tends to show further on. With
        ``proves_piece``, the tangent at the last piece's middle must also touch both of its ends.
        """
        history, reached, piece = self._history, self._reached, None
        if (t := history.t[-1]) == reached.t:
            return True
        point = last if t == last.t else self._solved_at(t, is_last)
        largest = np.abs(history.cost[self._confirmed - 1 :]).max(initial=abs(reached.cost))
        allowed = point.noise + reached.rounding(reached.t) + _CARRIED * largest
        is_right = abs(point.cost - history.cost[-1]) <= allowed
        if is_right and proves_piece:
            begin = reached
            if history.t[-2] != reached.t:  # the piece was lengthened
                begin = self._piece[0] if self._piece else self._solved_at(history.t[-2], is_last)
            piece = begin, self._solved_at((begin.t + t) / 2, is_last)
            is_right = piece[1].touches(begin, point)
        if is_right and point.result.status == Status.OPTIMAL:
            history.lengthen(t, point.cost)
            self._accept(point, piece)
            return True
        if proves_piece or t <= self._doubted_up_to:
            self._wrong_up_to = t
        else:
            self._doubted_up_to = t
        self._drop_unconfirmed()
        return False

    def _solved_at(self, t: float, is_last: bool) -> Point:
        """Solve at t from the last piece's basis."""
        basis = self._frame.given_basis(self._history, len(self._history.t) - 2, t)
        return self._solver.at(t, basis or self._reached.result.basis, is_last)

    def _accept(self, point: Point, piece: tuple[Point, Point] | None) -> None:
        self._reached, self._confirmed, self._piece = point, len(self._history.t), piece

    def _drop_unconfirmed(self) -> None:
        self._history.cut_back(self._confirmed)
        self._history.lengthen(self._reached.t, self._reached.cost)
