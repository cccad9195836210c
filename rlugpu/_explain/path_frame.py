"""The form in which a path is pivoted: the problem as given, or its presolved dual."""

from dataclasses import replace

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import CheckTime, no_limit
from rlugpu._explain.path_history import History
from rlugpu._explain.path_line import Line
from rlugpu._lp.basis import Basis
from rlugpu._lp.minimization import Solution, Start, stacked_bounds
from rlugpu._lp.options import Options
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Status
from rlugpu._presolve.memo import Memo
from rlugpu._presolve.order import presolve
from rlugpu._presolve.reduction import Presolved
from rlugpu._presolve.scaling import Scaled, scale, with_scales
from rlugpu._simplex.engine import Engine, tableau_on_the_cpu
from rlugpu._simplex.limits import Limits
from rlugpu._simplex.tableau import Tableau
from rlugpu._solver.device_rules import plan_device, plan_faster_device
from rlugpu._solver.rules import plan_pivots

_INSET = 2.0**-20  # presolve samples this fraction inside the ends, where bounds may meet


class Frame:
    """``line`` is the working problem, and ``presolved`` maps ``given`` to it at mid-interval."""

    def __init__(
        self, given: Line, first: float, last: float, options: Options, limits: Limits
    ) -> None:
        self.given, self._options, self._memo = given, replace(options, sifting=False), Memo()
        self.times = first + _INSET * (last - first), last - _INSET * (last - first)
        self._plan, middle = plan_device(given.lp.matrix.backend, options), (first + last) / 2
        self.line, self.presolved = given, Presolved(given.lp)
        self._dualize(middle, limits.check_time)
        lp = self.line.at(middle)
        plan = plan_pivots(self._plan, self.line.lp, self._options, warm=True)
        self.plan = plan_faster_device(plan, lp, self._options)
        self.scaled = scale(lp)
        self._reader: Tableau | None = None

    @property
    def is_dual(self) -> bool:
        return bool(self.presolved.reductions)

    def _presolve(self, t: float, check_time: CheckTime = no_limit) -> tuple[Plan, Presolved]:
        with self._plan.backend.activate(), np.errstate(all="ignore"):
            lp = self.given.at(t)
            return presolve(lp, self._plan, self._options, True, check_time, self._memo)

    def _dualize(self, middle: float, check_time: CheckTime) -> None:
        """Work on the dual if presolve would dualise, and its output is linear in t too.

        Presolve takes only minima or maxima of linear terms, so three values of t show linearity.
        """
        plan, presolved = self._presolve(middle, check_time)
        if not plan.dualize.value:
            return
        first, last = (self._presolve(t, check_time)[1].lp for t in self.times)
        if not (first.matrix is last.matrix is presolved.lp.matrix):
            return
        finite = [np.isfinite(stacked_bounds(lp)) for lp in (first, last, presolved.lp)]
        if np.any(np.any(finite, axis=0) != np.all(finite, axis=0)):
            return
        line = Line.through(first, last, self.times)
        for a, b in zip(line.at(middle).vectors, presolved.lp.vectors, strict=True):
            if not np.allclose(a, b, 1e-12, 1e-14 * np.abs(b[np.isfinite(b)]).max(initial=0)):
                return
        self.line, self.presolved = line, presolved

    def scaled_at(self, t: float) -> Scaled:
        return with_scales(self.line.at(t), *self.scaled[1:])

    def new_engine(self, limits: Limits) -> Engine:
        engine = Engine(self.plan.backend, str(self.plan.factor.value), self._options)
        engine.set_limits(limits)
        return engine

    def new_tableau(self, engine: Engine, t: float) -> Tableau:
        scaled = self.scaled_at(t)
        lp = scaled.lp._replace(matrix=scaled.lp.matrix.on(self.plan.backend))
        return engine.new_tableau(scaled._replace(lp=lp))

    def working_solution(self, start: Start, t: float) -> Solution:
        """The working problem's unscaled solution at t for a basis, factorised on the CPU."""
        scaled = self.scaled_at(t)
        with CPU.activate():
            reader = self._reader = self._reader or tableau_on_the_cpu(scaled)
            lp = scaled.lp._replace(matrix=reader.scaled.lp.matrix)
            reader.revise(scaled._replace(lp=lp), bounds=True, costs=True)
            reader.set_basis(*start, "restore")
            reader.restore()
            return scaled.undo(reader.solution(Status.OPTIMAL))

    def given_basis(self, history: History, piece: int, t: float) -> Basis | None:
        """A piece's basis, if it has one, postsolved to warm-start the problem as given."""
        start = next(history.bases(self.line.lp.matrix.shape, piece))
        if start is None:
            return None
        return Basis(*self.presolved.undo(self.working_solution(start, t)).start)

    def undone(self, working: Solution, t: float) -> Solution | None:
        """Postsolve a working solution. None if presolve gives a different matrix at t."""
        if not self.is_dual:
            return working
        presolved = self._presolve(t)[1]
        return presolved.undo(working) if presolved.lp.matrix is self.line.lp.matrix else None

    def constant(self, start: Start) -> np.polynomial.Polynomial:
        """The objective offset that presolve removed, as a function of t. Any basis will do."""
        ends = np.zeros(2)
        for k, t in enumerate(self.times if self.is_dual else ()):
            given = self.undone(working := self.working_solution(start, t), t)
            assert given is not None
            ends[k] = self.given.at(t).cost @ given.x + self.line.at(t).cost @ working.x
        return np.polynomial.Polynomial([ends[0], ends[1] - ends[0]], self.times, (0, 1))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_reader": None}
