"""The solver's own certificate check, for users."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rlugpu._analysis import certificates
from rlugpu._arrays import to_host
from rlugpu._errors import InputError
from rlugpu._options import DEFAULT_TOLERANCE
from rlugpu._problem import Problem, check_problem
from rlugpu._result import VERDICTS, Result, Status
from rlugpu_kernels.layout import SIZES, Floats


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
    program, (m, n) = problem._program(), problem.shape
    with np.errstate(invalid="ignore", over="ignore"):
        if result.status == Status.INFEASIBLE:
            measures = certificates.check_farkas(program, _field(result, "ray", m))
        elif result.status == Status.UNBOUNDED:
            measures = certificates.check_direction(program, _field(result, "ray", n))
            measures |= certificates.check_point(program, _field(result, "x", n), primal_tolerance)
        else:
            x, y = _field(result, "x", n), _field(result, "row_duals", m)
            signed = -y if problem.maximize else y
            measures = certificates.check_optimum(
                program, x, signed, primal_tolerance, dual_tolerance
            )
            measures |= _check_derived_fields(
                problem, result, x, y, primal_tolerance, dual_tolerance
            )
    failed = [
        f"{name} is {size:.3g} times its limit" for name, size in measures.items() if not size <= 1
    ]
    return Verification(not failed, "; ".join(failed) or f"proved {result.status}", measures)


def _check_derived_fields(
    problem: Problem, result: Result, x: Floats, y: Floats, primal: float, dual: float
) -> dict[str, float]:
    matrix, c = problem._program().matrix, problem.c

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
