"""Scales that magnify the error in a failed certificate, so that the simplex sees it.

The certificate measures each sum relative to its own terms, while the simplex has absolute
tolerances. These scales make the two agree: the proof's entries become 1, and so do the terms of
each of its sums.
"""

import numpy as np

from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization, Solution
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import Scaled, power_of_two, scale, scale_for_costs, with_scales
from rlugpu_kernels.layout import MAGNITUDES, Floats


def scale_by_proof(solution: Solution, earlier: Scaled | None, lp: Minimization) -> Scaled:
    """Rescale ``lp``. Building on the ``earlier`` scales keeps earlier errors magnified too."""
    _, rows, columns, _ = earlier or scale(lp)
    proof = solution.y if solution.ray is None else solution.ray
    if solution.status == Status.UNBOUNDED:
        columns, rows = _fitted(lp.matrix, proof, columns, rows)
    else:
        rows, columns = _fitted(lp.matrix.T, proof, rows, columns)
    cost_scale = scale_for_costs(lp.cost * columns)
    if solution.status == Status.OPTIMAL and (largest := np.abs(proof / rows).max(initial=0.0)):
        cost_scale = float(power_of_two(1 / largest))
    return with_scales(lp, rows, columns, cost_scale)


def _fitted(matrix: Matrix, proof: Floats, own: Floats, across: Floats) -> tuple[Floats, Floats]:
    """The scales of the matrix's columns, over which ``proof`` runs, and of its rows."""
    used = np.isfinite(proof) & (proof != 0)
    sizes = np.where(used, np.abs(proof), 0.0)
    sizes /= (sizes / own).max(initial=0.0) or 1.0
    terms = matrix.times(sizes, MAGNITUDES)
    across = np.where(terms > 0, 1 / terms, across)
    others = np.minimum(own, 1 / matrix.T.times(across * (terms > 0), MAGNITUDES))
    return power_of_two(np.where(used, sizes, others)), power_of_two(across)
