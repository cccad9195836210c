"""A problem, a start and a solution as the stages pass them on. All objectives are minimised."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rlugpu._lp.basis import BasisStatus
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.result import Status
from rlugpu_kernels.layout import Floats, Statuses
from rlugpu_kernels.state.bookkeeping import choose_bounds

AT_LOWER, BASIC, AT_UPPER, FREE = (np.int8(status) for status in BasisStatus)
_ANY_BOUND = -1


class Minimization(NamedTuple):
    """Minimise cost @ x with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: Floats
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    @property
    def vectors(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The costs and bounds, in the order in which kernels take them."""
        return self.cost, self.lower, self.upper, self.row_lower, self.row_upper

    @property
    def row_counts(self) -> Floats:
        return self.matrix.counts

    @property
    def column_counts(self) -> Floats:
        return self.matrix.T.counts


class Start(NamedTuple):
    """The statuses of a basis to start from, which may be miscounted or singular."""

    columns: Statuses
    rows: Statuses

    @property
    def is_square(self) -> bool:
        return np.count_nonzero(self.columns == BASIC) == np.count_nonzero(self.rows != BASIC)

    def copy(self) -> "Start":
        return Start(self.columns.copy(), self.rows.copy())


class CrossoverPoint(NamedTuple):
    """A point for the crossover. Its vectors cover the columns and then the rows.

    In ``start``, every variable between its bounds is BASIC, even if that is too many for a basis.
    """

    start: Start
    values: Floats
    reduced_costs: Floats | None = None  # if the point came with duals


@dataclass
class Solution:
    """A basis and its values. ``ray`` is over the columns if unbounded, the rows if infeasible."""

    status: Status
    x: Floats
    y: Floats
    column_status: Statuses
    row_status: Statuses
    ray: Floats | None = None
    cost: float | None = None  # where it is known more precisely than ``cost @ x`` would give it
    # ``Matrix.evaluate`` of x and y, if the certificate check has already computed it.
    sums: tuple[Floats, Floats] | None = field(default=None, init=False)

    @property
    def start(self) -> Start:
        return Start(self.column_status, self.row_status)


def stacked_bounds(lp: Minimization) -> Floats:
    """A 2 by (n + m) array of the lower and the upper bounds, columns first and then rows."""
    return np.concatenate([lp.lower, lp.row_lower, lp.upper, lp.row_upper]).reshape(2, -1)


def with_stacked_bounds(lp: Minimization, sides: Floats) -> Minimization:
    (lower, row_lower), (upper, row_upper) = (np.split(side, [lp.cost.size]) for side in sides)
    return Minimization(lp.cost, lp.matrix, row_lower, row_upper, lower, upper)


def nonbasic_status(lower: Floats, upper: Floats, wanted: Statuses | None = None) -> Statuses:
    """The ``wanted`` status where its bound exists, else the bound nearer zero, else FREE.

    A variable may also stay FREE, at zero, between two far bounds.
    """
    status = np.full(lower.size, _ANY_BOUND, np.int8) if wanted is None else wanted.astype(np.int8)
    choose_bounds(np.ascontiguousarray(lower), np.ascontiguousarray(upper), status)
    return status


def nonbasic_value(lower: Floats, upper: Floats, status: Statuses) -> Floats:
    """The bound that each status names, or zero."""
    return np.where(status == AT_LOWER, lower, np.where(status == AT_UPPER, upper, 0.0))


def slack_solution(lp: Minimization, status: Status) -> Solution:
    """The solution at the slack basis, in which every row is basic."""
    columns = nonbasic_status(lp.lower, lp.upper)
    x = nonbasic_value(lp.lower, lp.upper, columns)
    x[np.isinf(x)] = 0.0
    m = lp.row_lower.size
    return Solution(status, x, np.zeros(m), columns, np.full(m, BASIC))


def extended_start(lp: Minimization, columns: Statuses, rows: Statuses) -> Start:
    """A start from these statuses, with any rows added since basic, and columns nonbasic."""
    n, m = columns.size, lp.row_lower.size
    return Start(
        np.concatenate([columns, nonbasic_status(lp.lower[n:], lp.upper[n:])]),
        np.concatenate([rows, np.full(m - rows.size, BASIC)]),
    )
