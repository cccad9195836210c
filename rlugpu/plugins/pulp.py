"""PuLP, versions 2 to 4: ``problem.solve(RLUGPU())``."""

from typing import Unpack

import numpy as np

from rlugpu._errors import InputError
from rlugpu._lp.options import Options, SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result, Status
from rlugpu.plugins._shared import Foreign, Memory, Rows, require, stopped_outside

require("pulp")

import pulp

__all__ = ["RLUGPU"]

_VERSION_4 = hasattr(pulp, "LpSolveStatus")
# The names of PuLP's statuses. Before version 4 it has only the first three.
_STATUSES = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.ITERATION_LIMIT: "IterationLimit",
    Status.TIME_LIMIT: "TimeLimit",
    Status.INTERRUPTED: "Interrupted",
    Status.NUMERICAL_ERROR: "NumericalError",
}


class RLUGPU(pulp.LpSolver):
    """The PuLP solver, with ``rlugpu.solve``'s options. ``mip=False`` relaxes an integer model.

    A solver that is used again starts from its last basis. ``result`` is the last ``Result``.
    """

    name = "RLUGPU"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = False,
        timeLimit: float | None = None,
        warmStart: bool = True,
        relax_integrality: bool = False,
        **options: Unpack[SolveOptions],
    ) -> None:
        Options.from_keywords(options)
        super().__init__(mip=mip and not relax_integrality, msg=msg, timeLimit=timeLimit, **options)
        self.warmStart, self._memory = warmStart, Memory()
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> "RLUGPU":
        return RLUGPU(self.mip, self.msg, self.timeLimit, self.warmStart, **self.optionsDict)

    def actualSolve(self, lp: pulp.LpProblem, **options: Unpack[SolveOptions]) -> Foreign:
        """Solve, and return PuLP's status, or from version 4 on its ``LpSolveStats``."""
        clocks = pulp.apis.core.clocks() if _VERSION_4 else None
        variables = lp.variables()
        listed = lp.constraints() if callable(lp.constraints) else lp.constraints.values()
        constraints = list(listed)
        if self.mip and lp.isMIP():
            raise pulp.PulpSolverError(
                "rlugpu has no integer variables; RLUGPU(mip=False) solves the relaxation"
            )
        if _VERSION_4:
            lp.checkDuplicateVars()  # as its other solvers do
        own = {"verbose": bool(self.msg), "time_limit": self.timeLimit}
        memory = self._memory if self.warmStart else Memory()
        keys = [c.name or k for k, c in enumerate(constraints)], [v.name for v in variables]
        problem = _problem(lp, variables, constraints)
        given = own | self.optionsDict | options
        result = self.result = memory.solve(problem, *keys, given)
        if stopped_outside(problem, result, given):
            _clear(variables, constraints)
        else:
            _assign(result, variables, constraints)
        name = _STATUSES[result.status]
        if _VERSION_4:
            is_solved = result.status == Status.OPTIMAL
            return self.buildStats(lp, pulp.LpSolveStatus[name], is_solved, start=clocks)
        lp.assignStatus(
            getattr(pulp, f"LpStatus{name}", pulp.LpStatusNotSolved),
            getattr(pulp, f"LpSolution{name}", pulp.LpSolutionNoSolutionFound),
        )
        return lp.status

    actualResolve = actualSolve


def _key(variable: Foreign) -> int:
    """A variable's identity. Version 3 lets names repeat; 4 makes a new object on each access."""
    return variable.id if _VERSION_4 else id(variable)


def _problem(lp: pulp.LpProblem, variables: list[Foreign], constraints: list[Foreign]) -> Problem:
    places = {_key(v): j for j, v in enumerate(variables)}
    rows, c = Rows(), np.zeros(len(variables))
    for variable, cost in (lp.objective or {}).items():
        c[places[_key(variable)]] = cost
    for constraint in constraints:
        terms = list(constraint.items())
        columns, entries = (places[_key(v)] for v, _ in terms), (entry for _, entry in terms)
        rows.add(columns, entries, constraint.getLb(), constraint.getUb())
    bounds = [v.lowBound for v in variables], [v.upBound for v in variables]
    maximize, offset = lp.sense == pulp.LpMaximize, getattr(lp.objective, "constant", 0.0)
    try:
        return Problem(c, rows.matrix(c.size), rows.lower, rows.upper, *bounds, maximize, offset)
    except InputError as error:
        raise pulp.PulpSolverError(str(error)) from error


def _assign(result: Result, variables: list[Foreign], constraints: list[Foreign]) -> None:
    """Store the solution. Duals are the objective's slopes in either sense, as with CBC."""
    values, reduced_costs = result.x.tolist(), result.reduced_costs.tolist()
    for variable, x, d in zip(variables, values, reduced_costs, strict=True):
        variable.varValue, variable.dj = x, d
    activities, duals = result.row_values.tolist(), result.row_duals.tolist()
    for row, activity, y in zip(constraints, activities, duals, strict=True):
        row.slack, row.pi = 0.0 - (row.constant + activity), y


def _clear(variables: list[Foreign], constraints: list[Foreign]) -> None:
    for variable in variables:
        variable.varValue = variable.dj = None
    for row in constraints:
        row.slack = row.pi = None


if hasattr(pulp, "addSolver"):
    pulp.addSolver(RLUGPU)
else:  # version 3 has only its own list for ``pulp.getSolver``
    pulp.apis._all_solvers.append(RLUGPU)
