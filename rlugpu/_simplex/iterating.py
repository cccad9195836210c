"""The decisions round the runs of pivots: when to look at the clock, refactorise or give up."""

import time
from collections.abc import Callable

from rlugpu._simplex.monitor import Monitor, Stop
from rlugpu._simplex.tableau import Tableau
from rlugpu._values.result import Status
from rlugpu_kernels import drivers
from rlugpu_kernels.layout import DUAL, PRIMAL

_MOST_REJECTIONS = 500
_FIRST_RUN_ENTRIES = 4_000_000  # a few milliseconds
_RUN_SECONDS = 0.01  # Ctrl-C and the clock are looked at between runs


class Restart(Exception):
    """A driver lost its state or stalled: go on from its basis, with the true costs and bounds."""


class Runs:
    """Runs of pivots that heed the limits, each of about ``_RUN_SECONDS``."""

    def __init__(self, tableau: Tableau, monitor: Monitor, method: int) -> None:
        self._tableau, self._monitor, self._method = tableau, monitor, method
        self._shortest = tableau.shortest_run()
        self._length = self._shortest + _FIRST_RUN_ENTRIES // (tableau.pivot_work() + 4000)

    @property
    def trust(self) -> int:
        factor = self._tableau.factor
        if not factor.refining:
            return drivers.PLAIN_FACTOR
        return drivers.REFINING_FACTOR if factor.updates else drivers.FRESH_FACTOR

    def make(self, most: int | None = None) -> tuple[int, int]:
        """Why it ended, and its pivots."""
        monitor, length, started = self._monitor, self._length, time.perf_counter()
        allowed = monitor.pivots_allowed(length if most is None else min(length, most))
        ending, made, degenerate = self._tableau.run(self._method, allowed, self.trust)
        if made == length:
            seconds = max(time.perf_counter() - started, 1e-9)
            in_time = int(length * _RUN_SECONDS / seconds)
            self._length = max(min(2 * length, in_time), self._shortest)
        monitor.after_pivots(made, degenerate)
        if ending == drivers.PAUSED and allowed == 0:
            monitor.before_pivot()  # raises, for the limit that was reached
        return ending, made


def iterate(
    tableau: Tableau, monitor: Monitor, method: int, settle: Callable[[Tableau], None]
) -> Status:
    """Pivot to a verdict. ``settle`` restores the method's invariant on fresh values.

    The pivots do not depend on where one run ends and the next begins.
    """
    factor, step, rejections = tableau.factor, tableau.step, 0
    patience, runs = 1000 + 30 * (tableau.m + tableau.n), Runs(tableau, monitor, method)
    before_pricing = tableau.before_pricing if method == PRIMAL else None

    def refresh(reason: str) -> None:
        factor.refining = reason != "cost"  # after any trouble
        if not tableau.refactorize(reason):
            raise Restart
        settle(tableau)

    tableau.prepare_weights(method == DUAL)
    settle(tableau)
    while True:
        if before_pricing is not None:
            before_pricing(tableau)
        ending, made = runs.make(1 if before_pricing else patience)
        if ending == drivers.NO_PIVOT_LEFT:
            return Status.OPTIMAL
        if (patience := patience - made) == 0:
            raise Restart
        if ending == drivers.PAUSED:
            if factor.worn():
                refresh("cost")
        elif runs.trust != drivers.FRESH_FACTOR:  # a ray or a refusal counts only from one
            refresh("verdict" if ending == drivers.FOUND_A_RAY else "error")
        elif ending == drivers.FOUND_A_RAY:
            return Status.INFEASIBLE if method == DUAL else Status.UNBOUNDED
        elif made == 0:
            if (rejections := rejections + 1) > _MOST_REJECTIONS:
                raise Stop(Status.NUMERICAL_ERROR)
            tableau.pass_over(step.leaving if method == DUAL else step.start + step.entering)
