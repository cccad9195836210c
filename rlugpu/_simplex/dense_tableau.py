"""A tableau over a dense matrix, kept permuted with B in its corner (``rlugpu_kernels.layout``)."""

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Array, ThreadPool
from rlugpu._factor.interface import Factor
from rlugpu._factor.inverse import InverseFactor
from rlugpu._factor.rank import independent_part
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.tableau import Context, Tableau
from rlugpu._simplex.work import Shape, dense_pivot
from rlugpu_kernels import layout as at
from rlugpu_kernels.dense import runs
from rlugpu_kernels.drivers import Pivots, Run
from rlugpu_kernels.layout import ALPHA_ONLY, PLAIN, TRANSPOSED, Floats, Integers, padded

_PANEL_ENTRIES = 100_000
_QUEUED_ENTRIES = 2_000_000_000  # read between two waits: some hundredths of a second on a GPU


class DenseTableau(Tableau):
    """A ``Tableau`` that also implements ``Pivots``, by a few fused kernels on either device."""

    factor: Factor

    def __init__(
        self, scaled: Scaled, context: Context, room: Shape, pool: ThreadPool, factor: Factor
    ) -> None:
        (m, n), backend, xp = room, context.backend, context.backend.xp
        backend.check_room(8 * m * padded(n), f"the {m} by {n} matrix, held densely,")
        super().__init__(scaled, context, room)
        self.factor, self._thread_pool, self._job_buffer = factor, pool, pool.job_buffer
        self.matrix = xp.zeros((m, padded(n)))
        self.row, self._row_rhs = (xp.zeros((at.VECTORS, padded(n))) for _ in range(2))
        self.column, self._column_rhs = (xp.zeros((at.VECTORS, padded(m))) for _ in range(2))
        self._zero, self._packed = (xp.zeros((at.VECTORS, padded(max(room)))) for _ in range(2))
        self._factor_state = np.zeros(3, np.int64)
        self._runner = backend.new_runner()

    # The basis

    def _fill(self, out: Array, rows: Integers, columns: Integers) -> None:
        scaled = self.scaled
        scales = scaled.row_scale[rows], scaled.column_scale[columns]
        scaled.lp.matrix.fill(out, rows, columns, *scales)

    def _follow_state(self, identity: Floats) -> bool:
        self._fill(self.matrix, *self._order_of(identity, self.m))
        self.configure(p=int(np.count_nonzero(identity[: self.m] > 0)))
        return self.factor.reshape(self.m, self.n)

    def _grow(self, old_m: int, old_n: int) -> bool:
        (rows, columns), m, n, p = self.order(), self.m, self.n, self.factor.p
        if m > old_m:
            self._fill(self.matrix[old_m:m], rows[old_m:], columns)
        if n > old_n:
            self._fill(block := self.xp.empty((old_m, n - old_n)), rows[:old_m], columns[old_n:])
            self.matrix[:old_m, old_n:n] = block
        if not self.factor.reshape(m, n):
            self.weights_are_dual = None
            return False
        if self.weights_are_dual:
            self._weigh(self.matrix[old_m:m, :p], TRANSPOSED, old_m)
        elif self.weights_are_dual is not None:
            self._weigh(self.matrix[:p, old_n:n].T, PLAIN, self.room[0] + old_n)
        return True

    def _weigh(self, border: Array, transposed: int, slot: int) -> None:
        """Store exact steepest-edge weights for the rows of ``border``, from ``slot`` on."""
        count, p = border.shape
        rhs, out = (self._row_rhs, self.row) if transposed else (self._column_rhs, self.column)
        for first in range(0, count, at.VECTORS):
            size = min(at.VECTORS, count - first)
            rhs[:size, :p] = border[first : first + size]
            self.factor.solve(self.matrix, transposed, rhs, out, size)
            for v in range(size):
                self.state[at.WEIGHT, slot + first + v] = 1.0 + out[v, :p] @ out[v, :p]

    def _factorize(self) -> bool:
        return self.factor.factorize(self.matrix, self.step.p, self.check_time)

    def _independent_part(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        self._fill(block := self.xp.zeros((rows.size, columns.size)), rows, columns)
        return independent_part(self.backend.download(block), self.check_time)

    # Values from scratch

    def recompute_values(self) -> None:
        m, n, p, start = self.m, self.n, self.factor.p, self.room[0]
        x, s, values = self._row_rhs, self._column_rhs, self.state[at.VALUE, start : start + n]
        x[0, :p], x[0, p:n] = 0.0, values[p:]
        for _ in range(2 + self.factor.refining if p else 0):
            s[0, :p] = values[:p]
            self._multiply(PLAIN, 0, p, n, -1, x, s, s, ALPHA_ONLY)
            self.factor.solve(self.matrix, PLAIN, s, self.column, ALPHA_ONLY)
            x[0, :p] += self.column[0, :p]
        self._multiply(PLAIN, p, m, n, 1, x, self._zero, s, ALPHA_ONLY)
        self.state[at.VALUE, :p], self.state[at.VALUE, p:m] = x[0, :p], s[0, p:m]

    def recompute_reduced_costs(self) -> None:
        m, n, p, start = self.m, self.n, self.factor.p, self.room[0]
        y, d, costs = self._column_rhs, self._row_rhs, self.state[at.COST, start : start + n]
        y[0, :p], y[0, p:m] = 0.0, -self.state[at.COST, p:m]
        for _ in range(2 + self.factor.refining if p else 0):
            d[0, :p] = self.state[at.COST, :p]
            self._multiply(TRANSPOSED, 0, p, m, -1, y, d, d, ALPHA_ONLY)
            self.factor.solve(self.matrix, TRANSPOSED, d, self.row, ALPHA_ONLY)
            y[0, :p] += self.row[0, :p]
        self._multiply(TRANSPOSED, p, n, m, -1, y, self._zero, d, ALPHA_ONLY)
        d[0, :p] = y[0, :p]
        self.state[at.REDUCED_COST, start : start + n] = costs + d[0, :n]
        self.state[at.REDUCED_COST, :m] = 0.0

    def prepare_weights(self, dual: bool) -> None:
        if self.weights_are_dual == dual:
            return
        self.weights_are_dual = None  # until they are complete
        xp, p, inverse = self.xp, self.factor.p, self.factor.inverse(self.matrix, self.check_time)
        if dual:
            weights, border = self.basic[at.WEIGHT], self.matrix[p : self.m, :p]
        else:
            weights, border = self.nonbasic[at.WEIGHT], self.matrix[:p, p : self.n].T
            inverse = inverse.T
        weights[:p] = xp.sum(inverse * inverse, axis=1) + at.SMALLEST_WEIGHT
        height = max(_PANEL_ENTRIES // (p + 1), 256)
        for first in range(0, border.shape[0], height):
            self.check_time()
            part = border[first : first + height] @ inverse
            weights[p + first : p + first + height] = 1.0 + xp.sum(part * part, axis=1)
        self.weights_are_dual = dual

    # Pivots

    def run(self, method: int, most: int, trust: int) -> Run:
        factor = self.factor
        if not (self.compiles_pivots and isinstance(factor, InverseFactor)):
            outcome = super().run(method, most, trust)
        else:
            arrays, state = self._arrays(factor), self._factor_state
            outcome = self._runner(arrays, self.step, method, most, trust, self.negligible_step)
            pending = bool(state.item(runs.UPDATE_PENDING))
            factor.after_run(self.step.p, state.item(runs.UPDATES), pending)
        self._thread_pool.expect(factor.p * max(self.m, self.n), outcome[1])
        return outcome

    def _arrays(self, factor: InverseFactor) -> runs.DenseArrays:
        inverse, pending_update, residual = factor.buffers()
        self._factor_state[:] = factor.updates, factor.refining, factor.has_pending_update
        return runs.DenseArrays(
            self.matrix, inverse, pending_update, self.state, self.row, self.column, self._row_rhs,
            self._column_rhs, self._zero, residual, self._packed, self._points, self._owners,
            self._job_buffer, self._factor_state, self.record,
        )  # fmt: skip

    def pivot_work(self) -> int:
        return self.m * self.n

    def shortest_run(self) -> int:
        if self.backend is CPU:
            return 1
        return min(1 + _QUEUED_ENTRIES // (self.pivot_work() + 1), at.LONGEST_QUEUE)

    def last_pivot_work(self) -> float:
        return dense_pivot((self.m, self.n), self.factor.p, self.backend is not CPU)

    def stepwise(self) -> Pivots:
        return self

    def needs_refactorization(self) -> bool:
        return self.factor.needs_refactorization()

    def choose_leaving(self) -> None:
        self.kernels.choose_leaving(self.state, self.record, self._points)

    def choose_entering(self) -> None:
        self.kernels.choose_entering(self.state, self.record, self._points)

    def compute_row(self, count: int) -> None:
        matrix, state, row, rhs, p = self.matrix, self.state, self.row, self._row_rhs, self.factor.p
        self.kernels.load_row(matrix, state, self.column, rhs, count, self._owners, self.record)
        self.factor.solve(matrix, TRANSPOSED, rhs, row, count)
        if self.factor.full_side != TRANSPOSED:
            self._multiply(TRANSPOSED, p, self.n, p, -1, row, rhs, row, count)

    def compute_column(self, count: int) -> None:
        matrix, column, rhs, p = self.matrix, self.column, self._column_rhs, self.factor.p
        self.kernels.load_column(
            matrix, self.state, self.row, rhs, count, self._owners, self._points, self.record
        )
        self.factor.solve(matrix, PLAIN, rhs, column, count)
        if self.factor.full_side != PLAIN:
            self._multiply(PLAIN, p, self.m, p, 1, column, rhs, column, count)

    def dual_ratio_test(self) -> None:
        self.kernels.dual_ratio_test(self.state, self.row, self._points, self._owners, self.record)
        self.backend.receive(self.step, self.record)

    def primal_ratio_test(self) -> None:
        kernel = self.kernels.primal_ratio_test
        kernel(self.state, self.column, self._points, self._owners, self.record)
        self.backend.receive(self.step, self.record)

    def measure_pivot(self, method: int) -> None:
        kernel, rhs = self.kernels.measure_pivot, self._column_rhs
        kernel(self.matrix, self.state, self.row, self.column, rhs, method, self.record)
        self.backend.receive(self.step, self.record)

    def pivot(self, method: int) -> None:
        step, factor, pivots = self.step, self.factor, self.step.pivots + 1
        if step.leaving != at.NO_VARIABLE:
            factor.update(self.row, self.column, step.leaving, step.entering, step.pivot)
        kernel = self.kernels.apply_pivot
        kernel(self.matrix, self.state, self.row, self.column, self._owners, method, self.record)
        step.p, step.pivots = factor.p, pivots  # mirror the device's record without waiting for it

    def _multiply(
        self,
        transposed: int,
        first: int,
        last: int,
        depth: int,
        sign: int,
        x: Array,
        base: Array,
        out: Array,
        count: int,
    ) -> None:
        self.kernels.multiply(
            self.matrix, transposed, first, last, depth, sign, x, base, out, count,
            self._packed, self._job_buffer,
        )  # fmt: skip
