"""The explicit inverse of B: an update has rank one, and a solve is one matrix-vector product."""

from rlugpu._backend.interface import Array, Backend, CheckTime, ThreadPool, no_limit
from rlugpu._factor.interface import NEITHER, dimension_change
from rlugpu._factor.rank import nonsingular_lu
from rlugpu_kernels.dense.products import flush_update
from rlugpu_kernels.dense.runs import inverse_needs_refactorization
from rlugpu_kernels.layout import VECTORS, padded


class InverseFactor:
    """See ``Factor``. While ``refining``, each solve takes a step of iterative refinement.

    Compiled pivots leave each update pending, so that the next solve applies it in the same pass.
    """

    full_side = NEITHER

    def __init__(self, backend: Backend, thread_pool: ThreadPool) -> None:
        self._backend, self._job_buffer, self._largest = backend, thread_pool.job_buffer, -1
        self._multiply = backend.kernels.multiply
        self._inverse = backend.xp.zeros((0, 0))
        self.p = self.updates = 0
        self.refining = self.has_pending_update = False

    def reshape(self, m: int, n: int) -> bool:
        if min(m, n) > self._largest:
            self._largest = max(min(m, n), 2 * self._largest)
            self._flush_update()
            self._zero, self._residual, self._packed, self._pending_update = (
                self._backend.xp.zeros((VECTORS, padded(self._largest))) for _ in range(4)
            )
            self._make_room(self.p)
        return True

    def _make_room(self, p: int) -> None:
        room, old = min(max(2 * p, 512), self._largest + 1), self._inverse[: self.p, : self.p]
        if room > self._inverse.shape[0]:
            self._backend.check_room(8 * (room * room + p * p), f"a dense basis of dimension {p}")
            self._inverse = self._backend.xp.zeros((room, padded(room)))
            self._inverse[: self.p, : self.p] = old

    def _flush_update(self) -> None:
        if self.has_pending_update:
            flush_update(self._inverse, self._pending_update, self.p, self._job_buffer)
            self.has_pending_update = False

    def adopt(self, inverse: Array) -> None:
        """Start from a known inverse, in place of a first factorisation."""
        self._inverse, self.p, self.updates = inverse, len(inverse), 1  # 1 marks it as not fresh

    def factorize(self, matrix: Array, p: int, check_time: CheckTime = no_limit) -> bool:
        if self._inverse.shape[0] <= p:
            self._make_room(p)
        self.p, self.updates, self.has_pending_update = p, 0, False
        if p > 0:
            if (factors := nonsingular_lu(self._backend, matrix, p, check_time)) is None:
                return False
            self._inverse[:p, :p] = self._backend.invert(*factors, check_time)
        return True

    def solve(self, matrix: Array, transposed: int, rhs: Array, out: Array, count: int) -> None:
        self._flush_update()
        multiply, p, packed, job_buffer = self._multiply, self.p, self._packed, self._job_buffer
        inverse = self._inverse
        multiply(inverse, transposed, 0, p, p, 1, rhs, self._zero, out, count, packed, job_buffer)
        if self.refining:
            residual = self._residual
            multiply(matrix, transposed, 0, p, p, -1, out, rhs, residual, count, packed, job_buffer)
            multiply(inverse, transposed, 0, p, p, 1, residual, out, out, count, packed, job_buffer)

    def update(self, row: Array, column: Array, leaving: int, entering: int, pivot: float) -> None:
        p = self.p
        self._backend.kernels.update_inverse(
            self._inverse, row, column, p, leaving, entering, pivot, self._packed, self._job_buffer
        )
        self.p += dimension_change(p, leaving, entering)
        self.updates += 1

    def needs_refactorization(self) -> bool:
        return inverse_needs_refactorization(self.updates, self.p, self._inverse.shape[0])

    def buffers(self) -> tuple[Array, Array, Array]:
        """The arrays that compiled pivots work in: padded inverse, pending update and residual."""
        return self._inverse, self._pending_update, self._residual

    def after_run(self, p: int, updates: int, has_pending_update: bool) -> None:
        """Take note of what compiled pivots have done to the buffers."""
        self.p, self.updates, self.has_pending_update = p, updates, has_pending_update

    def inverse(self, matrix: Array, check_time: CheckTime = no_limit) -> Array:
        self._flush_update()
        return self._inverse[: self.p, : self.p]
