"""What the LU and product-form factors share: two triangles and two eta files.

``rlugpu_kernels.dense.triangular`` describes the arrays.
"""

import numpy as np

from rlugpu._backend.interface import Array, Backend, CheckTime, ThreadPool, no_limit
from rlugpu._factor.interface import NEITHER, dimension_change, fresh_inverse
from rlugpu._factor.rank import nonsingular_lu, row_order
from rlugpu_kernels.layout import COUNTS, LINE, LINES, SLOT, SLOTS, VECTORS

_MOST_UPDATES = 100


class TriangularFactor:
    """See ``Factor``; a subclass supplies the update."""

    _product_form: int
    full_side = NEITHER

    def __init__(self, backend: Backend, thread_pool: ThreadPool) -> None:
        self._backend = backend
        self.p = self.updates = 0
        self.refining = False  # triangular solves are backward stable as they are

    def reshape(self, m: int, n: int) -> bool:
        return True

    def factorize(self, matrix: Array, p: int, check_time: CheckTime = no_limit) -> bool:
        backend, xp, room = self._backend, self._backend.xp, p + _MOST_UPDATES
        backend.check_room(8 * 4 * room * room, f"a dense basis of dimension {p}")
        self.p, self.updates = p, 0
        self._triangles = xp.zeros((2, room, room))
        self._triangles[:] = xp.eye(room)
        self._etas = xp.zeros((2, _MOST_UPDATES, room))
        self._spikes, self._work = xp.zeros((2, room)), xp.zeros((2 * VECTORS, room))
        maps = np.zeros((2, COUNTS + 1, room), dtype=np.int64)
        maps[:, SLOT] = maps[:, LINE] = np.arange(room)
        maps[:, COUNTS, SLOTS] = maps[:, COUNTS, LINES] = p
        if p > 0:
            if (factors := nonsingular_lu(backend, matrix, p, check_time)) is None:
                return False
            lu, swaps = factors
            self._triangles[0, :p, :p] += xp.tril(lu, k=-1)
            self._triangles[1, :p, :p] = xp.tril(lu.T)
            maps[0, SLOT, row_order(backend.download(swaps), p)] = np.arange(p)
        self._maps = backend.upload(maps)
        return True

    def solve(self, matrix: Array, transposed: int, rhs: Array, out: Array, count: int) -> None:
        self._backend.kernels.solve_factored(
            *self._arrays(), self._product_form, transposed, self.p, rhs, out, count
        )

    def needs_refactorization(self) -> bool:
        return self.updates >= _MOST_UPDATES

    def inverse(self, matrix: Array, check_time: CheckTime = no_limit) -> Array:
        return fresh_inverse(self._backend, matrix, self.p, check_time)

    def _arrays(self) -> tuple[Array, Array, Array, Array, Array]:
        return self._triangles, self._etas, self._maps, self._spikes, self._work

    def _count_update(self, leaving: int, entering: int) -> None:
        self.p += dimension_change(self.p, leaving, entering)
        self.updates += 1
