"""CVXPY: ``problem.solve(solver=RLUGPU())``, or ``solver="RLUGPU"`` after ``register()``."""

import sys
from functools import partial
from typing import Unpack

from rlugpu._errors import InputError
from rlugpu._lp.options import Options, SolveOptions
from rlugpu._lp.result import STOPS, Result, Status
from rlugpu.plugins._cvxpy_bounds import BoundedForm
from rlugpu.plugins._shared import Foreign, Keywords, Memory, require, stopped_outside
from rlugpu.plugins._workers import repeat_in_workers

require("cvxpy")

from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

__all__ = ["RLUGPU", "register"]

_SHARED = "rlugpu"  # our key in CVXPY's data
_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.NUMERICAL_ERROR: settings.SOLVER_ERROR,
}


class RLUGPU(ConicSolver):
    """The CVXPY solver. Its options, here or in CVXPY's ``solve``, are those of ``rlugpu.solve``.

    ``problem.solver_stats.extra_stats`` is rlugpu's ``Result``.
    """

    # A solver that takes bounds is also given those that CVXPY infers for its own variables, and
    # these can be wrong: for ``abs(2 * (X @ w))``, say. So we find the bounds among the rows.
    BOUNDED_VARIABLES = False
    MIP_CAPABLE = True  # so that an integer model reaches us, to be relaxed or refused with advice
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS

    def __init__(self, relax_integrality: bool = False, **options: Unpack[SolveOptions]) -> None:
        super().__init__()
        if Options.from_keywords(options).start_kind == "point":
            raise InputError("start must be a name here: CVXPY's columns are not the user's")
        self._options = {"relax_integrality": relax_integrality, **options}

    def name(self) -> str:
        return "RLUGPU"

    def import_solver(self) -> None:
        """Do nothing: rlugpu is imported already."""

    def cite(self, data: object) -> str:
        return "@misc{rlugpu, title = {rlugpu: a reduced-basis simplex solver}}"

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps its compiled problem, and our basis, for an equal solver."""
        return isinstance(other, RLUGPU) and self._options == other._options

    def __hash__(self) -> int:
        return hash(self.name())

    def apply(self, problem: Foreign) -> tuple[dict[str, Foreign], Foreign]:
        data, inverse_data = super().apply(problem)
        data[_SHARED] = inverse_data[_SHARED] = {}  # where the solve leaves its form for invert
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Foreign],
        warm_start: bool,
        verbose: bool,
        solver_opts: Keywords,
        solver_cache: dict[str, Memory] | None = None,
    ) -> Result:
        options = {"verbose": bool(verbose)} | self._options | solver_opts
        options.pop("use_quad_obj", None)  # CVXPY's own
        x, relax = data[settings.PARAM_PROB].x, options.pop("relax_integrality")
        if (x.boolean_idx or x.integer_idx) and not relax:
            raise SolverError(
                "rlugpu has no integer variables; relax_integrality=True solves the relaxation"
            )
        cache = {} if solver_cache is None else solver_cache
        if not warm_start or self.name() not in cache:
            cache[self.name()] = Memory()
        parts = data[settings.C], data[settings.A], data[settings.B], data[self.DIMS].zero
        form = BoundedForm(*parts, binary=[int(index[0]) for index in x.boolean_idx])
        data[_SHARED]["form"] = form
        keys = form.kept.tolist(), range(form.problem.c.size)
        result = cache[self.name()].solve(form.problem, *keys, options)
        # CVXPY has no status for a limit without values.
        if result.status in STOPS and stopped_outside(form.problem, result, options):
            raise SolverError(f"rlugpu stopped ({result.status}) before it had a feasible point")
        return result

    def invert(self, result: Result, inverse_data: Foreign) -> Solution:
        status = _STATUSES.get(result.status, settings.USER_LIMIT)
        about = {
            settings.SOLVE_TIME: result.stats.total_time,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if status in (settings.UNBOUNDED, settings.SOLVER_ERROR):
            return failure_solution(status, about)
        form, y, reduced_costs = (
            inverse_data[_SHARED]["form"],
            result.row_duals,
            result.reduced_costs,
        )
        if result.ray is not None:
            y, reduced_costs = result.ray, -(form.problem.A.T @ result.ray)
        multipliers = form.multipliers(y, reduced_costs)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = utilities.get_dual_values(multipliers, utilities.extract_dual_value, constraints)
        if status == settings.INFEASIBLE:
            failure = failure_solution(status, about)
            failure.dual_vars = duals
            return failure
        value = result.objective + inverse_data[settings.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, about)


def register(relax_integrality: bool = False, **options: Unpack[SolveOptions]) -> None:
    """Make ``solver="RLUGPU"`` work in CVXPY and in skfolio, with these as its default options.

    Both hold in joblib's workers too. Where no solver is named, CVXPY chooses as before.
    """
    solver = RLUGPU(relax_integrality, **options)
    defines.SOLVER_MAP_CONIC[name := solver.name()] = solver
    lists = [defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS]
    # skfolio copies the installed solvers' names when it is imported.
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("skfolio.") and "INSTALLED_SOLVERS" in vars(module):
            lists.append(module.INSTALLED_SOLVERS)
    for names in lists:
        if name not in names:
            names.append(name)
    repeat_in_workers(partial(register, relax_integrality, **options))
