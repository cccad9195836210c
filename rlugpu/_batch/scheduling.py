"""Handing tasks to an executor, and taking their results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Protocol, TypeVar

from rlugpu._errors import InputError
from rlugpu_kernels.machine import cores

T = TypeVar("T")


class DaskClient(Protocol):
    def get_executor(self, *, pure: bool) -> Executor: ...
    def nthreads(self) -> dict[str, int]: ...


def as_executor(given: Executor | DaskClient) -> tuple[Executor, int]:
    """An executor or a Dask client as an ``Executor``, and its number of workers."""
    if hasattr(given, "get_executor") and hasattr(given, "nthreads"):
        return given.get_executor(pure=False), max(sum(given.nthreads().values()), 1)
    if isinstance(given, type) or not hasattr(given, "submit"):
        raise InputError(f"executor must be an Executor or a Dask Client, not {given!r}")
    return given, getattr(given, "_max_workers", None) or cores()


def in_order(
    tasks: Iterable[Callable[[], T]], executor: Executor | None, window: float
) -> Generator[Callable[[], T], None, None]:
    """For each task, a call that gives its result. At most ``window`` are pending at a time."""
    if executor is None:
        yield from tasks
        return
    waiting: deque[Future[T]] = deque()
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


def one_ahead(started: Iterable[Callable[[], T]]) -> Generator[Callable[[], T], None, None]:
    """Yield each task only once the next has started. Drawing one from ``started`` starts it."""
    waiting: deque[Callable[[], T]] = deque()
    for task in started:
        waiting.append(task)
        if len(waiting) > 1:
            yield waiting.popleft()
    yield from waiting


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Callable[[int], object]]:
    """Show a progress bar if ``shown``, and yield the function that advances it."""
    if not shown:
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=" problems") as bar:
        yield bar.update
