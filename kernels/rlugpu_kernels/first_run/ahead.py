"""What happens when a kernel is missing from the cache, and compiling ahead of that."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rlugpu_kernels.clock import compiling
from rlugpu_kernels.cores import cores
from rlugpu_kernels.first_run import notice, workers
from rlugpu_kernels.first_run.signatures import compile_kernel, listed, member

# For each kind of solve, what each spare core compiles meanwhile, the most needed first. A list's
# kernels share most of their helpers.
_FOR_WORKERS = {
    "dense": (["cpu.runs.run_dual"], ["cpu.runs.run_primal"], ["cpu.products.multiply"]),
    "sparse": (
        ["sparse.runs.run_dual", "sparse.runs.run_primal"],
        ["sparse.runs.refresh"],
        ["sparse.markowitz.eliminate", "sparse.finishing.finish"],
    ),
}
# What a solve needs after its pivots, and so compiles while it waits for them.
_MEANWHILE = ["cpu.proofs.judge", "cpu.bookkeeping.read_out", "cpu.cleaning.drop_wrong_signs"]
_SLOWEST = ("sparse.runs", "cpu.runs", "presolve.", "cpu.small", "cpu.revaluing", "sparse.pivoting")
_expected: tuple[str, int | None] | None = None


def _cache_of(name: str) -> object:
    kernel = member(name)
    return getattr(getattr(kernel, "dispatcher", kernel), "_cache", None)


def is_cached(name: str) -> bool:
    """True too where numba's own cache is in use, which cannot be asked."""
    return getattr(_cache_of(name), "has_entries", lambda: True)()


def _workers_can_help() -> bool:
    return workers.can_start() and getattr(_cache_of(_MEANWHILE[0]), "is_writable", False)


def expect(kind: str, threads: int | None) -> None:
    """A solve of this kind is beginning. Nothing comes of it unless a kernel is then missing."""
    global _expected
    _expected = (kind, threads)


def _start_workers() -> None:
    if _expected is not None and _workers_can_help():
        kind, threads = _expected
        for names in _FOR_WORKERS[kind][: cores(threads) - 1]:
            if not is_cached(names[0]):
                workers.start_ahead(names)


@contextmanager
def before_compiling(name: str) -> Iterator[None]:
    """For a kernel that has been called, and is not in the cache yet."""
    notice.announce()
    collects = gc.isenabled()
    try:
        gc.disable()  # as in a worker
        with compiling():
            _start_workers()
            for other in _MEANWHILE:
                if workers.is_under_way(name):
                    compile_kernel(other)
            workers.wait_for(name)
            yield
    finally:
        if collects:
            gc.enable()


def compile_all(threads: int | None, on_done: Callable[[str], object]) -> None:
    """Into the cache, and into this process."""
    missing = [name for name in listed() if not is_cached(name)]
    missing.sort(
        key=lambda name: next((k for k, own in enumerate(_SLOWEST) if name.startswith(own)), 99)
    )
    count = min(cores(threads), len(missing))
    if count < 2 or not _workers_can_help():
        count, missing = 0, []
    queue = iter(missing)
    try:
        for thread in [workers.start(queue, on_done) for _ in range(count)]:
            thread.join()
    except BaseException:
        missing.clear()
        workers.stop()
        raise
    for name in listed():
        compile_kernel(name)
        if name not in missing:
            on_done(name)
