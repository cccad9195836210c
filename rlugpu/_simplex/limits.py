"""The time limit and the iteration limit of a solve."""

import math
import time

from rlugpu._lp.options import Options
from rlugpu._lp.result import Status
from rlugpu_kernels.jit.clock import compile_seconds


class Stop(Exception):
    """Ends a solve before it has an answer. ``status`` says why."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Limits:
    """The clock starts at construction. Time spent compiling does not count towards the limit."""

    def __init__(self, options: Options) -> None:
        self._started, self._compiled_before = time.perf_counter(), compile_seconds()
        seconds, pivots = options.time_limit, options.iteration_limit
        self._deadline = self._started + (math.inf if seconds is None else seconds)
        self.iterations = math.inf if pivots is None else pivots

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def compile_time(self) -> float:
        return compile_seconds() - self._compiled_before

    def time_left(self) -> float:
        return max(self._deadline + self.compile_time() - time.perf_counter(), 0.0)

    def is_out_of_time(self) -> bool:
        return time.perf_counter() >= self._deadline and self.time_left() == 0.0

    def check_time(self) -> None:
        if self.is_out_of_time():
            raise Stop(Status.TIME_LIMIT)

    def lift_time_limit(self) -> None:
        """Remove the deadline, so that work after certification cannot lose the answer."""
        self._deadline = math.inf
