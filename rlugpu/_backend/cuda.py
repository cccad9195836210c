"""The CUDA backend: CuPy's arrays, cuSOLVER and the .cu kernels. Importing it imports CuPy."""

import functools
import itertools
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import ModuleType
from typing import cast

import array_api_compat.cupy
import cupy
import cupyx
import numpy as np

from rlugpu._backend.interface import (
    Array,
    CheckTime,
    Namespace,
    StackedAnswers,
    ThreadPool,
    no_limit,
)
from rlugpu._backend.kernels import Kernels
from rlugpu._backend.memory import refusal
from rlugpu_kernels import layout as at
from rlugpu_kernels.cuda import batches
from rlugpu_kernels.cuda.grids import JOB_BUFFER_WORDS
from rlugpu_kernels.cuda.launch import CudaKernels
from rlugpu_kernels.cuda.runs import QueuedRuns
from rlugpu_kernels.dense.runs import Runner
from rlugpu_kernels.layout import Floats, Integers, StackedArrays, Step

# CuPy's asynchronous uploads use pinned memory, which it rounds up and never frees.
_MOST_PINNED = 1 << 20
# CuPy's pool raises MemoryError, but the driver and the libraries have their own errors. The last
# two are what cuBLAS and cuSOLVER say when there is no room for a handle.
_NO_MEMORY = (
    "ALLOC_FAILED", "OUT_OF_MEMORY", "MemoryAllocation",
    "STATUS_NOT_INITIALIZED", "CUSOLVER_STATUS_INTERNAL_ERROR",
)  # fmt: skip


def device_count() -> int:
    return cupy.cuda.runtime.getDeviceCount()


def current_device() -> int:
    return cupy.cuda.runtime.getDevice()


def _linalg() -> ModuleType:
    """CuPy's ``linalg``, imported late so that a missing cuBLAS does not hide a missing driver."""
    from cupyx.scipy import linalg

    return linalg


def _words(step: Step) -> Integers:
    return np.frombuffer(memoryview(step).cast("B"), dtype=np.int64)


def _uploaded(host: Array) -> Array:
    if not isinstance(host, np.ndarray) or host.nbytes <= _MOST_PINNED:
        return cupy.asarray(host)
    array = cupy.empty(host.shape, host.dtype, "F" if np.isfortran(host) else "C")
    array.set(host)
    return array


class _Grid:
    """A ``ThreadPool`` without threads. Its job buffer is where CUDA blocks add up their sums."""

    def __init__(self) -> None:
        self.job_buffer = cupy.zeros(JOB_BUFFER_WORDS, dtype=np.int64)

    def expect(self, entries: int, pivots: int) -> None:
        """Each launch sizes its own grid."""

    def shutdown(self) -> None:
        """There are no threads to end."""


