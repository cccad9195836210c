"""Scaling by powers of two, which is exact. The matrix is only scaled as it is loaded."""

from typing import Any, NamedTuple

import numpy as np

from rlugpu._values.minimization import Minimization, Solution
from rlugpu._values.result import Status
from rlugpu_kernels.layout import Floats

_LARGEST_TYPICAL = 2.0**10


class Scaled(NamedTuple):
    """``lp`` has the scaled vectors. Its matrix is still unscaled, which saves a copy."""

    lp: Minimization
    row_scale: Floats
    column_scale: Floats
    cost_scale: float

    def compressed(self) -> Any:
        """The scaled matrix, as SciPy's CSR array."""
        rows = self.lp.matrix.compressed()
        scales = np.repeat(self.row_scale, np.diff(rows.indptr)) * self.column_scale[rows.indices]
        return type(rows)((rows.data * scales, rows.indices, rows.indptr), rows.shape)

    def undo(self, solution: Solution) -> Solution:
        ray = solution.ray
        if ray is not None:
            ray = ray * (
                self.row_scale if solution.status == Status.INFEASIBLE else self.column_scale
            )
            ray = ray / (np.abs(ray).max(initial=0.0) or 1.0)
        x, y = solution.x * self.column_scale, solution.y * self.row_scale / self.cost_scale
        return Solution(solution.status, x, y, solution.column_status, solution.row_status, ray)


def scale(lp: Minimization) -> Scaled:
    """Bring the matrix's entries near 1, and typical bounds and costs into a safe range."""
    rows, columns = (_power_of_two(factors) for factors in lp.matrix.balance())
    bounds = (lp.row_lower * rows, lp.row_upper * rows)
    bounds_scale = _into_range(np.concatenate([*bounds, lp.lower / columns, lp.upper / columns]))
    rows, columns = rows * bounds_scale, columns / bounds_scale
    return with_scales(lp, rows, columns, scale_for_costs(lp.cost * columns))


def scale_for_costs(cost: Floats) -> float:
    return _into_range(cost, largest=1.0)


def with_scales(lp: Minimization, rows: Floats, columns: Floats, cost_scale: float) -> Scaled:
    scaled = Minimization(
        lp.cost * columns * cost_scale,
        lp.matrix,
        lp.row_lower * rows,
        lp.row_upper * rows,
        lp.lower / columns,
        lp.upper / columns,
    )
    return Scaled(scaled, rows, columns, cost_scale)


def _power_of_two(factors: Floats) -> Floats:
    return np.exp2(np.rint(np.log2(factors)).clip(-300, 300))


def _into_range(values: Floats, largest: float = _LARGEST_TYPICAL) -> float:
    """The factor that puts the median size of the finite nonzeros between 1 and ``largest``."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    typical = np.median(sizes) if sizes.size else 1.0
    return float(_power_of_two(np.clip(typical, 1.0, largest) / typical))
