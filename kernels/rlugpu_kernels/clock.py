"""A clock that stands still while this thread compiles or loads kernels, for time limits."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from numba.core import event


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


class _Listener(event.Listener):
    def on_start(self, _: object) -> None:
        _STOPWATCH.start()

    def on_end(self, _: object) -> None:
        _STOPWATCH.stop()


_STOPWATCH = _Stopwatch()
with suppress(ValueError):  # a numba without this event: its compiling then counts as solving
    event.register("numba:compiler_lock", _Listener())


def compile_seconds() -> float:
    """All that this thread has spent on compiling."""
    return _STOPWATCH.seconds


def solving_clock() -> float:
    return time.perf_counter() - _STOPWATCH.seconds


@contextmanager
def compiling() -> Iterator[None]:
    """For the compiling, or waiting for it, that numba does not announce."""
    _STOPWATCH.start()
    try:
        yield
    finally:
        _STOPWATCH.stop()
