"""Handing tasks to an executor, and taking their results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from rlugpu._errors import InputError
from rlugpu_kernels.machine import cores


def as_executor(given: Any) -> tuple[Executor, int]:
    """The ``concurrent.futures`` face of an executor or a Dask client, and its workers."""
    if hasattr(given, "get_executor"):
        return given.get_executor(pure=False), max(sum(given.nthreads().values()), 1)
    if isinstance(given, type) or not hasattr(given, "submit"):
        raise InputError(f"executor must be an Executor or a Dask Client, not {given!r}")
    return given, getattr(given, "_max_workers", None) or cores()


def in_order(
    tasks: Iterable[Callable[[], Any]], executor: Executor | None, window: float
) -> Generator[Callable[[], Any], None, None]:
    """For each task, a call that gives its result. At most ``window`` are out at a time."""
    if executor is None:
        yield from tasks
        return
    waiting: deque[Future[Any]] = deque()
    try:
        for task in tasks:
            waiting.append(executor.submit(task))
            if len(waiting) >= window:
                yield waiting.popleft().result
        while waiting:
            yield waiting.popleft().result
    finally:
        for future in waiting:
            future.cancel()


def one_ahead(started: Iterable[Callable[[], Any]]) -> Generator[Callable[[], Any], None, None]:
    """For tasks that start as they are drawn: each is given only once the next is under way."""
    waiting: deque[Callable[[], Any]] = deque()
    for task in started:
        waiting.append(task)
        if len(waiting) > 1:
            yield waiting.popleft()
    yield from waiting


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Callable[[int], object]]:
    """Gives the function that advances it."""
    if not shown:
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=" problems") as bar:
        yield bar.update
