"""``solve_batch``: stacked problems of one shape."""

import time
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from typing import Unpack

import numpy as np

from rlugpu._backend import devices
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Array, Backend
from rlugpu._batch.chunks import STATUSES, Solved, solve_chunk, start_chunk
from rlugpu._batch.result import BatchBasis, BatchResult, BatchStats
from rlugpu._batch.scheduling import DaskClient, as_executor, in_order, one_ahead, progress_bar
from rlugpu._batch.stack import Stack
from rlugpu._errors import InputError
from rlugpu._lp.arrays import MatrixLike, VectorLike
from rlugpu._lp.options import Options, SolveOptions
from rlugpu._lp.problem import checked_sense
from rlugpu._solver.device_rules import batch_takes_short_path, plan_batch_device
from rlugpu_kernels.layout import BASIC, INFEASIBLE, UNBOUNDED
from rlugpu_kernels.machine import cores

# Matrix entries to a chunk: some milliseconds of a core, or enough to fill a GPU.
_THREAD_CHUNK, _EXECUTOR_CHUNK, _GPU_CHUNK = 1 << 18, 1 << 19, 1 << 23


def solve_batch(
    c: VectorLike,
    A: MatrixLike | None = None,
    row_lower: VectorLike | None = None,
    row_upper: VectorLike | None = None,
    lower: VectorLike | None = 0.0,
    upper: VectorLike | None = np.inf,
    maximize: bool = False,
    offset: VectorLike = 0.0,
    *,
    executor: Executor | DaskClient | None = None,
    progress: bool = False,
    **options: Unpack[SolveOptions],
) -> BatchResult:
    """Solve a stack of problems. Each argument is as in ``Problem``, or has leading axes.

    Those broadcast as in NumPy. ``executor`` is a ``concurrent.futures`` executor or a Dask
    ``Client``. The options are those of ``solve``, and limits hold for each problem.
    """
    started, checked = time.perf_counter(), Options.from_keywords(options).consistent()
    if checked.exact:
        raise InputError("a batch holds only floats; solve_many takes exact=True")
    maximize, home = checked_sense(maximize), devices.gpu_holding(A) or CPU
    with ExitStack() as cleanup:
        cleanup.enter_context(nullcontext() if home is CPU else home.activate())
        bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
        stack = Stack(c, A, offset, home, **bounds)
        m, n, size, backend = stack.m, stack.n, stack.size, None
        pool, workers = (None, 1) if executor is None else as_executor(executor)
        entries = _GPU_CHUNK if checked.device.startswith("cuda") else _EXECUTOR_CHUNK
        if not batch_takes_short_path(m, n, checked):
            entries = 0
        elif pool is None:
            backend = plan_batch_device(size, (m, n), home, checked).backend
            options["device"] = backend.name
            entries = _THREAD_CHUNK if backend is CPU else _GPU_CHUNK
            if backend is CPU and (workers := cores(checked.threads)) > 1:
                pool = cleanup.enter_context(ThreadPoolExecutor(workers))
        if backend is not home:
            stack.fetch()
        length = max(entries // ((m + 4) * (n + 4)), 1)
        spans = [(first, min(first + length, size)) for first in range(0, size, length)]
        work = ((stack.chunk(a, b), b - a, maximize, options.copy()) for a, b in spans)
        if backend in (None, CPU):
            outcomes = in_order((partial(solve_chunk, *job) for job in work), pool, 3 * workers)
        else:
            outcomes = one_ahead(start_chunk(*job) for job in work)
        cleanup.enter_context(closing(outcomes))
        advance, gathered = cleanup.enter_context(progress_bar(size, progress)), _Gathered(stack)
        for (first, last), outcome in zip(spans, outcomes, strict=True):
            gathered.place(first, last, outcome())
            advance(last - first)
        return gathered.result(home, time.perf_counter() - started)


class _Gathered:
    """Collects the chunks' answers: the vectors on the stack's device, and all else on the host."""

    def __init__(self, stack: Stack) -> None:
        (m, n, size), self._stack = (stack.m, stack.n, stack.size), stack
        self._vectors = [stack.holder.xp.empty((size, length)) for length in (n, m, m, n)]
        self._statuses = [np.empty((size, length), np.int8) for length in (n, m)]
        self._objective, self._rays = np.empty(size), np.full(size, None)
        self._outcomes, self._pivots, self._dimensions = np.empty((3, size), np.int64)
        self._device, self._full_solves = "cpu", 0
        self._messages: dict[int, str] = {}

    def place(self, first: int, last: int, solved: Solved) -> None:
        (values, rays, marks, derived), n, span = solved.answers, self._stack.n, slice(first, last)
        self._objective[span] = solved.holder.download(derived[:, -1])
        values, derived = map(self._stack.holder.upload, (values, derived))
        vectors = values[:, :n], derived[:, n:-1], values[:, n:], derived[:, :n]
        parts = (*vectors, marks[:, :n], marks[:, n:-2])
        for whole, part in zip(self._vectors + self._statuses, parts, strict=True):
            whole[span] = part
        self._dimensions[span] = (parts[4] == BASIC).sum(1)
        self._outcomes[span], self._pivots[span] = marks[:, -2:].T
        for outcome, side in ((INFEASIBLE, rays[:, n:]), (UNBOUNDED, rays[:, :n])):
            members = np.flatnonzero(marks[:, -2] == outcome)
            self._rays[first + members] = np.fromiter(side[members], object, members.size)
        self._messages |= {first + b: message for b, message in solved.messages.items()}
        self._device, self._full_solves = solved.device, self._full_solves + solved.full_solves

    def result(self, home: Backend, seconds: float) -> BatchResult:
        def shaped(array: Array) -> Array:
            return array.reshape(self._stack.shape + array.shape[1:])

        x, row_values, row_duals, reduced_costs = (home.upload(shaped(v)) for v in self._vectors)
        return BatchResult(
            shaped(np.array(STATUSES, object)[self._outcomes]),
            shaped(self._objective) + self._stack.offset,
            x,
            row_values,
            row_duals,
            reduced_costs,
            BatchBasis(*map(shaped, self._statuses)),
            shaped(self._rays),
            shaped(self._pivots),
            self._device,
            BatchStats(seconds, self._full_solves, shaped(self._dimensions)),
            self._messages,
        )
