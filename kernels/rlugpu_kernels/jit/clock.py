"""A clock that stands still while this thread compiles or loads kernels, for time limits."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Stopwatch(threading.local):
    """Times this thread's compiling. Spans nest, as compiling a kernel compiles its callees."""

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
    """The total time that this thread has spent compiling or loading kernels."""
    return STOPWATCH.seconds


@contextmanager
def compiling() -> Iterator[None]:
    """Count as compile time what numba has no event for: imports, CUDA builds, or waits on them."""
    STOPWATCH.start()
    try:
        yield
    finally:
        STOPWATCH.stop()
