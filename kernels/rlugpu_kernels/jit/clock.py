"""A clock that stands still while this thread compiles or loads kernels, for time limits."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Stopwatch(threading.local):
    """Compiling one kernel compiles those that it calls, so the spans nest."""

    seconds, depth, began = 0.0, 0, 0.0

    def start(self) -> None:
        if self.depth == 0:
            self.began = time.perf_counter()
        self.depth += 1

    def stop(self) -> None:
        if self.depth == 1:
            self.seconds += time.perf_counter() - self.began
        self.depth = max(self.depth - 1, 0)


STOPWATCH = _Stopwatch()


def compile_seconds() -> float:
    """All that this thread has spent on compiling."""
    return STOPWATCH.seconds


def solving_clock() -> float:
    return time.perf_counter() - STOPWATCH.seconds


@contextmanager
def compiling() -> Iterator[None]:
    """For what numba does not announce: importing, CUDA's compiling, or waiting for either."""
    STOPWATCH.start()
    try:
        yield
    finally:
        STOPWATCH.stop()
