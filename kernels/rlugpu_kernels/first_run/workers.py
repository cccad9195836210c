"""Other processes that compile kernels into the cache, since numba compiles on one thread."""

import atexit
import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

_under_way: dict[str, threading.Event] = {}  # by kernel; each is set once its worker is done
_running: set["subprocess.Popen[str]"] = set()


def can_start() -> bool:
    """Not from a frozen program, or one that only embeds Python."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and not getattr(sys, "frozen", False)


def start(names: Iterator[str], on_done: Callable[[str], object] | None = None) -> threading.Thread:
    """A worker that takes each name in turn. What it fails at is left for a caller to compile."""
    thread = threading.Thread(target=_feed, args=(names, on_done), daemon=True)
    thread.start()
    return thread


def start_ahead(names: Iterable[str]) -> None:
    """For kernels that this process will soon need, and then wait for."""
    if own := [name for name in names if name not in _under_way]:
        _under_way.update({name: threading.Event() for name in own})
        start(iter(own), lambda name: _under_way[name].set())


def is_under_way(name: str) -> bool:
    return name in _under_way and not _under_way[name].is_set()


def wait_for(name: str) -> None:
    while is_under_way(name):
        _under_way[name].wait(0.1)  # in short turns, for Ctrl-C's sake


def stop() -> None:
    for process in list(_running):
        process.kill()


def _feed(names: Iterator[str], on_done: Callable[[str], object] | None) -> None:
    process = None
    with suppress(OSError):
        process = _launch()
    for name in names:
        if process is not None and process.stdin is not None and process.stdout is not None:
            with suppress(OSError):
                print(name, file=process.stdin, flush=True)
                process.stdout.readline()
        if on_done is not None:
            on_done(name)
    if process is not None:
        process.kill()
        with suppress(OSError):
            process.communicate()
        _running.discard(process)


def _launch() -> "subprocess.Popen[str]":
    """With this process's own package and cache, however it found them."""
    from numba.core import config

    own = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": config.CACHE_DIR or ""}
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], env=os.environ | own, text=True,
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
    )  # fmt: skip
    _running.add(process)
    return process


def _forget() -> None:
    """A forked child has none of the threads that it would wait for."""
    _under_way.clear()
    _running.clear()


atexit.register(stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)

if __name__ == "__main__":
    gc.disable()  # numba makes millions of objects, and hardly any garbage
    from rlugpu_kernels.first_run.signatures import compile_kernel

    for line in sys.stdin:
        compile_kernel(line.strip())
        print(flush=True)
