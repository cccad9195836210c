"""Newton's system in augmented form, solved with QDLDL's sparse LDL' factor.

The matrix is quasi-definite, so any order of pivots will do. The minimum degree order that QDLDL
takes leaves the dense columns and rows to the end, where they cause no fill.
"""

import numpy as np
import qdldl
import scipy.sparse

from rlugpu._presolve.scaling import Scaled
from rlugpu._start.newton import Breakdown, Solved
from rlugpu_kernels.layout import Floats

_REGULARIZATIONS = (1e-10, 1e-8, 1e-7)  # floors on the pivots, as QDLDL cannot avoid tiny ones


class AugmentedSystem:
    """A ``NewtonSystem`` for a sparse matrix, on the CPU."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled, self._level = scaled, 0
        self._solver: qdldl.Solver = None  # made by the first factorisation
        rows, (m, n) = scaled.compressed().sorted_indices(), scaled.lp.matrix.shape
        # The upper triangle by columns: the diagonal ends each.
        starts = np.concatenate([np.arange(n), n + rows.indptr + np.arange(m + 1)])
        indices = np.r_[np.arange(n), np.insert(rows.indices, rows.indptr[1:], n + np.arange(m))]
        entries = np.r_[np.ones(n), np.insert(rows.data, rows.indptr[1:], 1.0)]
        self._upper = scipy.sparse.csc_matrix((entries, indices, starts), shape=(n + m, n + m))
        self._diagonal = starts[1:] - 1

    def raise_precision(self) -> bool:
        if self._level + 1 == len(_REGULARIZATIONS):
            return False
        self._level += 1
        return True

    def factorize(self, column_weights: Floats, row_weights: Floats, typical: float) -> None:
        least = _REGULARIZATIONS[self._level]
        diagonal = -column_weights - least * typical, row_weights + least / typical
        self._upper.data[self._diagonal] = np.concatenate(diagonal)
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._upper, upper=True)
            else:
                self._solver.update(self._upper, upper=True)
        except RuntimeError as error:
            raise Breakdown from error

    def solve(self, g: Floats, h: Floats) -> Solved:
        both = self._solver.solve(np.concatenate([g, h]))
        dx, dy = both[: g.size], both[g.size :]
        return Solved(dx, dy, self._scaled.activity(dx), self._scaled.prices(dy))
