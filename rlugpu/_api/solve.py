"""``solve``: the main entry point."""

from typing import Unpack

from rlugpu._certify.diagnosis import with_diagnosis
from rlugpu._errors import InputError
from rlugpu._lp.arrays import BoundsLike, MatrixLike, VectorLike
from rlugpu._lp.basis import check_shape
from rlugpu._lp.options import MAIN_METHODS, Options, SolveOptions
from rlugpu._lp.problem import Problem, check_problem
from rlugpu._lp.rationals import Unchecked
from rlugpu._lp.result import Result, Status
from rlugpu._lp.scipy_form import from_scipy_form, with_unrounded
from rlugpu._solver.device_rules import plan_device, takes_short_path
from rlugpu._solver.job import Job
from rlugpu._solver.report import report
from rlugpu._solver.short_path import solve_short
from rlugpu._solver.stages import solve_in_full
from rlugpu._solver.supervision import Route, supervise


def solve(
    c: Problem | VectorLike | None = None,
    A_ub: MatrixLike | None = None,
    b_ub: VectorLike | None = None,
    A_eq: MatrixLike | None = None,
    b_eq: VectorLike | None = None,
    bounds: BoundsLike | None = None,
    *,
    problem: Problem | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Solve a ``Problem``, or the LP that ``scipy.optimize.linprog``'s arguments describe.

    In the second form the rows are those of ``A_ub``, then those of ``A_eq``. docs/api.md lists
    the options, among them ``device``, ``method``, ``start``, ``time_limit`` and ``callback``.
    """
    checked = Options.from_keywords(options).consistent()
    own = _checked_problem(problem, c, A_ub, b_ub, A_eq, b_eq, bounds)
    if not checked.exact:
        return _solve(own, checked)
    from rlugpu._solver.exact_solve import solve_exactly

    if own is not problem and own is not c:
        own = with_unrounded(own, c, A_ub, b_ub, A_eq, b_eq, bounds)
    return solve_exactly(own, checked, lambda: _solve(own, checked))


def _solve(problem: Problem, checked: Options) -> Result:
    lp, objective = problem._minimization(), problem._objective()
    if takes_short_path(lp.matrix, checked) and (result := solve_short(lp, objective, checked)):
        return result
    if checked.basis is not None:
        check_shape(checked.basis, problem.shape)
    checked = checked.for_columns(lp.cost.size)
    plan = plan_device(problem._matrix.backend, checked)
    job = Job.of(lp, checked, checked.basis, objective)
    job, outcome = supervise(job, plan, _route(checked.method))
    result = report(job, outcome, home=job.lp.matrix.backend)
    return with_diagnosis(result, problem) if result.status is Status.NUMERICAL_ERROR else result


def _checked_problem(problem: Problem | None, c: object, *rows_and_bounds: Unchecked) -> Problem:
    if problem is None and isinstance(c, Problem):
        problem, c = c, None
    if problem is None:
        if c is None:
            raise InputError("solve needs a Problem, or the costs c")
        return from_scipy_form(c, *rows_and_bounds)[0]
    for argument in (c, *rows_and_bounds):
        if argument is not None:
            hint = "pass no A_ub, A_eq or bounds"
            raise InputError(f"a Problem holds its own rows and bounds: {hint}")
    check_problem(problem)
    return problem


def _route(method: str) -> Route:
    if method in MAIN_METHODS:
        return solve_in_full
    from rlugpu._methods.pivoter import solve_by_named_method

    return solve_by_named_method
