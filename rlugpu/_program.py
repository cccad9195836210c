"""A problem and its solution as the solver's stages pass them on: minimised, and unchecked."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rlugpu._basis import Basis, BasisStatus, Statuses
from rlugpu._matrix import Matrix
from rlugpu._result import Status
from rlugpu_kernels.layout import Floats

AT_LOWER, BASIC, AT_UPPER, FREE = (np.int8(status) for status in BasisStatus)


class Program(NamedTuple):
    """Minimise cost @ x with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: Floats
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    @property
    def vectors(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """In the order in which kernels take them."""
        return self.cost, self.lower, self.upper, self.row_lower, self.row_upper

    @property
    def row_counts(self) -> Floats:
        return self.matrix.counts

    @property
    def column_counts(self) -> Floats:
        return self.matrix.T.counts


@dataclass
class Solution:
    """A basis and its values. ``ray`` is over the columns if unbounded, the rows if infeasible."""

    status: Status
    x: Floats
    y: Floats
    column_status: Statuses
    row_status: Statuses
    ray: Floats | None = None
    sums: tuple[Floats, Floats] | None = field(default=None, init=False)  # of a certified optimum


def resting_status(lower: Floats, upper: Floats, wanted: Statuses | None = None) -> Statuses:
    """The ``wanted`` status where its bound exists, else the bound nearer zero, else FREE."""
    status = np.where(np.abs(upper) < np.abs(lower), AT_UPPER, AT_LOWER)
    status[(lower == -np.inf) & (upper == np.inf)] = FREE
    if wanted is None:
        return status
    possible = ((wanted == AT_LOWER) & (lower > -np.inf)) | (
        (wanted == AT_UPPER) & (upper < np.inf)
    )
    return np.where(possible | (wanted == BASIC), wanted, status)


def resting_value(lower: Floats, upper: Floats, status: Statuses) -> Floats:
    """The bound that each status names, or zero."""
    return np.where(status == AT_LOWER, lower, np.where(status == AT_UPPER, upper, 0.0))


def slack_solution(program: Program, status: Status) -> Solution:
    """The basis with no tight row."""
    columns = resting_status(program.lower, program.upper)
    x = np.nan_to_num(resting_value(program.lower, program.upper, columns), posinf=0, neginf=0)
    m = program.row_lower.size
    return Solution(status, x, np.zeros(m), columns, np.full(m, BASIC))


def solution_at(program: Program, basis: Basis | None) -> Solution:
    """A start with these statuses, and those of the slack basis for any later rows and columns."""
    start = slack_solution(program, Status.INTERRUPTED)
    if basis is not None:
        start.column_status[: basis.column_status.size] = basis.column_status
        start.row_status[: basis.row_status.size] = basis.row_status
    return start
