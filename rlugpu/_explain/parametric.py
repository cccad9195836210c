"""``parametric``: checking what was asked, and finding where the path begins and ends."""

from collections.abc import Callable, Mapping
from typing import Unpack

import numpy as np
from tqdm.auto import tqdm

from rlugpu._backend.interface import Array
from rlugpu._errors import InputError
from rlugpu._explain.path import Course, Interval, ParametricPath
from rlugpu._explain.path_following import Follower
from rlugpu._explain.path_frame import Frame
from rlugpu._explain.path_history import History
from rlugpu._explain.path_line import Line
from rlugpu._explain.path_probes import Point, PointSolver
from rlugpu._lp import arrays
from rlugpu._lp.arrays import VectorLike
from rlugpu._lp.minimization import stacked_bounds
from rlugpu._lp.options import MAIN_METHODS, Options, SolveOptions
from rlugpu._lp.problem import Problem, check_problem
from rlugpu._lp.result import Progress, Status
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu_kernels.layout import Floats

_FOR_THE_WHOLE_PATH = ("time_limit", "iteration_limit", "callback", "verbose")
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"


def parametric(
    problem: Problem,
    *,
    c: VectorLike | None = None,
    row_lower: VectorLike | None = None,
    row_upper: VectorLike | None = None,
    lower: VectorLike | None = None,
    upper: VectorLike | None = None,
    t: VectorLike = (0.0, 1.0),
    **options: Unpack[SolveOptions],
) -> ParametricPath:
    """Follow the optimum as t runs from ``t[0]`` to ``t[1]``, in either order.

    The costs are ``problem.c + t * c``, or else each bound is the problem's plus t times its
    direction. The options are those of ``solve``, and its limits hold for the whole path.
    """
    check_problem(problem)
    checked = Options.from_keywords(options).consistent()
    if checked.exact or checked.method not in MAIN_METHODS:
        raise InputError("a path takes the method 'auto', 'dual' or 'primal', and is not exact")
    start, end = arrays.vector("t", t, 2, finite=True).tolist()
    way = -1.0 if end < start else 1.0
    bounds = {"lower": lower, "row_lower": row_lower, "upper": upper, "row_upper": row_upper}
    line = _line(problem, way, c, bounds)
    own = {name: value for name, value in options.items() if name not in _FOR_THE_WHOLE_PATH}
    search = _Search(Course(problem, line, way, own), way * start, way * end, checked)
    # Without ``verbose``, the progress bar shows only on a terminal, and only for a long path.
    quiet, delay = (not checked.verbose, 0) if "verbose" in options else (None, 2)
    with tqdm(desc="rlugpu: path", total=1, disable=quiet, delay=delay, bar_format=_BAR) as bar:
        try:
            search.run(lambda done: bar.update(done - bar.n))
        except Stop as stop:
            return search.path(stop.status)
        except KeyboardInterrupt:
            return search.path(Status.INTERRUPTED)
    return search.path(Status.OPTIMAL)


def _line(problem: Problem, way: float, c: object, bounds: Mapping[str, object]) -> Line:
    """The parametric problem. ``bounds`` must be in the order of ``stacked_bounds``."""
    lp, (m, n) = problem._minimization(), problem.shape
    if (c is None) == all(given is None for given in bounds.values()):
        raise InputError("give a direction for the costs c, or for some bounds, but not for both")

    def rates(name: str, given: object) -> Floats:
        length = m if name.startswith("row") else n
        given = 0.0 if given is None else given
        return way * arrays.vector(name, given, length, finite=True, broadcast=True)

    sides = np.concatenate([rates(*pair) for pair in bounds.items()]).reshape(2, -1)
    sides[np.isinf(stacked_bounds(lp))] = 0.0
    return Line(lp, 0.0, rates("c", c) * (-1 if problem.maximize else 1), sides)


class _Search:
    """Finds where the path is optimal, and follows it there. ``path`` reports progress so far."""

    def __init__(self, course: Course, start: float, end: float, options: Options) -> None:
        self._course, self._start, self._end, self._options = course, start, end, options
        self._monitor, self._intervals = Monitor(options), list[Interval]()
        self._frame: Frame | None = None
        self._history: History | None = None

    def run(self, show: Callable[[float], object]) -> None:
        line, start, end = self._course.line, self._start, self._end
        solver = PointSolver(line, self._course.options, self._monitor)
        least, most = line.uncrossed(start, end)
        if least > most or (first := solver.first_inside(least, most)) is None:
            self._intervals.append(Interval(start, end, line.outside))
            return
        if start < first.t:
            self._intervals.append(Interval(start, first.t, line.outside))
        if (status := first.result.status) == Status.OPTIMAL:
            self._history = History(first.t, first.cost)
        last = (solver.first_inside(most, first.t) if first.t < most else None) or first
        is_tiny = last.t - first.t <= 1e-14 * (abs(start) + abs(end))
        last = first if is_tiny and abs(last.cost - first.cost) <= first.error else last
        if last.result.status != status:
            raise Stop(Status.NUMERICAL_ERROR)
        if status != Status.OPTIMAL:
            self._intervals.append(Interval(first.t, last.t, status))
        elif first.t < last.t:
            self._follow(solver, first, last, show)
        if last.t < end:
            self._intervals.append(Interval(last.t, end, line.outside))

    def _follow(
        self, solver: PointSolver, first: Point, last: Point, show: Callable[[float], object]
    ) -> None:
        history, monitor, callback = self._history, self._monitor, self._options.callback
        assert history is not None

        def point() -> tuple[Array, float]:
            result = self.path(Status.INTERRUPTED).at(self._course.way * history.t[-1])
            return result.x, result.objective

        def on_breakpoint() -> None:
            show((history.t[-1] - first.t) / (last.t - first.t))
            if callback is not None:
                elapsed = monitor.limits.elapsed()
                if callback(Progress(monitor.counts.iterations, "parametric", 2, elapsed, point)):
                    raise Stop(Status.INTERRUPTED)

        self._frame = Frame(self._course.line, first.t, last.t, self._options, monitor.limits)
        Follower(self._frame, solver, history, on_breakpoint).follow(first, last)

    def path(self, status: Status) -> ParametricPath:
        (problem, _, way, _), history = self._course, self._history
        t, costs = (np.array(history.t), np.array(history.cost)) if history else np.zeros((2, 0))
        found = [Interval(t.item(0), t.item(-1), Status.OPTIMAL)] if history else []
        intervals = tuple(
            Interval(way * float(start) + 0.0, way * float(end) + 0.0, own)
            for start, end, own in sorted(self._intervals + found)
        )
        objective = problem.offset + (-costs if problem.maximize else costs)
        return ParametricPath(
            status, way * t + 0.0, objective, intervals, self._monitor.counts.iterations,
            self._course, self._frame, history,
        )  # fmt: skip
