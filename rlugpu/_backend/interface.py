"""What the solver needs of a device."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from types import ModuleType
from typing import Any, NamedTuple, Protocol

from numpy.typing import DTypeLike

from rlugpu._backend.kernels import Kernels
from rlugpu_kernels.dense.runs import Runner
from rlugpu_kernels.layout import Floats, Integers, StackedArrays, Step

Array = Any  # a NumPy or a CuPy array, depending on the backend
CheckTime = Callable[[], None]  # called now and then in long work, which it ends by raising


def no_limit() -> None:
    """The ``CheckTime`` of work that has no time limit."""


class StackedAnswers(NamedTuple):
    """Small problems' answers, a row for each, as ``solve_small`` and ``certify_small`` describe.

    ``values`` and ``derived`` are on the device that held the matrices, the rest on the host.
    """

    values: Array
    rays: Floats
    marks: Integers
    derived: Array


class Namespace(Protocol):
    """The names of the Python array API standard that the solver uses. List no others here."""

    int64: DTypeLike
    linalg: ModuleType

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike = ...) -> Array: ...
    def empty(self, shape: int | tuple[int, ...]) -> Array: ...
    def eye(self, size: int, /) -> Array: ...
    def asarray(self, array: Array, /, *, copy: bool | None = ...) -> Array: ...
    def concat(self, arrays: list[Array], /) -> Array: ...
    def take(self, array: Array, indices: Array, /, *, axis: int = ...) -> Array: ...
    def tril(self, array: Array, /, *, k: int = ...) -> Array: ...
    def where(self, condition: Array, chosen: Array, other: Array, /) -> Array: ...
    def stack(self, arrays: list[Array], /) -> Array: ...
    def broadcast_to(self, array: Array, /, shape: tuple[int, ...]) -> Array: ...
    def sqrt(self, array: Array, /) -> Array: ...
    def maximum(self, first: Array, second: Array, /) -> Array: ...
    def minimum(self, first: Array, second: Array, /) -> Array: ...
    def abs(self, array: Array, /) -> Array: ...
    def isfinite(self, array: Array, /) -> Array: ...
    def all(self, array: Array, /) -> Array: ...
    def min(self, array: Array, /) -> Array: ...
    def max(self, array: Array, /) -> Array: ...
    def mean(self, array: Array, /) -> Array: ...
    def argmin(self, array: Array, /) -> Array: ...
    def sum(self, array: Array, /, *, axis: int) -> Array: ...


class Backend(Protocol):
    """An array namespace, the fused kernels of a pivot, and the few library calls around them."""

    name: str
    xp: Namespace
    kernels: Kernels

    def activate(self) -> AbstractContextManager[object]:
        """Make this device current."""

    def thread_pool(self, threads: int | None) -> "ThreadPool":
        """The workers that share each pass of one solve."""

    def upload(self, host: Array) -> Array:
        """Put a NumPy array on the device; the result may share its memory."""

    def download(self, array: Array) -> Array:
        """Fetch a NumPy array; it may share the array's memory."""

    def check_room(self, size: int, purpose: str) -> None:
        """Raise MemoryError unless ``size`` more bytes fit."""

    def new_record(self, step: Step) -> Array:
        """The device's copy of ``step``, as an array that kernels take."""

    def send(self, step: Step, record: Array) -> None:
        """Make the record equal to ``step``."""

    def receive(self, step: Step, record: Array) -> None:
        """Wait for the device, and make ``step`` equal to the record."""

    def new_runner(self) -> Runner:
        """A callable that makes runs of pivots with the explicit inverse, for one tableau."""

    def lu_factor(self, square: Array, check_time: CheckTime = no_limit) -> tuple[Array, Array]:
        """LAPACK's getrf: L and U in one array, and the zero-based row swaps."""

    def invert(self, lu: Array, swaps: Array, check_time: CheckTime = no_limit) -> Array:
        """The inverse, from the results of ``lu_factor``, which it may overwrite."""

    def weighted_sums(
        self, matrix: Array, transposed: bool, view: int, x: Floats, size: int
    ) -> Floats:
        """``M[:size, :x.size] @ x`` for the matrix or its transpose, with host vectors."""

    def accurate_sums(self, matrix: Array, transposed: bool, x: Floats, size: int) -> Floats:
        """``weighted_sums`` in twice the precision: a row of high parts and one of low parts."""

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
        """Fill the top left of ``out`` with a scaled block of the matrix or its transpose."""

    def all_threads(self, threads: int | None) -> AbstractContextManager[object]:
        """A context in which the operations below may use this many of the host's threads."""

    def product(self, matrix: Array, transposed: bool, x: Array, size: int) -> Array:
        """``M[:size, :x.size] @ x``. In this method and those below, vectors are on the device."""

    def scaled_block(
        self, matrix: Array, corner: tuple[int, int], scales: tuple[Array, Array], precision: type
    ) -> Array:
        """A contiguous copy of the block whose top left is ``corner``, rows and columns scaled."""

    def add_gram(self, panel: Array, transposed: bool, square: Array) -> None:
        """Add ``P P'`` to the lower triangle of ``square``, for the panel or its transpose."""

    def cholesky(self, square: Array, diagonal: Array, shift: float) -> Array | None:
        """The Cholesky factor of ``square + diag(diagonal)``, its diagonal times ``1 + shift``.

        It reads the lower triangle, and may overwrite it. Returns None unless positive definite.
        """

    def cholesky_solve(self, factor: Array, rhs: Array) -> Array:
        """Solve with a factor from ``cholesky``, in the factor's precision."""

    def start_small(
        self, stack: StackedArrays, count: int, sign: float, tolerances: tuple[float, float]
    ) -> Callable[[], StackedAnswers]:
        """Start solving and certifying small problems. Call the result to wait for the answers."""


class ThreadPool(Protocol):
    """The ``job_buffer`` that the product kernels take, and the threads that watch it."""

    job_buffer: Array

    def expect(self, entries: int, pivots: int) -> None:
        """Report pivots made over this many matrix entries, so that threads start if worthwhile."""

    def shutdown(self) -> None:
        """End the threads."""
