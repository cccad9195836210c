"""A drop-in for ``scipy.optimize.linprog``."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rlugpu._api.interruption import solve_unless_interrupted
from rlugpu._api.optimize_result import optimize_result
from rlugpu._backend.devices import to_host
from rlugpu._errors import InputError
from rlugpu._lp.arrays import BoundsLike, MatrixLike, VectorLike, vector
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER
from rlugpu._lp.options import CHOICES, TOLERANCE_RANGE, Options, TuningOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.rationals import Unchecked
from rlugpu._lp.result import Progress, Result, Status
from rlugpu._lp.scipy_form import from_scipy_form, with_unrounded
from rlugpu_kernels.layout import Floats

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_Keywords = dict[str, Unchecked]  # options for ``solve``, which checks them
_METHODS = {
    **dict.fromkeys(("highs", "highs-ipm", "interior-point", "simplex", "revised simplex"), "auto"),
    "highs-ds": "dual",
    **{name: name for name in CHOICES["method"]},
}
_RENAMED = {
    "maxiter": "iteration_limit",
    "disp": "verbose",
    "primal_feasibility_tolerance": "primal_tolerance",
    "dual_feasibility_tolerance": "dual_tolerance",
}
_FOR_OTHER_ALGORITHMS = {
    *("ipm_optimality_tolerance", "simplex_dual_edge_weight_strategy", "mip_rel_gap"),
    *("mip_max_nodes", "tol", "autoscale", "rr", "rr_method", "bland", "maxupdate", "mast"),
    *("pivot", "alpha0", "beta", "sparse", "lstsq", "sym_pos", "cholesky", "pc", "ip"),
    "permc_spec",
}
_OUTCOMES = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.ITERATION_LIMIT: (1, "Iteration limit reached."),
    Status.TIME_LIMIT: (1, "Time limit reached."),
    Status.INTERRUPTED: (1, "Stopped by the callback."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
    Status.NUMERICAL_ERROR: (4, "Numerical difficulties: "),
}


def linprog(
    c: VectorLike,
    A_ub: MatrixLike | None = None,
    b_ub: VectorLike | None = None,
    A_eq: MatrixLike | None = None,
    b_eq: VectorLike | None = None,
    bounds: BoundsLike | None = (0, None),
    method: str = "highs",
    callback: Callable[["OptimizeResult"], object] | None = None,
    options: Mapping[str, object] | None = None,
    x0: VectorLike | None = None,
    integrality: ArrayLike | None = None,
    **tuning: Unpack[TuningOptions],
) -> "OptimizeResult":
    """Solve an LP with SciPy's arguments, result fields and status codes.

    Every one of SciPy's method names runs rlugpu's simplex. ``tuning`` goes to ``solve``.
    """
    if not isinstance(method, str) or method.lower() not in _METHODS:
        raise InputError(f"Unknown solver {method!r}; method is one of {', '.join(_METHODS)}")
    if integrality is not None and np.any(integrality):
        if method.lower() in ("highs", *CHOICES["method"]):
            raise InputError("integrality is not supported: leave it out to solve the relaxation")
        _warn(f"method={method!r} has no integer constraints; integrality is ignored")
    problem, inequalities = from_scipy_form(c, A_ub, b_ub, A_eq, b_eq, bounds, nan_is_none=True)
    keywords: _Keywords = {**(translate_options(options) if options else {}), **tuning}
    if (own_method := _METHODS[method.lower()]) != "auto":
        keywords.setdefault("method", own_method)
    if x0 is not None:
        keywords |= _start_from(x0, problem, keywords)
    if "exact" in keywords and Options.from_keywords(keywords).exact:
        problem = with_unrounded(problem, c, A_ub, b_ub, A_eq, b_eq, bounds)

    def report(progress: Progress) -> bool:
        assert callback is not None
        state = _point(problem, inequalities, x := progress.x, problem._matrix.times(x))
        state |= {"nit": progress.iteration, "phase": progress.phase, "status": 0, "message": ""}
        try:
            callback(optimize_result(state, success=False, complete=False))
        except StopIteration:
            return True
        return False

    if callback is not None:
        keywords["callback"] = report
    result = solve_unless_interrupted(problem, **keywords)  # Ctrl-C raises, as in SciPy
    if 0 < result.iterations == keywords.get("iteration_limit"):
        # SciPy's solvers stop on the pivot that reaches maxiter, before they look at the basis.
        result = replace(result, status=Status.ITERATION_LIMIT)
    answer = _answer(problem, inequalities, result)
    if result.exact is not None:
        answer.exact = result.exact
    if callback is not None and answer.success:
        callback(optimize_result(answer, phase=2, complete=True))
    return answer


def _warn(message: str, depth: int = 3) -> None:
    from scipy.optimize import OptimizeWarning

    warnings.warn(message, OptimizeWarning, stacklevel=depth)


def _start_from(x0: VectorLike, problem: Problem, keywords: _Keywords) -> _Keywords:
    """The ``start`` option for ``x0``. An unusable ``x0`` is ignored with a warning."""
    try:
        if keywords.get("basis") is not None or "start" in keywords:
            raise InputError("another start was given")
        return {"start": vector("x0", x0, problem.shape[1], finite=True)}
    except InputError as error:
        _warn(f"x0 is ignored: {error}", depth=4)
        return {}


def translate_options(options: Mapping[str, object]) -> _Keywords:
    """Convert SciPy's options to ``solve``'s. Like SciPy, warn of a bad one and skip it."""
    translated: _Keywords = {}
    for name, value in options.items():
        if name in _FOR_OTHER_ALGORITHMS or value is None:
            continue
        if name == "maxiter" and isinstance(value, float) and value.is_integer():
            value = int(value)
        if name.endswith("tolerance") and isinstance(value, float) and value > 0:
            value = float(np.clip(value, *TOLERANCE_RANGE))
        try:
            Options.from_keywords(one := {_RENAMED.get(name, name): value})
        except InputError as error:
            _warn(f"Option {name!r} is ignored: {error}", depth=4)
        else:
            translated |= one
    return translated


def _point(problem: Problem, inequalities: int, x: Floats, rows: Floats) -> dict[str, object]:
    residual = problem.row_upper - rows
    slack, con = residual[:inequalities], residual[inequalities:]
    return {"x": x, "fun": float(problem.c.dot(x)), "slack": slack, "con": con}


def _answer(problem: Problem, inequalities: int, result: Result) -> "OptimizeResult":
    code, message = _OUTCOMES[result.status]
    point = dict.fromkeys(("x", "fun", "slack", "con"))
    sides: dict[str, tuple[object, object]]
    sides = dict.fromkeys(("ineqlin", "eqlin", "lower", "upper"), (None, None))
    if result.status == Status.OPTIMAL:
        vectors = result.x, result.row_values, result.row_duals, result.reduced_costs
        x, rows, y, d = vectors if type(result.x) is np.ndarray else map(to_host, vectors)
        point, status = _point(problem, inequalities, x, rows), result.basis.column_status
        sides = {
            "ineqlin": (point["slack"], y[:inequalities]),
            "eqlin": (point["con"], y[inequalities:]),
            "lower": (x - problem.lower, np.where(status == AT_LOWER, d, 0.0)),
            "upper": (problem.upper - x, np.where(status == AT_UPPER, d, 0.0)),
        }
    return optimize_result(
        **point,
        **{name: optimize_result(residual=r, marginals=m) for name, (r, m) in sides.items()},
        status=code,
        success=code == 0,
        message=message + result.message,
        nit=result.iterations,
        crossover_nit=result.stats.crossover_pivots,
    )
