"""What ``parametric`` returns."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rlugpu._api.solve import solve
from rlugpu._backend.devices import to_host
from rlugpu._certify.certificates import certify
from rlugpu._errors import InputError
from rlugpu._explain.path_frame import Frame
from rlugpu._explain.path_history import History
from rlugpu._explain.path_line import Line
from rlugpu._explain.path_probes import AGREEMENT, TIGHT, Keywords
from rlugpu._lp import arrays
from rlugpu._lp.minimization import Start
from rlugpu._lp.options import DEFAULT_TOLERANCE
from rlugpu._lp.problem import Checked, Problem, names_or_defaults
from rlugpu._lp.result import Result, Status
from rlugpu_kernels.layout import Floats

_MOST_DRAWN = 10
Matplotlib = Any  # axes or a figure of that optional library


class Interval(NamedTuple):
    """A stretch of the path, in the path's own order, on which the problem has one status."""

    start: float
    end: float
    status: Status


class Course(NamedTuple):
    """The arguments of ``parametric``. The internal parameter is ``way * t``, which increases."""

    problem: Problem
    line: Line
    way: float
    options: Keywords


@dataclass(frozen=True, eq=False)
class ParametricPath:
    """The optimum as a function of t.

    ``t``, ``objective`` and ``x`` are at the breakpoints, both ends included, and empty if there is
    no optimum. ``intervals`` say where the problem is optimal, infeasible or unbounded. ``status``
    is "optimal" if the whole path was followed, and else what stopped it.
    """

    status: Status
    t: Floats = field(repr=False)
    objective: Floats = field(repr=False)
    intervals: tuple[Interval, ...]
    iterations: int
    _course: Course = field(repr=False)
    _frame: Frame | None = field(repr=False)
    _history: History | None = field(repr=False)

    @cached_property
    def x(self) -> Floats:
        """The optimal point at each breakpoint, one per row, computed when first read.

        If costs move, each is optimal up to the next breakpoint. If bounds move, interpolate them.
        """
        x = np.empty((self.t.size, self._course.problem.shape[1]))
        for row, point in zip(x, self._points(), strict=True):
            row[:] = point
        return x

    def problem(self, t: float) -> Problem:
        """The problem at t."""
        given, line, way, _ = self._course
        lp = line.at(way * arrays.number("t", t))
        return Problem(
            0.0 - lp.cost if given.maximize else lp.cost, Checked(lp.matrix),
            lp.row_lower, lp.row_upper, lp.lower, lp.upper,
            given.maximize, given.offset, given.row_names, given.column_names, given.name,
        )  # fmt: skip

    def at(self, t: float) -> Result:
        """A certified solve of ``problem(t)``, from the path's basis there."""
        return self._solved(t, self._course.options)

    def _solved(self, t: float, options: Keywords) -> Result:
        problem, frame, history = self.problem(t), self._frame, self._history
        inner = self._course.way * float(t)
        if frame is not None and history is not None and len(history.t) > 1:
            k = min(max(bisect_right(history.t, inner) - 1, 0), len(history.t) - 2)
            if basis := frame.given_basis(history, k, inner):
                options = options | {"basis": basis, "start": "auto"}
        return solve(problem, **options)

    def plot(
        self, columns: Sequence[int | str] | None = None, axes: Matplotlib = None
    ) -> Matplotlib:
        """Draw the objective and some ``columns`` on two ``axes``, and return their figure.

        By default they are the ten that vary most, in a new pyplot figure.
        """
        names, drawn = names_or_defaults(self._course.problem)[1], self._drawn(columns)
        if axes is None:
            try:
                from matplotlib import pyplot
            except ModuleNotFoundError as error:
                raise ModuleNotFoundError(f"{error}; run pip install matplotlib") from error
            axes = pyplot.subplots(2, sharex=True, layout="constrained")[1]
        top, bottom = axes
        top.plot(self.t, self.objective)
        style = "steps-post" if self._course.line.moves_costs else "default"
        lines = bottom.plot(self.t, self.x[:, drawn], drawstyle=style)
        if 0 < len(lines) <= _MOST_DRAWN:
            labels = [names[j].replace("$", r"\$") for j in drawn]
            beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
            bottom.legend(lines, labels, fontsize="small", **beside)
        for start, end, status in self.intervals:
            if status != Status.OPTIMAL:
                for own in axes:
                    own.axvspan(start, end, color="0.9")
                middle = (start + end) / 2
                top.text(middle, 0.5, status, ha="center", transform=top.get_xaxis_transform())
        top.set(ylabel="objective")
        bottom.set(xlabel="t", ylabel="x")
        return top.figure

    def _drawn(self, columns: Sequence[int | str] | None) -> list[int]:
        names = names_or_defaults(self._course.problem)[1]
        if columns is None:
            spread = np.ptp(self.x, axis=0) if self.t.size else np.zeros(0)
            return sorted(np.argsort(-spread, kind="stable")[:_MOST_DRAWN].tolist())
        for which in columns:
            if which not in (names if isinstance(which, str) else range(-len(names), len(names))):
                raise InputError(f"there is no column {which!r}")
        return [names.index(which) if isinstance(which, str) else which for which in columns]

    def _points(self) -> Iterator[Floats]:
        if (history := self._history) is None:
            return
        frame, moves_costs = self._frame, self._course.line.moves_costs
        bases = history.bases(frame.line.lp.matrix.shape) if frame else iter(())
        start: Start | None = None
        for k, t in enumerate(history.t):
            before, start = start, next(bases, start)  # the last breakpoint ends the last piece
            first = min(k, len(history.t) - 2)
            piece = history.t[first : first + 2] if moves_costs else [t]
            x = self._from_basis(start, t, history.cost[k]) if start else None
            if x is None and before and not moves_costs:  # the piece before may be less steep
                x = self._from_basis(before, t, history.cost[k])
            yield self._from_a_solve(self._course.way * float(np.mean(piece))) if x is None else x

    def _from_a_solve(self, t: float) -> Floats:
        """The point at t, under the tolerances that the path's objective was found with."""
        result = self._solved(t, TIGHT | self._course.options)
        return to_host((result if result.status == Status.OPTIMAL else self.at(t)).x)

    def _from_basis(self, start: Start, t: float, cost: float) -> Floats | None:
        """The point of a basis at t, or None unless it is feasible and has this ``cost``."""
        assert self._frame is not None
        frame, line = self._frame, self._course.line
        working = frame.working_solution(start, t)
        # If only the costs move, postsolve maps a point in the same way for every t.
        found = frame.presolved.undo(working) if line.moves_costs else frame.undone(working, t)
        if found is None:
            return None
        lp = line.at(t)
        terms = lp.cost * found.x
        if not abs(terms.sum() - cost) <= AGREEMENT * np.abs(terms).sum():
            return None
        # Without costs or duals, the certificate checks only the point.
        lp, found = lp._replace(cost=0 * lp.cost), replace(found, y=0 * found.y)
        return found.x if certify(lp, found, (DEFAULT_TOLERANCE,) * 2).passes else None
