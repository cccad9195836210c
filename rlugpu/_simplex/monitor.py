"""What every pivot loop reports to: it counts the pivots, checks the limits and calls back."""

import math
from collections.abc import Callable

from rlugpu._lp.options import Options
from rlugpu._lp.result import Pivot, Status
from rlugpu._simplex.counts import Counts
from rlugpu._simplex.limits import Limits, Stop

Observer = Callable[[Pivot | None], object]  # called after each pivot; a true value stops the solve


class Monitor:
    """One solve's limits and counts. ``method`` and ``phase`` tell the callback what is running."""

    def __init__(self, options: Options) -> None:
        self.limits, self.counts = Limits(options), Counts()
        self.method, self.phase = "", 1
        self._observer: Observer | None = None

    @property
    def is_observed(self) -> bool:
        return self._observer is not None

    def observe(self, observer: Observer | None) -> None:
        self._observer = observer

    def begin(self, method: str, phase: int) -> None:
        self.method, self.phase = method, phase
        if not self.counts.first_method and method not in ("interior", "crossover"):
            self.counts.first_method = method

    def limits_left(self) -> dict[str, float | None]:
        """The time and the iterations that remain, as options for a nested solve."""
        pivots = max(self.limits.iterations - self.counts.iterations, 0)
        seconds = self.limits.time_left()
        return {"time_limit": seconds, "iteration_limit": None if pivots == math.inf else pivots}

    def pivots_allowed(self, wanted: int) -> int:
        """How many pivots the next run may make: 0 at a limit, 1 under a callback."""
        if self.limits.is_out_of_time():
            return 0
        left = self.limits.iterations - self.counts.iterations
        return int(min(wanted if self._observer is None else 1, left))

    def before_pivot(self) -> None:
        if self.counts.iterations >= self.limits.iterations:
            raise Stop(Status.ITERATION_LIMIT)
        self.limits.check_time()

    def after_pivots(self, count: int, degenerate: int, pivot: Pivot | None = None) -> None:
        """Count the pivots and call the observer. Only the papers' methods pass a ``pivot``."""
        self.counts.iterations += count
        self.counts.degenerate_pivots += degenerate
        if count and self._observer is not None and self._observer(pivot):
            raise Stop(Status.INTERRUPTED)
