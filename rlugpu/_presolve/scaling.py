"""Scaling by powers of two, which is exact. The matrix is only scaled as it is loaded."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rlugpu._lp.minimization import Minimization, Solution
from rlugpu._lp.result import Status
from rlugpu_kernels.layout import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LARGEST_TYPICAL = 2.0**10
_ROUNDOFF = 1e-11  # a value below this, absolutely and relative to the largest, is ignored
_PENALTY_GAP = 1e5  # a ratio between magnitudes that sets penalties and the like apart
_WIDEST = 2.0**26  # the most by which ignoring penalties may lower the typical magnitude


class Scaled(NamedTuple):
    """``lp`` has the scaled vectors. Its matrix is still unscaled, which saves a copy."""

    lp: Minimization
    row_scale: Floats
    column_scale: Floats
    cost_scale: float

    def compressed(self) -> "csr_array":
        """The scaled matrix, as SciPy's CSR array."""
        rows = self.lp.matrix.compressed()
        scales = np.repeat(self.row_scale, np.diff(rows.indptr)) * self.column_scale[rows.indices]
        return type(rows)((rows.data * scales, rows.indices, rows.indptr), rows.shape)

    def activity(self, x: Floats) -> Floats:
        return self.lp.matrix.times(x * self.column_scale) * self.row_scale

    def prices(self, y: Floats) -> Floats:
        return self.lp.matrix.T.times(y * self.row_scale) * self.column_scale

    def undo(self, solution: Solution) -> Solution:
        ray = solution.ray
        if ray is not None:
            over_rows = solution.status == Status.INFEASIBLE
            ray = ray * (self.row_scale if over_rows else self.column_scale)
            ray = ray / (np.abs(ray).max(initial=0.0) or 1.0)
        x, y = solution.x * self.column_scale, solution.y * self.row_scale / self.cost_scale
        cost = None if solution.cost is None else solution.cost / self.cost_scale
        return Solution(solution.status, x, y, *solution.start, ray, cost)


def scale(lp: Minimization) -> Scaled:
    """Bring the matrix's entries near 1, and typical bounds and costs into a safe range."""
    rows, columns = (power_of_two(factors) for factors in lp.matrix.balance())
    bounds = (lp.row_lower * rows, lp.row_upper * rows)
    bounds_scale = _into_range(np.concatenate([*bounds, lp.lower / columns, lp.upper / columns]))
    rows, columns = rows * bounds_scale, columns / bounds_scale
    return with_scales(lp, rows, columns, scale_for_costs(lp.cost * columns))


def unscaled(lp: Minimization) -> Scaled:
    m, n = lp.matrix.shape
    return Scaled(lp, np.ones(m), np.ones(n), 1.0)


def scale_for_costs(cost: Floats) -> float:
    return _into_range(cost, largest=1.0)


def with_scales(lp: Minimization, rows: Floats, columns: Floats, cost_scale: float) -> Scaled:
    bounds = lp.row_lower * rows, lp.row_upper * rows, lp.lower / columns, lp.upper / columns
    scaled = Minimization(lp.cost * columns * cost_scale, lp.matrix, *bounds)
    return Scaled(scaled, rows, columns, cost_scale)


def power_of_two(factors: Floats) -> Floats:
    return np.exp2(np.rint(np.log2(factors)).clip(-300, 300))


def _into_range(values: Floats, largest: float = _LARGEST_TYPICAL) -> float:
    """The power of two that puts the finite nonzeros' typical magnitude in ``[1, largest]``."""
    sizes = np.sort(np.abs(values[np.isfinite(values) & (values != 0)]))
    typical = _typical(sizes) if sizes.size else 1.0
    exponent = round(math.log2(min(max(typical, 1.0), largest)) - math.log2(typical))
    return 2.0 ** min(max(exponent, -300), 300)


def _typical(sizes: Floats) -> float:
    """The median of sorted magnitudes, without round-off or penalties, however many those are."""
    sizes = sizes[sizes.searchsorted(_ROUNDOFF * min(sizes[-1], 1.0)) :]
    median = _median(sizes)
    if median < _PENALTY_GAP * sizes[0]:
        return median
    lower_half = sizes[: sizes.size // 2 + 1]
    gaps = np.flatnonzero(lower_half[1:] >= _PENALTY_GAP * lower_half[:-1])
    return max(_median(sizes[: gaps[-1] + 1]), median / _WIDEST) if gaps.size else median


def _median(ordered: Floats) -> float:
    return ordered.item(ordered.size // 2) / 2 + ordered.item((ordered.size - 1) // 2) / 2 or 1e-300
