"""Counting pivots, and stopping at a limit or at the callback's word."""

import math
import time
from collections.abc import Callable

from rlugpu._options import Options
from rlugpu._result import Pivot, Status


class Stop(Exception):
    """Ends a solve without a verdict."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Monitor:
    """``observer`` is called after each pivot, and stops the solve by returning a true value."""

    def __init__(self, options: Options) -> None:
        self.started = time.perf_counter()
        self.iterations = self.degenerate = 0
        self.pivot: Pivot | None = None  # the last, if its method describes it
        self.method, self.phase = "", 1
        self.first_method = ""
        self.observer: Callable[[], object] | None = None
        seconds, pivots = options.time_limit, options.iteration_limit
        self._deadline = self.started + (math.inf if seconds is None else seconds)
        self._limit = math.inf if pivots is None else pivots

    def begin(self, method: str) -> None:
        self.method, self.first_method = method, self.first_method or method

    def time_left(self) -> float:
        return max(self._deadline - time.perf_counter(), 0.0)

    def before_pivot(self) -> None:
        if self.iterations >= self._limit:
            raise Stop(Status.ITERATION_LIMIT)
        if time.perf_counter() >= self._deadline:
            raise Stop(Status.TIME_LIMIT)

    def after_pivot(self, degenerate: bool) -> None:
        self.degenerate += degenerate
        self.iterations += 1
        if self.observer is not None and self.observer():
            raise Stop(Status.INTERRUPTED)
