"""A warm ``Model`` inside a method, on its device and within its time limit."""

from rlugpu._backend.interface import Backend
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result, Status
from rlugpu._model.model import Model
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor


class Subproblem:
    def __init__(self, problem: Problem, backend: Backend, monitor: Monitor) -> None:
        self.model = Model(problem, device=backend.name, presolve=False, sifting=False)
        self._monitor = monitor

    def solve(self) -> Result:
        """An optimal or unbounded result. The LP is feasible, so any other raises ``Stop``."""
        result = self.model.solve(time_limit=self._monitor.limits.time_left())
        if result.status in (Status.OPTIMAL, Status.UNBOUNDED):
            return result
        raise Stop(Status.NUMERICAL_ERROR if result.status == Status.INFEASIBLE else result.status)
