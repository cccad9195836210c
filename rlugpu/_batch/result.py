"""What ``solve_batch`` returns: the fields of ``Result``, stacked."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rlugpu._backend.devices import all_on_host
from rlugpu._lp.basis import Basis
from rlugpu._lp.package import Answer, Objective, package
from rlugpu._lp.result import Result, Stats
from rlugpu_kernels.layout import Statuses


@dataclass(frozen=True, eq=False)
class BatchBasis:
    """Stacked statuses; an index gives one problem's ``Basis``."""

    column_status: Statuses
    row_status: Statuses

    def __getitem__(self, index: Any) -> Basis:
        index = all_on_host(index)
        return Basis(self.column_status[index], self.row_status[index])


@dataclass
class BatchStats:
    """``full_solves`` counts the problems that went to the full solver."""

    total_time: float
    full_solves: int
    reduced_dimension: Any = field(repr=False)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]


@dataclass(frozen=True, eq=False)
class BatchResult:
    """``status`` and ``ray`` are arrays of objects. An index gives one problem's ``Result``."""

    status: Any
    objective: Any
    x: Any = field(repr=False)
    row_values: Any = field(repr=False)
    row_duals: Any = field(repr=False)
    reduced_costs: Any = field(repr=False)
    basis: BatchBasis = field(repr=False)
    ray: Any = field(repr=False)
    iterations: Any = field(repr=False)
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
        answer = Answer(
            self.status[index],
            self.objective[index],
            self.x[index],
            self.row_values[index],
            self.row_duals[index],
            self.reduced_costs[index],
            basis.column_status,
            basis.row_status,
            self.ray[index],
        )
        stats = Stats(reduced_dimension=basis.basic_columns.size)
        as_it_is = Objective(maximize=False, offset=0.0)
        result = package(answer, as_it_is, int(self.iterations[index]), self.device, stats)
        if not self._messages:
            return result
        flat = np.ravel_multi_index(tuple(np.atleast_1d(index)), self.status.shape, mode="wrap")
        return replace(result, message=self._messages.get(int(flat), ""))
