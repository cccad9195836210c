"""A triangular starting basis, in which columns take the place of the equations' slacks."""

import numpy as np

from rlugpu._lp.minimization import BASIC, Start, nonbasic_status
from rlugpu._presolve.scaling import Scaled
from rlugpu_kernels.sparse.crashing import triangular_crash


def crash(scaled: Scaled) -> Start:
    """Make free columns basic, then one-sided ones without cost, which keep the duals at zero."""
    lp = scaled.lp
    start = Start(nonbasic_status(lp.lower, lp.upper), np.full(lp.row_lower.size, BASIC))
    bounds = 1 * np.isfinite(lp.lower) + np.isfinite(lp.upper)
    wanted = np.flatnonzero((bounds == 0) | ((bounds == 1) & (lp.cost == 0)))
    equations = (lp.row_lower == lp.row_upper).view(np.uint8)
    if wanted.size and equations.any():
        columns = lp.matrix.T.by_rows()
        lengths = columns[0][wanted + 1] - columns[0][wanted]
        in_order = wanted[np.lexsort((lengths, bounds[wanted]))]
        triangular_crash(*columns, scaled.row_scale, in_order, equations, *start)
    return start
