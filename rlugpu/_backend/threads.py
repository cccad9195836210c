"""The CPU's threads: our workers for the passes of a pivot, and BLAS's own."""

import ctypes
import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from rlugpu._backend.lazy_scipy import lapack
from rlugpu_kernels.dense import thread_pool
from rlugpu_kernels.jit.clock import compiling
from rlugpu_kernels.machine import cores

_BlasLibrary = Any  # threadpoolctl's untyped LibController
_HELPER_FLAGS = slice(2 * thread_pool.LINE, None, thread_pool.LINE)  # in the job buffer
_DEFAULT_THREADS = 4  # the passes are bound by memory, which a few cores saturate
_WORTH_STARTING = 5_000_000  # matrix entries to process first, so short re-solves start no thread


@functools.cache
def _sched_yield() -> int:
    """The address of C's ``sched_yield``, or zero on a system without it."""
    with suppress(OSError, AttributeError, TypeError):
        return ctypes.cast(ctypes.CDLL(None).sched_yield, ctypes.c_void_p).value or 0
    return 0


class CpuThreadPool:
    """Worker threads that live for one solve, so a forked child inherits none."""

    def __init__(self, threads: int | None) -> None:
        self._size = cores(threads or _DEFAULT_THREADS)
        self._workers: list[threading.Thread] = []
        self._is_shut_down, self._entries_done = False, 0
        self._work_ahead, self._asleep = threading.Event(), False
        self.job_buffer = np.zeros(thread_pool.LINE * (self._size + 2), dtype=np.int64)
        self.job_buffer[thread_pool.SIZE] = 1

    def expect(self, entries: int, pivots: int) -> None:
        if self._size == 1 or entries < thread_pool.MIN_PARALLEL_ENTRIES:
            return
        if self._asleep:
            self._asleep = False
            self._work_ahead.set()
        if self._workers:
            return
        self._entries_done += entries * pivots
        if self._entries_done < _WORTH_STARTING:
            return
        self._is_shut_down = False
        # Compile or load ``serve`` now: a worker would compete with this thread for the GIL.
        self.job_buffer[_HELPER_FLAGS] = thread_pool.SHUT_DOWN
        thread_pool.serve(self.job_buffer, 1)
        self.job_buffer[_HELPER_FLAGS] = thread_pool.IDLE
        self.job_buffer[thread_pool.SIZE] = self._size
        self.job_buffer[thread_pool.YIELD] = _sched_yield()
        for member in range(1, self._size):
            worker = threading.Thread(target=self._serve, args=(member,), daemon=True)
            self._workers.append(worker)  # first, so that Ctrl-C cannot leave one unlisted
            worker.start()

    def _serve(self, member: int) -> None:
        """Spin while passes keep coming. In a pause, such as a slow callback, sleep instead."""
        while thread_pool.serve(self.job_buffer, member):
            self._work_ahead.clear()
            self._asleep = True
            if self._is_shut_down:
                return
            self._work_ahead.wait()

    def shutdown(self) -> None:
        self._entries_done = 0
        if not self._workers:
            return
        self._is_shut_down = True
        self.job_buffer[thread_pool.SIZE] = 1
        self.job_buffer[_HELPER_FLAGS] = thread_pool.SHUT_DOWN
        for worker in self._workers:
            while worker.is_alive():  # another worker may clear the event before this one waits
                self._work_ahead.set()
                worker.join(0.01)
        self._workers.clear()


@functools.cache
def _blas() -> list[_BlasLibrary]:
    lapack.load()  # only a BLAS that is loaded can be found
    with compiling():
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: _BlasLibrary, count: int) -> None:
    library.set_num_threads(count)
    # From 3.8, threadpoolctl ignores all other threads until the one that set a count lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


class _BlasLimit:
    """Holds BLAS to one thread: more would compete with our workers, and change the pivots.

    The count is global, so concurrent solves share one limit.
    """

    def __init__(self) -> None:
        self.reset()
        self._saved: list[tuple[_BlasLibrary, int]] = []

    def reset(self) -> None:
        self._lock, self._users = threading.Lock(), set[object]()

    @contextmanager
    def held(self) -> Iterator[None]:
        user = object()
        try:
            try:
                with self._lock:
                    self._users.add(user)
                    if len(self._users) == 1 and not self._saved:
                        counts = ((library, library.num_threads) for library in _blas())
                        self._saved = [(library, count) for library, count in counts if count != 1]
                        for library, _ in self._saved:
                            _set_threads(library, 1)
                yield
            finally:
                self._release(user)
        finally:
            if user in self._users or self._saved:  # Ctrl-C may have cut the first call short
                self._release(user)

    def _release(self, user: object) -> None:
        with self._lock:
            self._users.discard(user)
            if not self._users:
                for library, count in self._saved:
                    _set_threads(library, count)
                self._saved = []

    @contextmanager
    def lifted(self, threads: int | None) -> Iterator[None]:
        """Inside the limit, give BLAS its threads back, unless other solves need the cores."""
        with self._lock:
            libraries = self._saved if len(self._users) == 1 else []
            for library, count in libraries:
                _set_threads(library, min(count, cores(threads)))
        try:
            yield
        finally:
            with self._lock:
                for library, _ in libraries:
                    _set_threads(library, 1)


BLAS = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=BLAS.reset)
