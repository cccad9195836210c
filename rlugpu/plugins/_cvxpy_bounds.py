"""CVXPY's rows ``x[j] <= b`` and ``-x[j] <= b`` as bounds, and their duals back again.

Presolve would remove them too, but until then they make a dense matrix look large and sparse.
"""

import numpy as np
import scipy.sparse

from rlugpu._lp.problem import Problem
from rlugpu._presolve.reduction import NO_ROW, tightest
from rlugpu_kernels.layout import Floats


class BoundedForm:
    """``A @ x <= b``, whose first rows are equations, as a ``problem`` with only ``kept`` rows."""

    def __init__(
        self, c: Floats, A: scipy.sparse.sparray, b: Floats, equations: int, binary: list[int]
    ) -> None:
        A, self._size = scipy.sparse.csc_array(A), b.size
        is_single = np.bincount(A.indices, minlength=b.size) == 1
        is_single[:equations] = False
        places = np.flatnonzero(is_single[A.indices])
        rows, entries = A.indices[places], A.data[places]
        columns = np.searchsorted(A.indptr, places, side="right") - 1
        # Both arrays have a line for -x and a line for x.
        ceilings, self._owners = np.full((2, c.size), np.inf), np.full((2, c.size), NO_ROW)
        ceilings[:, binary] = [[0.0], [1.0]]
        is_bound, own = (np.abs(entries) == 1) & np.isfinite(b[rows]), ceilings.copy()
        for side, sign in enumerate((-1, 1)):
            at = is_bound & (entries == sign)
            floors, self._owners[side] = tightest(-own[side], columns[at], rows[at], -b[rows[at]])
            ceilings[side] = -floors
        # Bounds that cross stay rows, so that the proof of infeasibility can name them.
        crossed = -ceilings[0] > ceilings[1]
        ceilings[:, crossed], self._owners[:, crossed] = own[:, crossed], NO_ROW
        self.kept = np.delete(np.arange(b.size), rows[is_bound & ~crossed[columns]])
        A, b = A[self.kept] if self.kept.size < b.size else A, b[self.kept]
        row_lower = np.where(self.kept < equations, b, -np.inf)
        self.problem = Problem(c, A, row_lower, b, 0.0 - ceilings[0], ceilings[1])

    def multipliers(self, y: Floats, reduced_costs: Floats) -> Floats:
        """CVXPY's duals of all its rows, from the duals and reduced costs of ``problem``."""
        duals = np.zeros(self._size)
        duals[self.kept] = 0.0 - y
        for owners, prices in zip(self._owners, (reduced_costs, -reduced_costs), strict=True):
            duals[owners[owners != NO_ROW]] = prices[owners != NO_ROW].clip(min=0)
        return duals
