"""CVXPY: ``problem.solve(solver=RLUGPU())``, or ``solver="RLUGPU"`` after ``register()``."""

import sys
from typing import Unpack

import numpy as np

from rlugpu._errors import InputError
from rlugpu._lp.options import Options, SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result, Status
from rlugpu.plugins._shared import Foreign, Keywords, Memory, require

require("cvxpy")

from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

__all__ = ["RLUGPU", "register"]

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

    # Ask for variable bounds only if HiGHS does: older CVXPY would drop them for a conic solver.
    BOUNDED_VARIABLES = defines.SOLVER_MAP_CONIC["HIGHS"].BOUNDED_VARIABLES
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
        c, b = data[settings.C], data[settings.B]
        lower, upper = (
            np.full(c.size, none) if data.get(key) is None else np.array(data[key], float)
            for key, none in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
        )
        binary = [int(index[0]) for index in x.boolean_idx]
        lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
        row_lower = np.where(np.arange(b.size) < data[self.DIMS].zero, b, -np.inf)
        problem = Problem(c, data[settings.A], row_lower, b, lower, upper)
        cache = {} if solver_cache is None else solver_cache
        if not warm_start or self.name() not in cache:
            cache[self.name()] = Memory()
        return cache[self.name()].solve(problem, range(b.size), range(c.size), options)

    def invert(self, result: Result, inverse_data: Foreign) -> Solution:
        status = _STATUSES.get(result.status, settings.USER_LIMIT)
        about = {
            settings.SOLVE_TIME: result.stats.total_time,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if status in (settings.UNBOUNDED, settings.SOLVER_ERROR):
            return failure_solution(status, about)
        y = result.ray if status == settings.INFEASIBLE else result.row_duals
        assert y is not None
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = utilities.get_dual_values(0.0 - y, utilities.extract_dual_value, constraints)
        if status == settings.INFEASIBLE:
            failure = failure_solution(status, about)
            failure.dual_vars = duals
            return failure
        value = result.objective + inverse_data[settings.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, about)


def register(relax_integrality: bool = False, **options: Unpack[SolveOptions]) -> None:
    """Make ``solver="RLUGPU"`` work in CVXPY and in skfolio, with these as its default options.

    CVXPY's own choice of a solver, where none is named, stays as it was.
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
