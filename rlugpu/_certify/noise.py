"""How far each bound may be from what its author meant, and which conflicts that explains."""

import numpy as np
from numpy.typing import NDArray

from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization, stacked_bounds
from rlugpu_kernels.certify import bounds
from rlugpu_kernels.certify.proofs import BIG_ENTRY
from rlugpu_kernels.layout import MAGNITUDES, Floats

NO_DAMPING = np.zeros(0)


def damping(matrix: Matrix) -> Floats:
    """The factor on the noise of each column's and then each row's bounds; empty if all are 1.

    It is under 1 only near a big M, which would turn a move within the tolerance into a large one.
    """
    if not matrix.norms.max(initial=0.0) > BIG_ENTRY:
        return NO_DAMPING
    columns = np.maximum(matrix.T.norms / np.maximum(matrix.T.counts, 1) / BIG_ENTRY, 1.0)
    rows = matrix.times(columns, MAGNITUDES) / np.where(matrix.norms > 0, matrix.norms, 1.0)
    return 1 / np.fmax(np.concatenate([columns, rows]), 1.0)


def noise_of_bounds(lp: Minimization, tolerance: float) -> Floats:
    """How far each bound may be from what was meant, in the shape of ``stacked_bounds``."""
    sides, norms, tolerance = stacked_bounds(lp), lp.matrix.norms, float(tolerance)
    unit = bounds.primal_unit(*lp.vectors[1:], norms, tolerance)
    factors, noise = damping(lp.matrix), np.empty_like(sides)
    for side, out in zip(sides, noise, strict=True):
        bounds.noise_of(side, norms, factors, unit, tolerance, out)
    return noise


def crossed_beyond_noise(lp: Minimization, tolerance: float) -> NDArray[np.bool_]:
    """Which columns, and then rows, have bounds that cross by more than their noise."""
    lower, upper = stacked_bounds(lp)
    crossed = (lower == np.inf) | (upper == -np.inf)
    if (over := np.flatnonzero((lower > upper) & ~crossed)).size:
        crossed[over] = lower[over] - upper[over] > noise_of_bounds(lp, tolerance).sum(axis=0)[over]
    return crossed
