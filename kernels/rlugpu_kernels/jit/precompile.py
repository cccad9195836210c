"""Compiling every kernel ahead of its first call. numba uses one thread, so this uses processes.

``python -m rlugpu_kernels.jit.precompile FOLDER`` fills the folder that a wheel ships. Without an
argument it is a worker, which compiles each kernel that a line of its input names.
"""

import gc
import json
import os
import shutil
import sys
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen

import numba

from rlugpu_kernels.jit import shipped
from rlugpu_kernels.jit.signatures import compile_kernel, is_stored, listed
from rlugpu_kernels.machine import cores, free_memory

_WORKER_BYTES = 700 << 20
# The slowest go first, so that no core is left with one of them at the end.
_SLOWEST = ("sparse.runs", "dense.runs", "presolve.", "small.", "sparse.pivoting")


def compile_all(threads: int | None, on_done: Callable[[], object]) -> None:
    """Compile every kernel into the cache and load it, calling ``on_done`` once for each."""
    shipped.ANNOUNCED.set()  # no "compiling on first use" warning: the user asked for this
    missing = deque(sorted((name for name in listed() if not is_stored(name)), key=_rank))
    left_to_workers = set(missing)
    count = int(min(cores(threads), len(missing), free_memory() / _WORKER_BYTES))
    if count > 1 and _workers_can_help():
        _compile_in_workers(missing, count, on_done)
    left_to_workers -= set(missing)
    for name in listed():
        compile_kernel(name)
        if name not in left_to_workers:
            on_done()


def _rank(name: str) -> int:
    return next((k for k, start in enumerate(_SLOWEST) if name.startswith(start)), len(_SLOWEST))


def _workers_can_help() -> bool:
    """Workers need a Python executable, which a frozen program lacks, and a writable cache."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    with suppress(ImportError, AttributeError):
        from rlugpu_kernels.jit.cache import writable_folder

        return is_python and not getattr(sys, "frozen", False) and writable_folder() is not None
    return False


def _compile_in_workers(names: deque[str], count: int, on_done: Callable[[], object]) -> None:
    """Pop kernel names and compile them in ``count`` processes. The caller redoes any that fail."""

    def feed(worker: Popen[bytes]) -> None:
        assert worker.stdin is not None and worker.stdout is not None
        with suppress(IndexError, OSError):  # no name is left, or the worker has died
            while worker.stdin.write(f"{names.popleft()}\n".encode()) and worker.stdout.readline():
                on_done()

    command = [sys.executable, "-P", "-m", "rlugpu_kernels.jit.precompile"]
    paths = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    env = os.environ | paths
    with suppress(OSError), ThreadPoolExecutor(count) as feeders, ExitStack() as cleanup:
        workers = []
        for _ in range(count):
            worker = Popen(command, bufsize=0, env=env, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
            workers.append(cleanup.enter_context(worker))
            cleanup.callback(worker.kill)  # on Ctrl-C too, which then ends the feeders
        list(feeders.map(feed, workers))


def _work() -> None:
    for line in sys.stdin:
        compile_kernel(line.strip())
        print(flush=True)


def _build(folder: Path) -> None:
    """Fill the wheel's folder. The build hook sets an empty NUMBA_CACHE_DIR and the target CPU."""
    from rlugpu_kernels.jit.cache import cache_folders

    compile_all(None, lambda: None)
    if missing := [name for name in listed() if not is_stored(name)]:
        raise SystemExit(f"these kernels could not be stored: {missing}")
    shutil.copytree(cache_folders()[0], folder)
    (folder / shipped.MANIFEST).write_text(json.dumps(shipped.own_target()._asdict()))


if __name__ == "__main__":
    gc.disable()  # numba makes millions of objects, and hardly any garbage
    if sys.argv[1:]:
        _build(Path(sys.argv[1]))
    else:
        _work()
