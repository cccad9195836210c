"""The drivers, compiled for a dense matrix and the explicit inverse."""

from collections.abc import Callable
from typing import NamedTuple

from rlugpu_kernels import layout as at
from rlugpu_kernels.dense.pivoting import apply_pivot, measure_pivot
from rlugpu_kernels.dense.pricing import choose_entering, choose_leaving
from rlugpu_kernels.dense.products import defer_update, flush_update, multiply, multiply_and_flush
from rlugpu_kernels.dense.ratio_tests import dual_ratio_test, primal_ratio_test
from rlugpu_kernels.dense.right_hand_sides import load_column, load_row
from rlugpu_kernels.drivers import Run, dual_pivots, primal_pivots
from rlugpu_kernels.jit.compiler import by_reference, fixed_kernel, helper
from rlugpu_kernels.layout import Floats, Integers, Record, Step

UPDATES, REFINING, UPDATE_PENDING = range(3)  # the entries of ``factor_state``

_dual_pivots, _primal_pivots = helper(dual_pivots), helper(primal_pivots)


@helper
def inverse_needs_refactorization(updates: int, p: int, room: int) -> bool:
    """Whether the inverse is due to be recomputed, or has filled its buffer of ``room`` rows.

    The limit is high: updates cost no more as they pile up, and inverting costs about p / 4 pivots.
    """
    return updates >= at.MAX_UPDATES + at.MAX_UPDATES_PER_ROW * p or p == room


@by_reference
class DenseArrays(NamedTuple):
    """``Pivots`` over arrays that ``DenseTableau`` and ``InverseFactor`` own and describe."""

    matrix: Floats
    inverse: Floats
    pending_update: Floats
    state: Floats
    row: Floats
    column: Floats
    row_rhs: Floats
    column_rhs: Floats
    zero: Floats
    residual: Floats
    packed: Floats
    points: Floats
    owners: Integers
    job_buffer: Integers
    factor_state: Integers
    record: Record

    def choose_leaving(self) -> None:
        choose_leaving(self.state, self.record, self.points)

    def choose_entering(self) -> None:
        choose_entering(self.state, self.record, self.points)

    def compute_row(self, count: int) -> None:
        load_row(
            self.matrix, self.state, self.column, self.row_rhs, count, self.owners, self.record
        )
        _complete(self, at.TRANSPOSED, self.row_rhs, self.row, count)

    def compute_column(self, count: int) -> None:
        load_column(
            self.matrix, self.state, self.row, self.column_rhs, count, self.owners, self.points,
            self.record,
        )  # fmt: skip
        _complete(self, at.PLAIN, self.column_rhs, self.column, count)

    def dual_ratio_test(self) -> None:
        dual_ratio_test(self.state, self.row, self.points, self.owners, self.record)

    def primal_ratio_test(self) -> None:
        primal_ratio_test(self.state, self.column, self.points, self.owners, self.record)

    def measure_pivot(self, method: int) -> None:
        measure_pivot(
            self.matrix, self.state, self.row, self.column, self.column_rhs, method, self.record
        )

    def pivot(self, method: int) -> None:
        step = self.record[0]
        if step.leaving != at.NO_VARIABLE:
            defer_update(
                self.inverse, self.row, self.column, step.p, step.leaving, step.entering,
                step.pivot, self.pending_update,
            )  # fmt: skip
            self.factor_state[UPDATE_PENDING] = 1
            self.factor_state[UPDATES] += 1
        apply_pivot(
            self.matrix, self.state, self.row, self.column, self.owners, method, self.record
        )

    def needs_refactorization(self) -> bool:
        return inverse_needs_refactorization(
            self.factor_state[UPDATES], self.record[0].p, self.inverse.shape[0]
        )


@helper
def _complete(arrays: DenseArrays, side: int, rhs: Floats, out: Floats, count: int) -> None:
    """Solve with B, refining once if asked, and then multiply by the block beside or below it."""
    step = arrays.record[0]
    matrix, inverse, update = arrays.matrix, arrays.inverse, arrays.pending_update
    zero, residual, packed = arrays.zero, arrays.residual, arrays.packed
    p, job_buffer = step.p, arrays.job_buffer
    if arrays.factor_state[UPDATE_PENDING] and arrays.factor_state[REFINING]:
        flush_update(inverse, update, p, job_buffer)
        arrays.factor_state[UPDATE_PENDING] = 0
    if arrays.factor_state[UPDATE_PENDING]:
        multiply_and_flush(inverse, update, side, p, rhs, zero, out, count, packed, job_buffer)
        arrays.factor_state[UPDATE_PENDING] = side == at.TRANSPOSED
    else:
        multiply(inverse, side, 0, p, p, 1, rhs, zero, out, count, packed, job_buffer)
    if arrays.factor_state[REFINING]:
        multiply(matrix, side, 0, p, p, -1, out, rhs, residual, count, packed, job_buffer)
        multiply(inverse, side, 0, p, p, 1, residual, out, out, count, packed, job_buffer)
    last, sign = (step.n, -1) if side == at.TRANSPOSED else (step.m, 1)
    multiply(matrix, side, p, last, p, sign, out, rhs, out, count, packed, job_buffer)


@fixed_kernel
def run_dual(arrays: DenseArrays, most: int, trust: int, negligible: float) -> Run:
    return _dual_pivots(arrays, arrays.record[0], most, trust, negligible)


@fixed_kernel
def run_primal(arrays: DenseArrays, most: int, trust: int, negligible: float) -> Run:
    return _primal_pivots(arrays, arrays.record[0], most, trust, negligible)


def run(
    arrays: DenseArrays, step: Step, method: int, most: int, trust: int, negligible: float
) -> Run:
    """Make a run of pivots on the CPU. ``step`` is unused, as ``arrays.record`` is its memory."""
    return (run_dual if method == at.DUAL else run_primal)(arrays, most, trust, negligible)


Runner = Callable[[DenseArrays, Step, int, int, int, float], Run]  # such as ``run``
