"""The last stage: the one place where a ``Result`` is made."""

from typing import NamedTuple

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._lp.basis import Basis
from rlugpu._lp.result import Result, Stats, Status
from rlugpu_kernels.layout import Floats, Statuses


class Objective(NamedTuple):
    """How the minimised cost becomes the user's objective."""

    maximize: bool
    offset: float

    def of(self, cost: float) -> float:
        return self.offset + float(-cost if self.maximize else cost)


class Answer(NamedTuple):
    """A minimisation's solution and derived vectors. The ``Result`` takes over the arrays."""

    status: Status
    cost: float  # NaN if infeasible, and minus infinity if unbounded
    x: Floats
    row_values: Floats
    y: Floats
    reduced_costs: Floats
    column_status: Statuses
    row_status: Statuses
    ray: Floats | None


def package(
    answer: Answer,
    objective: Objective,
    pivots: int,
    device: str,
    stats: Stats,
    home: Backend = CPU,
) -> Result:
    """The ``Result``, in the user's sense of the objective, with its vectors put on ``home``."""
    status, cost, x, row_values, y, reduced_costs, column_status, row_status, ray = answer
    if objective.maximize:
        y, reduced_costs = 0.0 - y, 0.0 - reduced_costs
    if home is not CPU:
        x, row_values, y, reduced_costs = map(home.upload, (x, row_values, y, reduced_costs))
        ray = None if ray is None else home.upload(ray)
    basis, value = Basis._of(column_status, row_status), objective.of(cost)
    return Result(status, value, x, row_values, y, reduced_costs, basis, ray, pivots, device, stats)
