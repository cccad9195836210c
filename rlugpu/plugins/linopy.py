"""linopy, and so PyPSA: ``solve(model)`` in the place of ``model.solve()``."""

from typing import Unpack
from weakref import WeakKeyDictionary

import numpy as np

from rlugpu._errors import InputError
from rlugpu._lp.options import Options, SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result, Status
from rlugpu.plugins._shared import Foreign, Memory, require

require("linopy")

from linopy import Model, constants

__all__ = ["last_result", "solve"]

# A limit is "aborted", since under "ok" linopy would load values that need not be feasible.
_STATUSES = {
    Status.OPTIMAL: ("ok", "optimal"),
    Status.INFEASIBLE: ("warning", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded"),
    Status.ITERATION_LIMIT: ("aborted", "iteration_limit"),
    Status.TIME_LIMIT: ("aborted", "time_limit"),
    Status.INTERRUPTED: ("aborted", "user_interrupt"),
    Status.NUMERICAL_ERROR: ("error", "internal_solver_error"),
}
_LAST: WeakKeyDictionary[Model, tuple[Memory, Result]] = WeakKeyDictionary()


def solve(
    model: Model,
    relax_integrality: bool = False,
    warm_start: bool = True,
    **options: Unpack[SolveOptions],
) -> tuple[str, str]:
    """Solve, store the solution in the model, and return linopy's status and termination condition.

    The options are those of ``rlugpu.solve``. A model that is solved again starts from its basis.
    """
    Options.from_keywords(options)
    _refuse_what_is_not_linear(model, relax_integrality)
    matrices = model.matrices
    rows, columns = matrices.clabels, matrices.vlabels
    memory = _LAST[model][0] if warm_start and model in _LAST else Memory()
    result = memory.solve(_problem(model, matrices), rows.tolist(), columns.tolist(), dict(options))
    _LAST[model] = memory, result
    values, duals = np.full(model._xCounter, np.nan), np.full(model._cCounter, np.nan)
    values[columns], duals[rows] = result.x, result.row_duals
    objective = result.objective if result.status == Status.OPTIMAL else np.nan
    model.reset_solution()
    model.solver = None
    status = constants.Status.process(*_STATUSES[result.status])
    solution = constants.Solution(values, duals, objective)
    return model.assign_result(constants.Result(status, solution, solver_name="rlugpu"))


def last_result(model: Model) -> Result | None:
    """rlugpu's ``Result`` of the last ``solve`` of this model, or None if there was none."""
    return _LAST[model][1] if model in _LAST else None


def _refuse_what_is_not_linear(model: Model, relax_integrality: bool) -> None:
    for what, present in (
        ("a quadratic objective", model.is_quadratic),
        ("semi-continuous variables", len(model.variables.semi_continuous)),
        ("special ordered sets", len(model.variables.sos)),
        ("indicator constraints", len(getattr(model, "indicator_constraints", ()))),
    ):
        if present:
            raise InputError(f"the model has {what}, and rlugpu solves only linear programs")
    if (integers := [*model.integers, *model.binaries]) and not relax_integrality:
        raise InputError(
            f"rlugpu has no integer variables, such as {integers[0]}; "
            "relax_integrality=True solves the relaxation"
        )


def _problem(model: Model, matrices: Foreign) -> Problem:
    sense, b = matrices.sense, matrices.b
    sides = np.where(sense == "<", -np.inf, b), np.where(sense == ">", np.inf, b)
    return Problem(matrices.c, matrices.A, *sides, matrices.lb, matrices.ub, model.sense == "max")
