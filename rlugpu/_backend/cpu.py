"""The CPU backend: NumPy, LAPACK and the numba kernels."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import cast

import numpy as np

from rlugpu._backend import blocked
from rlugpu._backend.interface import (
    Array,
    CheckTime,
    Namespace,
    StackedAnswers,
    ThreadPool,
    no_limit,
)
from rlugpu._backend.kernels import Kernels
from rlugpu._backend.lazy_scipy import blas, lapack
from rlugpu._backend.memory import check_host_room
from rlugpu._backend.threads import BLAS, CpuThreadPool
from rlugpu_kernels.certify.dense_proofs import SCRATCH_ROWS
from rlugpu_kernels.dense import runs
from rlugpu_kernels.layout import STEP, Floats, Integers, StackedArrays, Step
from rlugpu_kernels.matrix import accurate, panels, sums
from rlugpu_kernels.small import small
from rlugpu_kernels.small.small_proofs import certify_small

Scratch = tuple[Floats, Floats]


def small_scratch(m: int, n: int) -> Scratch:
    """The scratch arrays ``tableau`` and ``fields`` that ``solve_small`` works in."""
    return np.zeros((m + 2, n + -n % 4)), np.empty((5, m + n))


class CpuBackend:
    """See ``Backend``."""

    name = "cpu"
    xp = cast(Namespace, np)
    kernels = Kernels()

    def activate(self) -> AbstractContextManager[object]:
        return BLAS.held()

    def thread_pool(self, threads: int | None) -> ThreadPool:
        return CpuThreadPool(threads)

    def upload(self, host: Array) -> Array:
        return host

    def download(self, array: Array) -> Array:
        return array

    def check_room(self, size: int, purpose: str) -> None:
        check_host_room(size, purpose)

    def new_record(self, step: Step) -> Array:
        return np.frombuffer(memoryview(step).cast("B"), dtype=STEP)

    def send(self, step: Step, record: Array) -> None:
        """Nothing to copy: the record is ``step``'s own memory."""

    receive = send

    def new_runner(self) -> runs.Runner:
        return runs.run

    def lu_factor(self, square: Array, check_time: CheckTime = no_limit) -> tuple[Array, Array]:
        return blocked.lu_factor(square, check_time)

    def invert(self, lu: Array, swaps: Array, check_time: CheckTime = no_limit) -> Array:
        return blocked.invert(lu, swaps, check_time)

    def weighted_sums(
        self, matrix: Array, transposed: bool, view: int, x: Floats, size: int
    ) -> Floats:
        out = np.zeros(size)
        sums.weighted_sums(matrix, transposed, view, np.ascontiguousarray(x), out)
        return out

    def accurate_sums(self, matrix: Array, transposed: bool, x: Floats, size: int) -> Floats:
        out = np.zeros((2, size))
        accurate.dense_sums(matrix, transposed, np.ascontiguousarray(x), *out)
        return out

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
        sums.gather(matrix, transposed, rows, columns, row_scale, column_scale, out)

    def all_threads(self, threads: int | None) -> AbstractContextManager[object]:
        return BLAS.lifted(threads)

    # The methods below use only SciPy's BLAS: NumPy has its own, whose idle threads would compete.
    # They pass the transpose of a row-major array, which BLAS takes without a copy.

    def product(self, matrix: Array, transposed: bool, x: Floats, size: int) -> Floats:
        spare = matrix.shape[0 if transposed else 1] - x.size
        x = np.concatenate([x, np.zeros(spare)]) if spare else x
        return blas.dgemv(1.0, matrix.T, x, trans=not transposed)[:size]

    def scaled_block(
        self, matrix: Array, corner: tuple[int, int], scales: tuple[Array, Array], precision: type
    ) -> Array:
        block: Array = np.empty([scale.size for scale in scales], precision)
        view = matrix.view()
        view.flags.writeable = False  # as the user's may be, so that one kernel serves both
        panels.scale_block(view, *corner, *scales, block)
        return block

    def add_gram(self, panel: Array, transposed: bool, square: Array) -> None:
        syrk = blas.ssyrk if square.dtype == np.float32 else blas.dsyrk
        syrk(1.0, panel.T, 1.0, square.T, trans=not transposed, overwrite_c=True)

    def cholesky(self, square: Array, diagonal: Floats, shift: float) -> Array | None:
        np.fill_diagonal(square, (square.diagonal() + diagonal) * (1.0 + shift))
        potrf = lapack.spotrf if square.dtype == np.float32 else lapack.dpotrf
        factor, failed_at = potrf(square.T, clean=False, overwrite_a=True)
        return None if failed_at else factor

    def cholesky_solve(self, factor: Array, rhs: Floats) -> Floats:
        trsv = blas.strsv if factor.dtype == np.float32 else blas.dtrsv
        return trsv(factor, trsv(factor, rhs, trans=True)).astype(float)

    def start_small(
        self, stack: StackedArrays, count: int, sign: float, tolerances: tuple[float, float]
    ) -> Callable[[], StackedAnswers]:
        return partial(self.solve_small, stack, count, sign, tolerances)

    def solve_small(
        self,
        stack: StackedArrays,
        count: int,
        sign: float,
        tolerances: tuple[float, float],
        scratch: Scratch | None = None,
    ) -> StackedAnswers:
        _, m, n = stack[0].shape
        values, rays = np.empty((count, m + n)), np.empty((count, m + n))
        marks, derived = np.empty((count, m + n + 2), np.int64), np.empty((count, m + n + 1))
        small.solve_small(*stack, sign, *(scratch or small_scratch(m, n)), values, rays, marks)
        sums = np.empty((SCRATCH_ROWS, m)), np.empty((SCRATCH_ROWS, n))
        certify_small(*stack, sign, *tolerances, *sums, values, rays, marks, derived)
        return StackedAnswers(values, rays, marks, derived)

    def __reduce__(self) -> str:
        return "CPU"


CPU = CpuBackend()
