"""The proofs behind ``optimal``, ``infeasible`` and ``unbounded``, on the unscaled problem.

Each check returns what it measured, as multiples of what is allowed: at most 1 passes, and NaN
does not. A sum is allowed its tolerance, plus a rounding share of the sizes of its terms.
"""

from dataclasses import replace

import numpy as np

from rlugpu._matrix.interface import values_and_sizes
from rlugpu._program import Program, Solution
from rlugpu._result import Status
from rlugpu_kernels.cpu import proofs
from rlugpu_kernels.layout import Floats

_NOISE_LEVELS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8)

Measures = dict[str, float]


def passes(measures: Measures) -> bool:
    return all(value <= 1.0 for value in measures.values())


def has_crossed_bounds(program: Program) -> bool:
    crossed = proofs.any_crossed
    return crossed(program.lower, program.upper) or crossed(program.row_lower, program.row_upper)


def certify(
    program: Program, solution: Solution, primal_tolerance: float, dual_tolerance: float
) -> Solution | None:
    """The solution if its status is proved, perhaps with rounding noise cut from its ray."""
    x, ray = solution.x, solution.ray
    if solution.status == Status.OPTIMAL:
        sums = solution.sums = program.matrix.evaluate(x, solution.y)
        measures = check_optimum(program, x, solution.y, primal_tolerance, dual_tolerance, sums)
        return solution if passes(measures) else None
    if ray is None:
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        return _certify_ray(program, solution, ray, primal_tolerance)


def _certify_ray(
    program: Program, solution: Solution, ray: Floats, tolerance: float
) -> Solution | None:
    if solution.status == Status.INFEASIBLE:
        check, allowed = check_farkas, _has_bound(-ray, program.row_lower, program.row_upper)
    elif passes(check_point(program, solution.x, tolerance)):
        check, allowed = check_direction, ~_has_bound(ray, program.lower, program.upper)
    else:
        return None
    for noise in _NOISE_LEVELS:
        cleaned = np.where(allowed & (np.abs(ray) > noise), ray, 0.0)
        if passes(check(program, cleaned)):
            return replace(solution, ray=cleaned)
    return None


def check_point(program: Program, x: Floats, tolerance: float) -> Measures:
    y = np.zeros(program.row_lower.size)
    name = "primal infeasibility"
    return {name: check_optimum(program, x, y, tolerance, tolerance)[name]}


def check_optimum(
    program: Program,
    x: Floats,
    y: Floats,
    primal_tolerance: float,
    dual_tolerance: float,
    sums: tuple[Floats, Floats] | None = None,
) -> Measures:
    """x is feasible, y has the signs that the bounds allow, and no gap is left between them."""
    sums = sums or program.matrix.evaluate(x, y)
    primal, dual, gap = proofs.optimum_errors(
        *program.vectors, x, y, *sums, float(primal_tolerance), float(dual_tolerance)
    )
    return {"primal infeasibility": primal, "dual infeasibility": dual, "duality gap": gap}


def check_farkas(program: Program, y: Floats, /) -> Measures:
    """``y @ (A x)`` is larger over the row bounds than it can be over the column bounds."""
    if has_crossed_bounds(program):
        return {}
    prices = values_and_sizes(program.matrix.T, y)
    unbacked, contradiction = proofs.farkas_errors(*program.vectors[1:], y, prices)
    return {"multiplier without a bound": unbacked, "contradiction": contradiction}


def check_direction(program: Program, ray: Floats, /) -> Measures:
    """The objective falls along the ray, and no bound lies in its way."""
    rows = values_and_sizes(program.matrix, ray)
    blocked, improvement = proofs.direction_errors(*program.vectors, ray, rows)
    return {"bound across the ray": blocked, "improvement": improvement}


def _has_bound(direction: Floats, lower: Floats, upper: Floats) -> np.ndarray:
    return np.isfinite(np.where(direction > 0, upper, lower))
