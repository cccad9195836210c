"""The solver's own certificate check, for users."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rlugpu._certify import certificates
from rlugpu._check.arrays import to_host
from rlugpu._check.options import DEFAULT_TOLERANCE
from rlugpu._check.problem import Problem, check_problem
from rlugpu._errors import InputError
from rlugpu._values.minimization import Solution
from rlugpu._values.result import VERDICTS, Result, Status
from rlugpu_kernels.layout import SIZES, Floats

_MEASURES = {
    Status.OPTIMAL: ("primal infeasibility", "dual infeasibility", "duality gap"),
    Status.INFEASIBLE: ("", "multiplier without a bound", "contradiction"),
    Status.UNBOUNDED: ("primal infeasibility", "bound across the ray", "improvement"),
}


@dataclass(frozen=True)
class Verification:
    """True if the status is proved. Each of ``measures`` is a multiple of what is allowed."""

    ok: bool
    message: str
    measures: dict[str, float]

    def __bool__(self) -> bool:
        return self.ok


def verify(
    problem: Problem,
    result: Result,
    *,
    primal_tolerance: float = DEFAULT_TOLERANCE,
    dual_tolerance: float = DEFAULT_TOLERANCE,
) -> Verification:
    """Check a result against a problem, trusting none of its fields."""
    check_problem(problem)
    if result.status not in VERDICTS:
        return Verification(False, f"the status {result.status} claims nothing", {})
    lp, claim = problem._minimization(), _claim(problem, result)
    measures: dict[str, float] = {}
    with np.errstate(invalid="ignore", over="ignore"):
        if not (claim.status == Status.INFEASIBLE and certificates.has_crossed_bounds(lp)):
            errors = certificates.measure(lp, claim, primal_tolerance, dual_tolerance)
            pairs = zip(_MEASURES[claim.status], errors, strict=True)
            measures = {name: error for name, error in pairs if name}
        if claim.status == Status.OPTIMAL:
            y = -claim.y if problem.maximize else claim.y
            measures |= _check_derived_fields(
                problem, result, claim.x, y, primal_tolerance, dual_tolerance
            )
    failed = [
        f"{name} is {size:.3g} times its limit" for name, size in measures.items() if not size <= 1
    ]
    return Verification(not failed, "; ".join(failed) or f"proved {result.status}", measures)


def _claim(problem: Problem, result: Result) -> Solution:
    """Only the fields that the status rests on, with the objective minimised."""
    (m, n), status = problem.shape, Status(result.status)
    x, y, ray = np.zeros(n), np.zeros(m), None
    if status != Status.INFEASIBLE:
        x = _field(result, "x", n)
    if status == Status.OPTIMAL:
        y = _field(result, "row_duals", m) * (-1 if problem.maximize else 1)
    else:
        ray = _field(result, "ray", m if status == Status.INFEASIBLE else n)
    no_basis = np.zeros(0, np.int8)
    return Solution(status, x, y, no_basis, no_basis, ray)


def _check_derived_fields(
    problem: Problem, result: Result, x: Floats, y: Floats, primal: float, dual: float
) -> dict[str, float]:
    matrix, c = problem._minimization().matrix, problem.c

    def error(given: Any, right: Any, sizes: Any, tolerance: float) -> float:
        return float(np.max(np.abs(given - right) / (tolerance * (1 + sizes)), initial=0.0))

    rows, costs = _field(result, "row_values", y.size), _field(result, "reduced_costs", x.size)
    cost_sizes = np.abs(c) + matrix.T.times(np.abs(y), SIZES)
    objective = c @ x + problem.offset
    return {
        "error in objective": error(result.objective, objective, abs(objective), primal),
        "error in row_values": error(rows, matrix.times(x), matrix.times(np.abs(x), SIZES), primal),
        "error in reduced_costs": error(costs, c - matrix.T.times(y), cost_sizes, dual),
    }


def _field(result: Result, name: str, length: int) -> Floats:
    given = getattr(result, name)
    vector = np.full(length, np.nan) if given is None else np.array(to_host(given), dtype=float)
    if vector.shape != (length,):
        raise InputError(f"result.{name} has shape {vector.shape}, but the problem needs {length}")
    return vector
