"""The loop that every kind of simplex pivot goes through: pivot, refactorise, try again."""

import time
from collections.abc import Callable
from typing import Protocol

from rlugpu._lp.result import Status
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels import drivers
from rlugpu_kernels.drivers import FOUND_A_RAY, NO_PIVOT_LEFT, PAUSED, UNSTABLE_PIVOT
from rlugpu_kernels.layout import DUAL, PRIMAL

ABANDONED = -1  # extends the drivers' endings: the trial gave up on the simplex
_MOST_REJECTIONS = 500
# Refactorisations after trouble that a loop may make. Each pivot earns it a part of one more.
_MOST_REFUTED_RAYS, _MOST_ERRORS = 8, 100
_FIRST_RUN_ENTRIES = 4_000_000  # matrix entries that the first run may pass: a few milliseconds
_RUN_SECONDS = 0.01  # Ctrl-C and the clock are looked at between runs

Hook = Callable[[Tableau], None]


class Restart(Exception):
    """The basis turned singular, or the pivots stalled. Go on with the true costs and bounds."""


class Stalled(Restart):
    """The pivots chase infeasibilities that are only rounding: each fresh factor shows others."""


class Trial(Protocol):
    """Reviews the simplex method's progress from time to time, and may give up on it."""

    next_review: int  # in iterations of the whole solve

    def gives_up(self, tableau: Tableau, iterations: int) -> bool: ...


class PivotLoop:
    """Makes pivots in *runs*: calls of compiled code, each of about ``_RUN_SECONDS``.

    The pivots do not depend on where one run ends and the next begins.
    """

    def __init__(
        self,
        tableau: Tableau,
        monitor: Monitor,
        method: int,
        after_refactorization: Hook | None = None,
        before_pricing: Hook | None = None,
        trial: Trial | None = None,
    ) -> None:
        self._tableau, self._monitor, self._method, self._trial = tableau, monitor, method, trial
        self._after_refactorization, self._before_pricing = after_refactorization, before_pricing
        self._shortest = tableau.shortest_run()
        self._length = self._shortest + _FIRST_RUN_ENTRIES // (tableau.pivot_work() + 4000)
        self.pivots, self._troubles = 0, {"cost": 0, "verdict": 0, "error": 0}

    def run(self, most: int) -> int:
        """Pivot until no pivot is left, or a fresh factor confirms a ray or an unstable pivot.

        Returns which, or ``ABANDONED``. Raises ``Restart`` once ``self.pivots`` reaches ``most``.
        """
        tableau, trial, counts = self._tableau, self._trial, self._monitor.counts
        while True:
            allowed = most - self.pivots
            if self._before_pricing is not None:
                self._before_pricing(tableau)
                allowed = 1
            if trial is not None:
                allowed = min(allowed, trial.next_review - counts.iterations)
            ending, made = self._make_a_run(allowed)
            done = counts.iterations
            if trial is not None and done >= trial.next_review and trial.gives_up(tableau, done):
                return ABANDONED
            # In a crossover a ray is only a push that nothing blocks, and needs no confirming.
            if ending == NO_PIVOT_LEFT or (ending == FOUND_A_RAY and tableau.step.pushing):
                return ending
            if self.pivots >= most:
                raise Restart
            if ending == PAUSED:
                if tableau.factor.needs_refactorization():
                    self._refactorize("cost")
            elif self._trust() != drivers.FRESH_FACTOR:
                self._refactorize("verdict" if ending == FOUND_A_RAY else "error")
            elif ending == FOUND_A_RAY or made == 0:
                return ending

    def _trust(self) -> int:
        factor = self._tableau.factor
        if not factor.refining:
            return drivers.PLAIN_FACTOR
        return drivers.REFINING_FACTOR if factor.updates else drivers.FRESH_FACTOR

    def _make_a_run(self, most: int) -> tuple[int, int]:
        """Make one run and adapt the next one's length. Returns its ending and its pivot count."""
        monitor, length, started = self._monitor, self._length, time.perf_counter()
        allowed = monitor.pivots_allowed(min(length, most))
        ending, made, degenerate = self._tableau.run(self._method, allowed, self._trust())
        if made == length:
            seconds = max(time.perf_counter() - started, 1e-9)
            in_time = int(length * _RUN_SECONDS / seconds)
            self._length = max(min(2 * length, in_time), self._shortest)
        self.pivots += made
        monitor.after_pivots(made, degenerate)
        if ending == PAUSED and allowed == 0:
            monitor.before_pivot()  # raises, for the limit that was reached
        return ending, made

    def _refactorize(self, reason: str) -> None:
        tableau, troubles = self._tableau, self._troubles
        troubles[reason] += 1
        if troubles["verdict"] > _MOST_REFUTED_RAYS + self.pivots // 100:
            raise Stalled
        if troubles["error"] > _MOST_ERRORS + self.pivots // 2:
            raise Restart
        tableau.refine_solves(reason != "cost")  # after any trouble
        # A crossover's values are those of its point, so they are not computed from the basis.
        if not tableau.refactorize(reason, recompute=not tableau.step.pushing):
            raise Restart
        if self._after_refactorization is not None:
            self._after_refactorization(tableau)


def iterate(
    tableau: Tableau, monitor: Monitor, method: int, perturb: Hook, trial: Trial | None
) -> Status | None:
    """One phase of the primal or the dual method. None if the trial gives up on it.

    ``perturb`` makes freshly computed values feasible for the method again.
    """
    before_pricing = tableau.before_pricing if method == PRIMAL else None
    loop = PivotLoop(tableau, monitor, method, perturb, before_pricing, trial)
    tableau.prepare_weights(method == DUAL)
    perturb(tableau)
    for _ in range(_MOST_REJECTIONS):
        ending, step = loop.run(1000 + 30 * (tableau.m + tableau.n)), tableau.step
        if ending == FOUND_A_RAY:
            return Status.INFEASIBLE if method == DUAL else Status.UNBOUNDED
        if ending != UNSTABLE_PIVOT:
            return Status.OPTIMAL if ending == NO_PIVOT_LEFT else None
        tableau.reject_pivot(step.leaving if method == DUAL else step.start + step.entering)
    raise Stop(Status.NUMERICAL_ERROR)
