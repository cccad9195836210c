"""An exact solve: a float64 solve, the exact answer from its basis, and one result for both."""

import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._exact.numbers import HAS_FLINT, Sparse, fraction, rounded
from rlugpu._exact.problem import ExactLp, ExactMatrix, ExactVector, objective_of
from rlugpu._exact.vertex import ExactOutcome
from rlugpu._lp.basis import Basis
from rlugpu._lp.exact_solution import ExactSolution
from rlugpu._lp.minimization import BASIC
from rlugpu._lp.options import Options
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import STOPS, Result, Status
from rlugpu._lp.unrounded import check_exact
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu._solver.exact_status import decide
from rlugpu_kernels.layout import Floats


def solve_exactly(problem: Problem, options: Options, in_floats: Callable[[], Result]) -> Result:
    """If a limit or Ctrl-C ends the solve, the result has the vectors that float64 reached."""
    if not HAS_FLINT:  # Python's own fractions would take hours on all but small problems
        remedy = 'exact answers need python-flint: in rlugpu\'s folder run pip install ".[exact]"'
        raise ModuleNotFoundError(remedy, name="flint")
    check_exact(problem._unrounded)
    monitor = Monitor(options)
    if (found := in_floats()).status in STOPS:
        return found
    monitor.counts.iterations, started = found.iterations, time.perf_counter()
    basis = np.r_[found.basis.column_status, found.basis.row_status]
    try:
        with CPU.activate(), np.errstate(all="ignore"):
            lp = ExactLp.of(problem, monitor.limits.check_time)
            outcome = decide(lp, basis, found.status, options, monitor)
            found = _with_outcome(found, problem, lp, outcome)
    except Stop as stop:
        found = replace(found, status=stop.status, ray=None, message="")
    except KeyboardInterrupt:
        found = replace(found, status=Status.INTERRUPTED, ray=None, message="")
    stats, seconds = found.stats, time.perf_counter() - started
    total, certify = stats.total_time + seconds, stats.certify_time + seconds
    stats = replace(stats, total_time=total, certify_time=certify)
    return replace(found, iterations=monitor.counts.iterations, stats=stats)


def _with_outcome(found: Result, problem: Problem, lp: ExactLp, outcome: ExactOutcome) -> Result:
    (m, n), (status, x, y, ray, basis) = lp.shape, outcome
    sign = -1 if problem.maximize else 1
    objective = None if x is None or y is None else objective_of(problem, lp.cost.dot(x))
    largest = max(map(abs, (ray or {}).values()), default=1)
    exact = ExactSolution(
        None if objective is None else fraction(objective),
        _fractions(x, n),
        _fractions(y and {i: sign * value for i, value in y.items()}, m),
        _fractions(ray and {k: value / largest for k, value in ray.items()}, m if x is None else n),
    )
    floats = {
        name: np.array(list(map(rounded, values)))
        for name, values in vars(exact).items()
        if isinstance(values, list)
    }
    if x is not None:
        floats["row_values"] = _product(lp.matrix, x)
    if y is not None and basis is not None:
        prices = _product(lp.matrix.T, y)
        is_basic = basis[:n] == BASIC
        floats["reduced_costs"] = np.where(is_basic, 0.0, sign * (lp.cost.floats - prices))
    value = rounded(objective) if objective is not None else np.nan if x is None else -sign * np.inf
    if basis is not None:
        found = replace(found, basis=Basis(basis[:n], basis[n:]))
    found = replace(found, status=status, objective=value, ray=None, message="", exact=exact)
    upload = problem._matrix.backend.upload
    return replace(found, **{name: upload(vector) for name, vector in floats.items()})


def _fractions(values: Sparse | None, size: int) -> list[Fraction] | None:
    if values is None:
        return None
    listed = [Fraction(0)] * size
    for k, value in values.items():
        listed[k] = fraction(value)
    return listed


def _product(matrix: ExactMatrix, x: Sparse) -> Floats:
    vector = ExactVector.of(x, matrix.floats.shape[1])
    return matrix.floats.accurate_times(vector.floats).sum(axis=0)
