"""The proofs behind ``optimal``, ``infeasible`` and ``unbounded``, on the unscaled problem.

The rules are in ``rlugpu_kernels.cpu.proofs``. Here the sums that they need are worked out.
"""

from dataclasses import replace

import numpy as np

from rlugpu._matrix.interface import values_and_sizes
from rlugpu._values.minimization import Minimization, Solution
from rlugpu._values.result import VERDICTS, Status
from rlugpu_kernels.cpu import proofs
from rlugpu_kernels.layout import Floats

_NOISE_LEVELS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8)

Errors = tuple[float, float, float]


def has_crossed_bounds(lp: Minimization) -> bool:
    crossed = proofs.any_crossed
    return crossed(lp.lower, lp.upper) or crossed(lp.row_lower, lp.row_upper)


def certify(
    lp: Minimization, solution: Solution, primal_tolerance: float, dual_tolerance: float
) -> Solution | None:
    """The solution if its status is proved, perhaps with rounding noise cut from its ray."""
    tolerances, ray = (primal_tolerance, dual_tolerance), solution.ray
    if solution.status == Status.OPTIMAL:
        return solution if proofs.passes(measure(lp, solution, *tolerances)) else None
    if ray is None:
        return None
    if solution.status == Status.INFEASIBLE:
        allowed = _has_bound(-ray, lp.row_lower, lp.row_upper)
    else:
        allowed = ~_has_bound(ray, lp.lower, lp.upper)
    for noise in _NOISE_LEVELS:
        cleaned = replace(solution, ray=np.where(allowed & (np.abs(ray) > noise), ray, 0.0))
        if proofs.passes(measure(lp, cleaned, *tolerances)):
            return cleaned
    return None


def measure(
    lp: Minimization, solution: Solution, primal_tolerance: float, dual_tolerance: float
) -> Errors:
    """The errors of a verdict, as multiples of what is allowed. This fills in ``solution.sums``."""
    status, x, y, ray = solution.status, solution.x, solution.y, solution.ray
    sums = solution.sums = lp.matrix.evaluate(x, y)
    ray_sums = sums[0]
    if ray is not None:
        ray_sums = values_and_sizes(lp.matrix.T if status == Status.INFEASIBLE else lp.matrix, ray)
    return proofs.judge(
        VERDICTS.index(status), *lp.vectors, x, y, *sums, x if ray is None else ray, ray_sums,
        float(primal_tolerance), float(dual_tolerance),
    )  # fmt: skip


def _has_bound(direction: Floats, lower: Floats, upper: Floats) -> np.ndarray:
    return np.isfinite(np.where(direction > 0, upper, lower))
