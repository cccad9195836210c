"""The drivers on CUDA, for a dense matrix and the explicit inverse: the twin of ``cpu/runs.py``.

The host does not wait to see how a pivot went. It runs the driver as if each went well, which
queues their kernels. Those make the driver's tests themselves (``runs.cuh``), and once one has
ended the run, the others do nothing. Then the host looks, once.
"""

from collections.abc import Callable
from typing import cast

from rlugpu_kernels.cpu.runs import REFINING, UPDATES, DenseArrays
from rlugpu_kernels.cuda.grids import capped, for_product, for_update
from rlugpu_kernels.cuda.launch import CudaKernels, Launch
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

_FIRST_QUEUE = 8  # it doubles from here, so that a short re-solve wastes few launches
_SIZE_STEP = 2 * LONGEST_QUEUE  # by which p must change before the grids follow it
_WENT_WELL = Step(side=1.0, pivot=1.0, passed=1)

Transfer = Callable[[Step, Record], None]


class QueuedPivots:
    """See ``Pivots``. Each operation is a few launches, bound to their arguments beforehand.

    The grids suit a B of up to ``size`` lines, and serve any.
    """

    def __init__(
        self, kernels: CudaKernels, arrays: DenseArrays, method: int, size: int, refining: bool
    ) -> None:
        self._kernels, self._arrays, self._size, self._refining = kernels, arrays, size, refining
        matrix, state, row, column = arrays.matrix, arrays.state, arrays.row, arrays.column
        points, owners, record, dual = arrays.points, arrays.owners, arrays.record, method == DUAL
        pricing = kernels.choose_leaving if dual else kernels.choose_entering
        self.choose_leaving = self.choose_entering = pricing.bind(state, record, arrays.points)
        test = kernels.dual_ratio_test if dual else kernels.primal_ratio_test
        ratio_test = test.bind(state, row if dual else column, points, owners, record)
        self.dual_ratio_test = self.primal_ratio_test = ratio_test
        count = ALPHA_ONLY if dual else WITH_CHANGE
        self._row = [
            kernels.load_row.bind(matrix, state, column, arrays.row_rhs, count, owners, record),
            *self._completion(TRANSPOSED, arrays.row_rhs, row, count),
        ]
        count, rhs = WITH_CHANGE if dual else ALPHA_ONLY, arrays.column_rhs
        self._column = [
            kernels.load_column.bind(matrix, state, row, rhs, count, owners, points, record),
            *self._completion(PLAIN, rhs, column, count),
        ]
        self._measure = kernels.measure_pivot.bind(matrix, state, row, column, rhs, method, record)
        self._update = kernels.queued_update_inverse.bind(
            arrays.inverse, row, column, record, blocks=capped(for_update(size))
        )
        self._apply = kernels.apply_pivot.bind(matrix, state, row, column, owners, method, record)

    def _completion(self, side: int, rhs: Floats, out: Floats, count: int) -> list[Launch]:
        """Solve with B, refining once if asked, and multiply by the block beside or below it."""
        arrays, size = self._arrays, self._size
        matrix, inverse, residual = arrays.matrix, arrays.inverse, arrays.residual

        def product(
            factor: Floats, sign: int, x: Floats, base: Floats, to: Floats, border: int = 0
        ) -> Launch:
            blocks = capped(for_product(side, border or size, size))
            return self._kernels.queued_multiply.bind(
                factor, side, border > 0, sign, x, base, to, count, arrays.board, arrays.record,
                blocks=blocks,
            )  # fmt: skip

        launches = [product(inverse, 1, rhs, arrays.zero, out)]
        if self._refining:
            launches += (
                product(matrix, -1, out, rhs, residual),
                product(inverse, 1, residual, out, out),
            )
        border = max(matrix.shape[side] - size + 2 * _SIZE_STEP, 1)
        sign = -1 if side == TRANSPOSED else 1
        return [*launches, product(matrix, sign, out, rhs, out, min(border, out.shape[1]))]

    def compute_row(self, count: int) -> None:
        for launch in self._row:
            launch()

    def compute_column(self, count: int) -> None:
        for launch in self._column:
            launch()

    def measure_pivot(self, method: int) -> None:
        self._measure()

    def pivot(self, method: int) -> None:
        self._update()
        self._apply()

    def needs_care(self) -> bool:
        return False


class QueuedRuns:
    """The runs of one tableau."""

    def __init__(self, kernels: CudaKernels, send: Transfer, receive: Transfer) -> None:
        self._kernels, self._send, self._receive = kernels, send, receive
        self._length = _FIRST_QUEUE
        self._bound_for: tuple[int, ...] = ()

    def __call__(
        self, arrays: DenseArrays, step: Step, method: int, most: int, trust: int, negligible: float
    ) -> Run:
        driver, before = dual_pivots if method == DUAL else primal_pivots, step.pivots
        step.trust, step.negligible, step.ending, step.degenerate = trust, negligible, PAUSED, 0
        step.updates, step.room = arrays.factor_state[UPDATES], len(arrays.inverse)
        try:
            step.queued = True
            self._send(step, arrays.record)
            while True:
                length = min(self._length, most)
                driver(self._pivots(arrays, step, method), _WENT_WELL, length, PLAIN_FACTOR, 0.0)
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
        size = min(((step.p + LONGEST_QUEUE) // _SIZE_STEP + 1) * _SIZE_STEP, len(arrays.inverse))
        refining = bool(arrays.factor_state[REFINING])
        needs = method, size, refining, id(arrays.inverse), id(arrays.residual)
        if needs != self._bound_for:  # the launches hold on to their arrays, and so to those ids
            self._bound = QueuedPivots(self._kernels, arrays, method, size, refining)
            self._bound_for = needs
        return cast(Pivots, self._bound)
