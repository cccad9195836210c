"""The CUDA backend: CuPy's arrays, cuSOLVER and the .cu kernels. Importing it imports CuPy."""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, cast

import array_api_compat.cupy
import cupy
import cupyx
import numpy as np

from rlugpu._backend.interface import Array, Namespace, Team
from rlugpu._backend.kernels import Kernels
from rlugpu._backend.memory import refusal
from rlugpu_kernels.cuda.launch import MOST_BLOCKS, CudaKernels
from rlugpu_kernels.layout import ENTRIES, SMALL_SHARED, Floats, Integers, StackedArrays, Step

_RUN = 4  # the fewest problems to a block when they share a matrix, and so can share a basis


def device_count() -> int:
    return cupy.cuda.runtime.getDeviceCount()


def current_device() -> int:
    return cupy.cuda.runtime.getDevice()


def _solver() -> Any:
    """Imported late: it loads cuBLAS, whose absence must not hide that of a driver."""
    from cupyx.scipy import linalg

    return linalg


def _words(step: Step) -> Integers:
    return np.frombuffer(memoryview(step).cast("B"), dtype=np.int64)


class _Grid:
    """The GPU needs no helper threads: its ``Team`` is a board that no kernel reads."""

    def __init__(self) -> None:
        self.board = cupy.zeros(1, dtype=np.int64)

    def expect(self, entries: int, pivots: int) -> None:
        """Each launch sizes its own grid."""

    def dismiss(self) -> None:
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
            if not np.allclose(self.weighted_sums(product, False, ENTRIES, np.ones(2), 2), 1.0):
                raise RuntimeError("a test computation on the device gave a wrong answer")

    def description(self) -> str:
        about = cupy.cuda.runtime.getDeviceProperties(self._index)
        return (
            f"{about['name'].decode()}, sm_{about['major']}{about['minor']}, "
            f"{about['totalGlobalMem'] / 2**30:.1f} GiB, CuPy {cupy.__version__}"
        )

    @contextmanager
    def activate(self) -> Iterator[None]:
        try:
            with cupy.cuda.Device(self._index):
                yield
        except RuntimeError as error:
            # CuPy's pool raises MemoryError, but the driver and the libraries have their own words.
            if any(w in str(error) for w in ("ALLOC_FAILED", "OUT_OF_MEMORY", "MemoryAllocation")):
                raise MemoryError(str(error)) from error
            raise

    def team(self, threads: int | None) -> Team:
        return _Grid()

    def adopt(self, foreign: Any) -> Array:
        """A CuPy view of a DLPack array on this device."""
        with self.activate():
            return foreign if isinstance(foreign, cupy.ndarray) else cupy.from_dlpack(foreign)

    def upload(self, host: Any) -> Array:
        with self.activate():
            return cupy.asarray(host)

    def download(self, array: Array) -> Any:
        with self.activate():
            return array.get()

    def check_room(self, size: int, purpose: str) -> None:
        free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
        if size > free:
            raise refusal(size, free, purpose, f"{self.name}'s memory")

    def new_record(self, step: Step) -> Array:
        return self.upload(_words(step).copy())

    def send(self, step: Step, record: Array) -> None:
        record.set(_words(step).copy())

    def receive(self, step: Step, record: Array) -> None:
        record.get(out=_words(step))

    def lu_factor(self, square: Array) -> tuple[Array, Array]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # the caller looks for singularity
            return _solver().lu_factor(square, check_finite=False)

    def invert(self, lu: Array, swaps: Array) -> Array:
        return _solver().lu_solve((lu, swaps), cupy.eye(lu.shape[0]), check_finite=False)

    def weighted_sums(
        self, matrix: Array, transposed: bool, view: int, x: Floats, size: int
    ) -> Floats:
        with self.activate():
            matrix, out = cupy.ascontiguousarray(matrix), cupy.zeros(size)
            weights = cupy.asarray(np.ascontiguousarray(x))
            shape = (x.size, size) if transposed else (size, x.size)
            self._launchers.weighted_sums(matrix, transposed, view, weights, out, *shape)
            return out.get()

    def accurate_sums(self, matrix: Array, transposed: bool, x: Floats, size: int) -> Floats:
        with self.activate():
            matrix, out = cupy.ascontiguousarray(matrix), cupy.zeros((2, size))
            weights = cupy.asarray(np.ascontiguousarray(x))
            self._launchers.accurate_sums(matrix, transposed, weights, out[0], out[1], size, x.size)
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
        vectors = (cupy.asarray(v) for v in (rows, columns, row_scale, column_scale))
        self._launchers.gather(matrix, transposed, *vectors, out, rows.size, columns.size)

    def all_threads(self, threads: int | None) -> AbstractContextManager[object]:
        return nullcontext()

    def product(self, matrix: Array, transposed: bool, x: Floats, size: int) -> Floats:
        block = matrix[: x.size, :size].T if transposed else matrix[:size, : x.size]
        return (block @ cupy.asarray(x)).get()

    def scaled_block(
        self, matrix: Array, corner: tuple[int, int], scales: tuple[Floats, Floats], precision: Any
    ) -> Array:
        (top, left), (rows, columns) = corner, map(cupy.asarray, scales)
        block = matrix[top : top + rows.size, left : left + columns.size] * rows.reshape((-1, 1))
        return (block * columns).astype(precision, order="C", copy=False)

    def add_gram(self, panel: Array, transposed: bool, square: Array) -> None:
        from cupy.cublas import syrk

        syrk("T" if transposed else "N", panel, square, beta=1.0, lower=True)

    def cholesky(self, square: Array, diagonal: Floats, shift: float) -> Array | None:
        entries = square.reshape(-1)[:: len(diagonal) + 1]
        entries[...] = (entries + cupy.asarray(diagonal)) * (1.0 + shift)
        try:
            with cupyx.errstate(linalg="raise"):
                return cupy.linalg.cholesky(square).T  # column-major, as cuBLAS solves with it
        except np.linalg.LinAlgError:
            return None

    def cholesky_solve(self, factor: Array, rhs: Floats) -> Floats:
        solve, rhs = _solver().solve_triangular, cupy.asarray(rhs.astype(factor.dtype))
        return solve(factor, solve(factor, rhs, trans=1)).get().astype(float)

    def solve_small(
        self, stack: StackedArrays, count: int, sign: float
    ) -> tuple[Floats, Floats, Integers]:
        _, m, n = stack[0].shape
        shared = sum((len(part) == 1) << bit for bit, part in enumerate(stack))
        room = (m + 2) * n + 5 * (m + n)
        blocks = min(-(-count // _RUN) if shared & 1 else count, MOST_BLOCKS)
        with self.activate():
            scratch = cupy.empty((blocks, room if room > SMALL_SHARED else 1))
            values, rays = cupy.empty((count, m + n)), cupy.empty((count, m + n))
            marks = cupy.empty((count, m + n + 2), dtype=np.int64)
            given = (cupy.asarray(part) for part in stack)
            self._launchers.solve_small(
                *given, sign, scratch, values, rays, marks, shared, count, m, n
            )
            return values.get(), rays.get(), marks.get()

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return CudaBackend, (self._index,)
