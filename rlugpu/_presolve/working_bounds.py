"""The bounds that the pivots work with. The certificate always sees the true ones."""

import numpy as np

from rlugpu._lp.basis import Basis
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, Minimization
from rlugpu_kernels.certify.bounds import scan_bounds


def working_problem(lp: Minimization, basis: Basis | None = None) -> tuple[Minimization, bool]:
    """``lp`` without its far bounds, and whether any bounds crossed. Crossed ones meet halfway.

    People write 1e15 for "no bound". A vertex on such a bound has lost all smaller numbers to
    rounding, so far bounds come back only if the answer needs one, or ``basis`` is nonbasic at one.
    """
    crossed, far = scan_bounds(*lp.vectors[1:])
    if not crossed and far == np.inf:
        return lp, False
    pairs = (lp.row_lower, lp.row_upper), (lp.lower, lp.upper)
    if basis is not None:
        statuses = basis.row_status, basis.column_status
        for (lower, upper), status in zip(pairs, statuses, strict=True):
            ends = np.where(status == AT_LOWER, -lower[: status.size], upper[: status.size])
            ends = ends[(status == AT_LOWER) | (status == AT_UPPER)]
            far = np.inf if np.any((ends >= far) & (ends < np.inf)) else far
    sides = []
    for lower, upper in pairs:
        with np.errstate(invalid="ignore"):
            middle, over = lower / 2 + upper / 2, lower > upper
        sides.append(np.where(over, middle, np.where(lower <= -far, -np.inf, lower)))
        sides.append(np.where(over, middle, np.where(upper >= far, np.inf, upper)))
    return Minimization(lp.cost, lp.matrix, *sides), crossed
