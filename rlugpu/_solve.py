"""``solve``: the main way in."""

from typing import Any

from rlugpu._basis import check_shape
from rlugpu._errors import InputError
from rlugpu._options import MAIN_METHODS, Options
from rlugpu._problem import Problem, check_problem
from rlugpu._result import Result
from rlugpu._run import Run, choose_backend
from rlugpu._scipy_form import from_scipy_form
from rlugpu._small import solve_if_small


def solve(
    c: Any = None,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = None,
    *,
    problem: Problem | None = None,
    **options: Any,
) -> Result:
    """Solve a ``Problem``, or the LP that ``scipy.optimize.linprog``'s arguments describe.

    In the second form the rows are those of ``A_ub``, then those of ``A_eq``. docs/api.md lists
    the options, among them ``device``, ``method``, ``basis``, ``time_limit`` and ``callback``.
    """
    checked = Options.from_keywords(options).consistent()
    if problem is None and isinstance(c, Problem):
        problem, c = c, None
    if problem is None:
        if c is None:
            raise InputError("solve needs a Problem, or the costs c")
        problem = from_scipy_form(c, A_ub, b_ub, A_eq, b_eq, bounds)[0]
    elif any(argument is not None for argument in (c, A_ub, b_ub, A_eq, b_eq, bounds)):
        raise InputError("a Problem holds its own rows and bounds: pass no A_ub, A_eq or bounds")
    check_problem(problem)
    if (result := solve_if_small(problem, checked)) is not None:
        return result
    if checked.basis is not None:
        check_shape(checked.basis, problem.shape)
    backend = choose_backend(problem._matrix, checked)
    arguments = problem._program(), problem._objective(), checked, backend
    if checked.method in MAIN_METHODS:
        return Run(*arguments).result()
    from rlugpu._methods.run import MethodRun

    return MethodRun(*arguments).result()