class CudaBackend:
    """See ``Backend``. All work goes to the caller's current stream on this device."""

    xp: Namespace = array_api_compat.cupy

    def __init__(self, index: int) -> None:
        self.name, self._index = f"cuda:{index}", index
        self._launchers = CudaKernels()
        self.kernels = cast(Kernels, self._launchers)

    def probe(self) -> None:
        """Raise unless NVRTC, a launch, cuSOLVER and cuBLAS all work here."""
        with self.activate():
            square = self.upload(np.array([[0.0, 2.0], [4.0, 1.0]]))
            product = square @ self.invert(*self.lu_factor(square))
            if not np.allclose(self.weighted_sums(product, False, at.ENTRIES, np.ones(2), 2), 1.0):
                raise RuntimeError("a test computation on the device gave a wrong answer")

    def description(self) -> str:
        about = cupy.cuda.runtime.getDeviceProperties(self._index)
        driver = cupy.cuda.runtime.driverGetVersion()
        return (
            f"{about['name'].decode()}, sm_{about['major']}{about['minor']}, "
            f"{about['totalGlobalMem'] / 2**30:.1f} GiB, CuPy {cupy.__version__}, "
            f"driver for CUDA {driver // 1000}.{driver % 1000 // 10}"
        )

    @contextmanager
    def activate(self) -> Iterator[None]:
        try:
            with cupy.cuda.Device(self._index):
                yield
        except RuntimeError as error:
            if any(words in str(error) for words in _NO_MEMORY):
                raise MemoryError(str(error)) from error
            raise

    def thread_pool(self, threads: int | None) -> ThreadPool:
        return _Grid()

    def adopt(self, foreign: object) -> Array:
        """A CuPy view of a DLPack array on this device."""
        with self.activate():
            return foreign if isinstance(foreign, cupy.ndarray) else cupy.from_dlpack(foreign)

    def upload(self, host: Array) -> Array:
        with self.activate():
            return _uploaded(host)

    def download(self, array: Array) -> Array:
        with self.activate():
            return array.get()

    def check_room(self, size: int, purpose: str) -> None:
        free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
        if size > free:
            raise refusal(size, free, purpose, f"{self.name}'s memory")

    def new_record(self, step: Step) -> Array:
        return self.upload(_words(step).copy())

    def send(self, step: Step, record: Array) -> None:
        self._launchers.store_record(bytes(step), record)

    def receive(self, step: Step, record: Array) -> None:
        record.get(out=_words(step))

    def new_runner(self) -> Runner:
        return QueuedRuns(self._launchers, self.send, self.receive)

    def lu_factor(self, square: Array, check_time: CheckTime = no_limit) -> tuple[Array, Array]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # the caller looks for singularity
            return _linalg().lu_factor(square, check_finite=False)

    def invert(self, lu: Array, swaps: Array, check_time: CheckTime = no_limit) -> Array:
        return _linalg().lu_solve((lu, swaps), cupy.eye(lu.shape[0]), check_finite=False)

    def weighted_sums(
        self, matrix: Array, transposed: bool, view: int, x: Floats, size: int
    ) -> Floats:
        with self.activate():
            return self.product(matrix, transposed, _uploaded(x), size, view).get()

    def accurate_sums(self, matrix: Array, transposed: bool, x: Floats, size: int) -> Floats:
        with self.activate():
            matrix, out = cupy.ascontiguousarray(matrix), cupy.zeros((2, size))
            x = _uploaded(x)
            self._launchers.accurate_sums(matrix, transposed, x, out[0], out[1], size, x.size)
            return out.get()

    def gather(
        self,
        matrix: Array,
        transposed: bool,
        rows: Integers,
        columns: Integers,
        row_scale: Floats,
        column_scale: Floats,
        out: Array,
    ) -> None:
        vectors = map(_uploaded, (rows, columns, row_scale, column_scale))
        self._launchers.gather(matrix, transposed, *vectors, out, rows.size, columns.size)

    def all_threads(self, threads: int | None) -> AbstractContextManager[object]:
        return nullcontext()

    def product(
        self, matrix: Array, transposed: bool, x: Array, size: int, view: int = at.ENTRIES
    ) -> Array:
        matrix, x, out = cupy.ascontiguousarray(matrix), cupy.ascontiguousarray(x), cupy.zeros(size)
        job_buffer = _Grid().job_buffer
        self._launchers.weighted_sums(matrix, transposed, view, x, out, size, x.size, job_buffer)
        return out

    def scaled_block(
        self, matrix: Array, corner: tuple[int, int], scales: tuple[Array, Array], precision: type
    ) -> Array:
        (top, left), (rows, columns) = corner, scales
        block = matrix[top : top + rows.size, left : left + columns.size] * rows.reshape((-1, 1))
        return (block * columns).astype(precision, order="C", copy=False)

    def add_gram(self, panel: Array, transposed: bool, square: Array) -> None:
        from cupy.cublas import syrk

        syrk("T" if transposed else "N", panel, square, beta=1.0, lower=True)

    def cholesky(self, square: Array, diagonal: Array, shift: float) -> Array | None:
        entries = square.reshape(-1)[:: len(diagonal) + 1]
        entries[...] = (entries + diagonal) * (1.0 + shift)
        try:
            with cupyx.errstate(linalg="raise"):
                return cupy.linalg.cholesky(square).T  # column-major, as cuBLAS solves with it
        except np.linalg.LinAlgError:
            return None

    def cholesky_solve(self, factor: Array, rhs: Array) -> Array:
        solve = _linalg().solve_triangular
        forward = solve(factor, rhs, trans=1)
        return solve(factor, forward, overwrite_b=True).astype(float, copy=False)

    def start_small(
        self, stack: StackedArrays, count: int, sign: float, tolerances: tuple[float, float]
    ) -> Callable[[], StackedAnswers]:
        """Stacks from the host alternate between two streams, to overlap copying and solving."""
        on_device = isinstance(stack[0], cupy.ndarray)
        with self.activate():
            stream = cupy.cuda.get_current_stream() if on_device else next(self._side_streams)
            with stream:
                given = [_uploaded(part) for part in stack]
                found = batches.solve_and_certify(self._launchers, given, count, sign, tolerances)

        def wait() -> StackedAnswers:
            with self.activate(), stream:
                values, rays, marks, derived = found
                marks = marks.get()
                has_rays = np.isin(marks[:, -2], (at.INFEASIBLE, at.UNBOUNDED)).any()
                rays = rays.get() if has_rays else np.zeros(rays.shape)
                if not on_device:
                    values, derived = values.get(), derived.get()
                return StackedAnswers(values, rays, marks, derived)

        return wait

    @functools.cached_property
    def _side_streams(self) -> Iterator[cupy.cuda.Stream]:
        return itertools.cycle([cupy.cuda.Stream(non_blocking=True) for _ in range(2)])

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return CudaBackend, (self._index,)
