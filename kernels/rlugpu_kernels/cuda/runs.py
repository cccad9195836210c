"""The drivers on CUDA, for a dense matrix and the explicit inverse, as in ``dense/runs.py``.

The host does not wait to see how a pivot went. It runs the driver as if every pivot went well, and
so queues their kernels. The kernels repeat the driver's tests (``runs.cuh``), and once one has
ended the run, the others do nothing. The host reads the record back once for each queue.
"""

from collections.abc import Callable
from typing import cast

from rlugpu_kernels.cuda.grids import blocks_for, capped, for_product, for_update
from rlugpu_kernels.cuda.launch import CudaKernels, Launch
from rlugpu_kernels.dense.runs import REFINING, UPDATES, DenseArrays
from rlugpu_kernels.drivers import PAUSED, PLAIN_FACTOR, Pivots, Run, dual_pivots, primal_pivots
from rlugpu_kernels.layout import (
    ALPHA_ONLY,
    DUAL,
    LONGEST_QUEUE,
    PLAIN,
    TRANSPOSED,
    WITH_CHANGE,
    Floats,
    Record,
    Step,
)

_FIRST_QUEUE = 8  # pivots. Queues double from this, so that a short re-solve wastes few launches
_SIZE_STEP = 2 * LONGEST_QUEUE  # the grids are resized each time that p changes by this much
WENT_WELL = Step(side=1.0, pivot=1.0)  # a record that passes all of the drivers' tests

Transfer = Callable[[Step, Record], None]


def size_for(p: int) -> int:
    """A multiple of ``_SIZE_STEP`` that p cannot outgrow in one queue."""
    return ((p + LONGEST_QUEUE) // _SIZE_STEP + 1) * _SIZE_STEP


class QueuedPivots:
    """``Pivots`` whose operations are each a few launches, bound to their arguments beforehand.

    The last product of a pivot is made by the launch that measures it. The grids are tuned for p
    up to ``size``, but are correct for any p.
    """

    def __init__(
        self, kernels: CudaKernels, arrays: DenseArrays, method: int, size: int, refining: bool
    ) -> None:
        self._kernels, self._arrays, self._size, self._refining = kernels, arrays, size, refining
        matrix, state, row, column = arrays.matrix, arrays.state, arrays.row, arrays.column
        points, owners, record, dual = arrays.points, arrays.owners, arrays.record, method == DUAL
        row_rhs, column_rhs = arrays.row_rhs, arrays.column_rhs
        pricing = kernels.choose_leaving if dual else kernels.choose_entering
        self.choose_leaving = self.choose_entering = pricing.bind(state, record, points)
        test = kernels.dual_ratio_test if dual else kernels.primal_ratio_test
        ratio_test = test.bind(state, row if dual else column, points, owners, record)
        self.dual_ratio_test = self.primal_ratio_test = ratio_test
        count = ALPHA_ONLY if dual else WITH_CHANGE
        self._row = [
            kernels.load_row.bind(matrix, state, column, row_rhs, count, owners, record),
            *self._solve(TRANSPOSED, row_rhs, row, count),
        ]
        count = WITH_CHANGE if dual else ALPHA_ONLY
        self._column = [
            kernels.load_column.bind(matrix, state, row, column_rhs, count, owners, points, record),
            *self._solve(PLAIN, column_rhs, column, count),
        ]
        if dual:
            border = self._product(matrix, TRANSPOSED, True, -1, row, row_rhs, row, ALPHA_ONLY)
            self._row.append(border)
        else:
            border = self._product(matrix, PLAIN, True, 1, column, column_rhs, column, ALPHA_ONLY)
            self._column.append(border)
        self._measure = kernels.complete_and_measure.bind(
            matrix, state, row, column, row_rhs, column_rhs, method, arrays.job_buffer, record,
            blocks=self._blocks(PLAIN if dual else TRANSPOSED, True),
        )  # fmt: skip
        self._pivot = kernels.update_and_apply.bind(
            matrix, arrays.inverse, state, row, column, owners, method, record,
            blocks=max(capped(for_update(size)), blocks_for("apply_pivot", (matrix,))),
        )  # fmt: skip

    def _solve(self, side: int, rhs: Floats, out: Floats, count: int) -> list[Launch]:
        """The launches of a solve with B, refined once if asked."""
        arrays = self._arrays
        steps = [(arrays.inverse, 1, rhs, arrays.zero, out)]
        if self._refining:
            steps.append((arrays.matrix, -1, out, rhs, arrays.residual))
            steps.append((arrays.inverse, 1, arrays.residual, out, out))
        return [self._product(factor, side, False, *rest, count) for factor, *rest in steps]

    def _product(self, matrix: Floats, side: int, border: bool, *rest: object) -> Launch:
        """A launch of ``queued_multiply``. The ``border`` is the block below or beside B."""
        return self._kernels.queued_multiply.bind(
            matrix, side, border, *rest, self._arrays.job_buffer, self._arrays.record,
            blocks=self._blocks(side, border),
        )  # fmt: skip

    def _blocks(self, side: int, border: bool) -> int:
        least = max(self._size - 2 * _SIZE_STEP, 0)
        outputs = self._arrays.matrix.shape[side] - least if border else self._size
        return capped(for_product(side, outputs, self._size))

    def compute_row(self, count: int) -> None:
        for launch in self._row:
            launch()

    def compute_column(self, count: int) -> None:
        for launch in self._column:
            launch()

    def measure_pivot(self, method: int) -> None:
        self._measure()

    def pivot(self, method: int) -> None:
        self._pivot()

    def needs_refactorization(self) -> bool:
        return False


class QueuedRuns:
    """The ``Runner`` of one tableau on CUDA. It keeps its bound launches from run to run."""

    def __init__(self, kernels: CudaKernels, send: Transfer, receive: Transfer) -> None:
        self._kernels, self._send, self._receive = kernels, send, receive
        self._length = _FIRST_QUEUE
        self._bound_for: tuple[int, ...] = ()

    def __call__(
        self, arrays: DenseArrays, step: Step, method: int, most: int, trust: int, negligible: float
    ) -> Run:
        driver = dual_pivots if method == DUAL else primal_pivots
        before = step.pivots
        step.trust, step.negligible, step.ending, step.degenerate = trust, negligible, PAUSED, 0
        step.updates, step.room = arrays.factor_state[UPDATES], len(arrays.inverse)
        try:
            step.queued = True
            self._send(step, arrays.record)
            while True:
                length = min(self._length, most)
                driver(self._pivots(arrays, step, method), WENT_WELL, length, PLAIN_FACTOR, 0.0)
                self._receive(step, arrays.record)
                self._length = min(self._length + length, LONGEST_QUEUE)
                if step.stopped or (most := most - length) == 0:
                    break
        finally:
            step.queued = step.stopped = False
            self._send(step, arrays.record)
        self._length = self._length if step.ending == PAUSED else _FIRST_QUEUE
        arrays.factor_state[UPDATES] = step.updates
        return step.ending, step.pivots - before, step.degenerate

    def _pivots(self, arrays: DenseArrays, step: Step, method: int) -> Pivots:
        size = min(size_for(step.p), len(arrays.inverse))
        refining = bool(arrays.factor_state[REFINING])
        needs = method, size, refining, id(arrays.inverse), id(arrays.residual)
        if needs != self._bound_for:  # the launches keep their arrays alive, so no id is reused
            self._bound = QueuedPivots(self._kernels, arrays, method, size, refining)
            self._bound_for = needs
        return cast(Pivots, self._bound)
