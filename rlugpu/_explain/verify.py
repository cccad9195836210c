"""The solver's own certificate check, for users."""

from dataclasses import dataclass

import numpy as np

from rlugpu._backend.devices import to_host
from rlugpu._certify import certificates
from rlugpu._certify.noise import crossed_beyond_noise
from rlugpu._errors import InputError
from rlugpu._lp.minimization import Minimization, Solution
from rlugpu._lp.options import DEFAULT_TOLERANCE
from rlugpu._lp.problem import Problem, check_problem
from rlugpu._lp.result import CERTIFIED_STATUSES, Result, Status
from rlugpu_kernels.certify.bounds import primal_unit
from rlugpu_kernels.certify.proofs import OVERSHOOT
from rlugpu_kernels.layout import MAGNITUDES, ROUNDING, Floats

_MEASURES = {
    Status.OPTIMAL: ("primal infeasibility", "dual infeasibility", "duality gap"),
    Status.INFEASIBLE: ("", "multiplier without a bound", "contradiction"),
    Status.UNBOUNDED: ("primal infeasibility", "bound across the ray", "improvement"),
}


@dataclass(frozen=True)
class Verification:
    """True if the status is proved. ``measures`` are errors, as multiples of what is allowed."""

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
    """Check a result, trusting none of its fields. An exact result is checked exactly."""
    check_problem(problem)
    if result.status not in CERTIFIED_STATUSES:
        return Verification(False, f"the status {result.status} claims nothing", {})
    if result.exact is not None:
        from rlugpu._exact.proofs import flaws

        with np.errstate(all="ignore"):
            found = list(flaws(problem, result))
        return Verification(not found, "; ".join(found) or f"proved {result.status} exactly", {})
    lp, claim = problem._minimization(), _claim(problem, result)
    measures: dict[str, float] = {}
    tolerances = primal_tolerance, dual_tolerance
    with np.errstate(all="ignore"):
        is_infeasible = claim.status == Status.INFEASIBLE
        if not (is_infeasible and crossed_beyond_noise(lp, primal_tolerance).any()):
            check = certificates.certify(lp, claim, tolerances)
            pairs = zip(_MEASURES[claim.status], check.errors, strict=False)
            measures = {name: error for name, error in pairs if name}
            measures |= _check_zeroed_entries(lp, claim, check.solution, dual_tolerance)
        if claim.status == Status.OPTIMAL:
            measures |= _check_derived_fields(problem, result, claim, tolerances)
            measures |= _check_objective(problem, result, check.solution, max(tolerances))
    failed = [f"{name} is {v:.3g} times its limit" for name, v in measures.items() if not v <= 1]
    return Verification(not failed, "; ".join(failed) or f"proved {result.status}", measures)


def _claim(problem: Problem, result: Result) -> Solution:
    """The fields of the result that prove its status, as a solution of the minimisation."""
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


def _error(given: Floats | float, right: Floats | float, allowed: Floats | float) -> float:
    return float(np.max(np.abs(given - right) / np.maximum(allowed, 1e-300), initial=0.0))


def _check_zeroed_entries(
    lp: Minimization, claim: Solution, proved: Solution, tolerance: float
) -> dict[str, float]:
    """``certify`` zeroes round-off in the duals or the ray. Check that it was only round-off."""
    given, left = (s.y if claim.status == Status.OPTIMAL else s.ray for s in (claim, proved))
    weights = (lp.matrix.T if claim.status == Status.UNBOUNDED else lp.matrix).norms
    assert given is not None and left is not None
    weights = np.where(weights > 0, weights, 1.0)
    largest = np.abs(left * weights).max(initial=0.0)
    if claim.status == Status.OPTIMAL:
        largest = max(largest, np.abs(lp.cost).max(initial=0.0) or 1.0)
    return {"wrong sign": _error(given * weights, left * weights, tolerance * largest)}


def _check_derived_fields(
    problem: Problem, result: Result, claim: Solution, tolerances: certificates.Tolerances
) -> dict[str, float]:
    lp, x, y = problem._minimization(), claim.x, claim.y
    rows, prices = lp.matrix.evaluate(x, y)
    norms = lp.matrix.norms
    units = primal_unit(*lp.vectors[1:], norms, float(tolerances[0])) * norms.clip(max=1)
    values = _field(result, "row_values", y.size)
    costs = _field(result, "reduced_costs", x.size) * (-1 if problem.maximize else 1)
    cost_sizes = _cost_unit(lp) + np.abs(lp.cost) + prices[1]
    return {
        "error in row_values": _error(values, rows[0], tolerances[0] * (units + rows[1])),
        "error in reduced_costs": _error(costs, lp.cost - prices[0], tolerances[1] * cost_sizes),
    }


def _check_objective(
    problem: Problem, result: Result, proved: Solution, tolerance: float
) -> dict[str, float]:
    """Compare with both the primal and the dual objective: rounding may blur just one of them."""
    lp, x, y = problem._minimization(), proved.x, proved.y
    claimed = (result.objective - problem.offset) * (-1 if problem.maximize else 1)
    unit = _cost_unit(lp) * primal_unit(*lp.vectors[1:], lp.matrix.norms, float(tolerance))
    allowed = tolerance * max(abs(claimed), unit) + ROUNDING * abs(problem.offset)
    at_the_point = lp.cost * x
    high, low = lp.matrix.T.accurate_times(y)
    sides = np.where(y > 0, lp.row_lower, np.where(y < 0, lp.row_upper, 0.0))
    of_rows, of_columns = y * sides, ((lp.cost - high) - low) * x
    basic = (lp.lower < x) & (x < lp.upper)  # their reduced costs are pure error
    blur = ROUNDING * np.abs(np.r_[of_rows, of_columns]).sum() + 4 * np.abs(of_columns[basic]).sum()
    rounded = np.abs(of_columns) <= ROUNDING * np.abs(x) * lp.matrix.T.times(np.abs(y), MAGNITUDES)
    blur += 4 * np.abs(of_columns[rounded]).sum()
    primal = _error(claimed, at_the_point.sum(), allowed + ROUNDING * np.abs(at_the_point).sum())
    dual = _error(claimed, of_rows.sum() + of_columns.sum(), (OVERSHOOT + 2) * allowed + blur)
    return {"error in objective": float(np.max((primal, dual)))}


def _cost_unit(lp: Minimization) -> float:
    return min(np.abs(lp.cost).max(initial=0.0), 1.0) or 1.0


def _field(result: Result, name: str, length: int) -> Floats:
    given = getattr(result, name)
    vector = np.full(length, np.nan) if given is None else np.array(to_host(given), dtype=float)
    if vector.shape != (length,):
        raise InputError(f"result.{name} has shape {vector.shape}, but the problem needs {length}")
    return vector
