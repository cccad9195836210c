"""What ``solve_batch`` returns: the fields of ``Result``, stacked."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from rlugpu._backend.devices import all_on_host
from rlugpu._lp.basis import Basis
from rlugpu._lp.package import Answer, Objective, package
from rlugpu._lp.result import Result, Stats, Status
from rlugpu_kernels.layout import Floats, Integers, Statuses


@dataclass(frozen=True, eq=False)
class BatchBasis:
    """Stacked statuses; an index gives one problem's ``Basis``."""

    column_status: Statuses
    row_status: Statuses

    def __getitem__(self, index: int | tuple[int, ...]) -> Basis:
        index = all_on_host(index)
        return Basis(self.column_status[index], self.row_status[index])


@dataclass
class BatchStats:
    """The statistics of a batch. Each can also be read by name, as ``stats["total_time"]``."""

    total_time: float
    full_solves: int  # the problems that went to the full solver
    reduced_dimension: Integers = field(repr=False)  # of each problem's final basis

    def __getitem__(self, name: str) -> float | Integers:
        return vars(self)[name]


@dataclass(frozen=True, eq=False)
class BatchResult:
    """The fields of ``Result``, with the batch's leading axes. An index gives one ``Result``.

    ``x``, ``row_values``, ``row_duals`` and ``reduced_costs`` are CuPy arrays if ``A`` was one.
    """

    status: NDArray[np.object_]  # of ``Status`` members
    objective: Floats
    x: Floats = field(repr=False)
    row_values: Floats = field(repr=False)
    row_duals: Floats = field(repr=False)
    reduced_costs: Floats = field(repr=False)
    basis: BatchBasis = field(repr=False)
    ray: NDArray[np.object_] = field(repr=False)  # a vector or None for each problem
    iterations: Integers = field(repr=False)
    device: str
    stats: BatchStats = field(repr=False)
    _messages: dict[int, str] | None = field(default=None, repr=False)  # by flat index

    def __len__(self) -> int:
        return self.status.size

    def __iter__(self) -> Iterator[Result]:
        return (self[index] for index in np.ndindex(self.status.shape))

    def __getitem__(self, index: int | tuple[int, ...]) -> Result:
        index = all_on_host(index)
        if isinstance(self.status[index], np.ndarray):
            raise IndexError(f"{index!r} is not one problem of a batch of {self.status.shape}")
        basis = self.basis[index]
        arrays = self.objective, self.x, self.row_values, self.row_duals, self.reduced_costs
        cost, x, row_values, y, reduced_costs = (array[index] for array in arrays)
        status, ray = cast(Status, self.status[index]), cast(Floats | None, self.ray[index])
        statuses = basis.column_status, basis.row_status
        answer = Answer(status, float(cost), x, row_values, y, reduced_costs, *statuses, ray)
        stats = Stats(reduced_dimension=basis.basic_columns.size)
        as_it_is = Objective(maximize=False, offset=0.0)
        result = package(answer, as_it_is, int(self.iterations[index]), self.device, stats)
        if not self._messages:
            return result
        flat = np.ravel_multi_index(tuple(np.atleast_1d(index)), self.status.shape, mode="wrap")
        return replace(result, message=self._messages.get(int(flat), ""))
