"""The values that pass between the stages."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from rlugpu._lp.basis import Basis
from rlugpu._lp.minimization import CrossoverPoint, Minimization, Solution, Start, extended_start
from rlugpu._lp.options import Options
from rlugpu._lp.package import Objective
from rlugpu._lp.plan import Plan
from rlugpu._presolve.reduction import Presolved
from rlugpu._presolve.scaling import Scaled, scale
from rlugpu._presolve.working_bounds import working_problem
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.pivoter import Accuracy, Pivoter
from rlugpu._solver.progress import Watcher

Precision = Literal["float64", "refined", "exact"]  # only an answer in float64 is ever doubted


class Recovery(NamedTuple):
    """What recovery has tried, and the answers that it can fall back on."""

    steps: tuple[str, ...] = ()
    doubted: Solution | None = None  # an answer that passed its certificate, yet is in doubt
    noisy_conflict: Solution | None = None  # the proof of infeasibility that led to wider bounds


class Job(NamedTuple):
    """A solve as the user asked for it. ``basis`` may cover only the first rows and columns.

    ``working`` is ``lp`` with the bounds that the pivots work with, which recovery may change.
    """

    lp: Minimization
    working: Minimization
    has_crossed_bounds: bool
    options: Options
    basis: Basis | None
    objective: Objective
    monitor: Monitor
    watcher: Watcher | None
    recovery: Recovery = Recovery()

    @classmethod
    def of(
        cls, lp: Minimization, options: Options, basis: Basis | None, objective: Objective
    ) -> "Job":
        monitor, watched = Monitor(options), options.callback is not None or options.verbose
        watcher = Watcher(lp.cost, objective, options, monitor) if watched else None
        return cls(lp, *working_problem(lp, basis), options, basis, objective, monitor, watcher)

    @property
    def tolerances(self) -> tuple[float, float]:
        return self.options.primal_tolerance, self.options.dual_tolerance

    def end_presolve(self) -> None:
        self.monitor.counts.end_presolve(self.monitor.limits.elapsed())

    def going_on_from(self, reached: Solution | None) -> "Job":
        return self if reached is None else self._replace(basis=Basis(*reached.start))

    def start(self) -> Start | None:
        if self.basis is None:
            return None
        return extended_start(self.working, self.basis.column_status, self.basis.row_status)


class Attempt(NamedTuple):
    """One way to solve a job. ``start`` is a reduced problem's basis, or None for the plan's."""

    plan: Plan
    presolved: Presolved
    start: Start | None
    accuracy: Accuracy
    scale: Callable[[Minimization], Scaled] = scale
    new_pivoter: Callable[[Engine, Scaled, Start, str], Pivoter] | None = None  # or the plan's
    precision: Precision = "float64"

    def scaled(self) -> Scaled:
        """The reduced problem, scaled, on the plan's device."""
        lp = self.presolved.lp
        return self.scale(lp._replace(matrix=lp.matrix.on(self.plan.backend)))


class Setup(NamedTuple):
    """An attempt that is loaded, and ready for its pivots."""

    plan: Plan
    presolved: Presolved
    pivoter: Pivoter
    accuracy: Accuracy
    precision: Precision = "float64"
    guess: CrossoverPoint | None = None  # the point to cross over from, which gave the first basis

    def undo(self, found: Solution) -> Solution:
        """Unscale and postsolve the pivoter's solution."""
        return self.presolved.undo(self.pivoter.scaled.undo(found))


class Outcome(NamedTuple):
    """A solve's end: the first attempt's ``plan``, and the last one's ``setup`` if reusable."""

    solution: Solution
    plan: Plan
    setup: Setup | None = None
    recovery: tuple[str, ...] = ()
