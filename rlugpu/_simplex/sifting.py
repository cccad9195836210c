"""Sifting: pivot on a working set of rows or columns, price the rest in one pass, and extend it.

New rows are not tight and new columns are nonbasic, so the reduced basis and its factor carry over.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from rlugpu._backend.interface import Array
from rlugpu._matrix import Matrix
from rlugpu._presolve.scaling import Scaled
from rlugpu._program import BASIC, Program, Solution, slack_solution
from rlugpu._result import Status
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.optimize import optimize
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.variables import lay_out
from rlugpu_kernels.layout import Floats, Integers

_TOLERANCE = 1e-9
_WORTHWHILE_ENTRIES = 100_000  # below this a pivot is all overhead, and a round only adds more


def pays(program: Program) -> bool:
    """Long steps already pass boxed columns in bulk, so those do not count as width."""
    m, n = program.matrix.shape
    unboxed = int(np.count_nonzero(np.isinf(program.upper - program.lower)))
    return m * n >= _WORTHWHILE_ENTRIES and (m >= 12 * n or unboxed >= 50 * m)


@dataclass(frozen=True)
class _Window:
    """As much of a ``Matrix`` as a tableau uses."""

    whole: Matrix
    rows: Integers
    columns: Integers

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.size, self.columns.size

    def compressed(self) -> Any:
        return self.whole.compressed()[self.rows][:, self.columns]

    def fill(self, out: Array, rows: Integers, columns: Integers, *scales: Floats) -> None:
        self.whole.fill(out, self.rows[rows], self.columns[columns], *scales)


class Sifter:
    """Sifts the longer dimension. Columns outside the working set rest on a bound."""

    def __init__(self, scaled: Scaled, new_tableau: Callable[[Scaled], Tableau]) -> None:
        self._scaled, self._new_tableau = scaled, new_tableau
        m, n = scaled.program.matrix.shape
        self._tall, self._batch, self._random = m >= n, 2 * min(m, n) + 2, np.random.default_rng(0)
        sample = np.sort(self._random.choice(max(m, n), min(2 * self._batch, max(m, n)), False))
        self._rows: Integers = sample if self._tall else np.arange(m)
        self._columns: Integers = np.arange(n) if self._tall else sample
        self._rest = slack_solution(scaled.program, Status.INTERRUPTED)
        self._window: tuple[Tableau, Integers, Integers] | None = None
        self.rounds = 0

    def run(self, monitor: Monitor, method: str) -> Solution:
        """An uncertified solution of the whole scaled problem."""
        while True:
            self.rounds += 1
            tableau = self._open_window()
            found = self._widen(optimize(tableau, monitor, method))
            if found.status == Status.NUMERICAL_ERROR or (new := self._attractive(found)).size == 0:
                return found
            rows, columns = tableau.order()
            self._rows, self._columns = self._rows[rows], self._columns[columns]
            if self._tall:
                self._rows = np.r_[self._rows, new]
            else:
                self._columns = np.r_[self._columns, new]
            if found.status == Status.OPTIMAL:
                method = "dual" if self._tall else "primal"

    @property
    def tableau(self) -> Tableau | None:
        return None if self._window is None else self._window[0]

    def solution(self, status: Status) -> Solution:
        if self._window is None:
            return replace(self._rest, status=status)
        return self._widen(self._window[0].solution(status))

    def _open_window(self) -> Tableau:
        scaled, rows, columns = self._scaled, self._rows, self._columns
        program, reached, outside = (
            scaled.program,
            self.solution(Status.INTERRUPTED),
            self._rest.x.copy(),
        )
        outside[columns] = 0.0
        shift = self._activity(outside)[rows]
        part = Program(
            program.cost[columns],
            cast(Matrix, _Window(program.matrix, rows, columns)),
            program.row_lower[rows] - shift,
            program.row_upper[rows] - shift,
            program.lower[columns],
            program.upper[columns],
        )
        tableau = self._new_tableau(
            Scaled(part, scaled.row_scale[rows], scaled.column_scale[columns], 1.0)
        )
        tableau.configure(primal_tolerance=_TOLERANCE, dual_tolerance=_TOLERANCE)
        statuses = reached.column_status[columns], reached.row_status[rows]
        if self._window is None:
            tableau.set_basis(*statuses, "start")
        else:
            tableau.inherit(lay_out(part, *statuses), self._window[0].step.pivots, None)
        self._window = tableau, rows, columns
        return tableau

    def _widen(self, part: Solution) -> Solution:
        assert self._window is not None
        (_, rows, columns), rest, ray = self._window, self._rest, None
        x, y = rest.x.copy(), np.zeros(rest.y.size)
        column_status, row_status = rest.column_status.copy(), np.full(y.size, BASIC)
        x[columns], column_status[columns] = part.x, part.column_status
        y[rows], row_status[rows] = part.y, part.row_status
        if part.ray is not None:
            over_rows = part.status == Status.INFEASIBLE
            ray = np.zeros(y.size if over_rows else x.size)
            ray[rows if over_rows else columns] = part.ray / (np.abs(part.ray).max() or 1.0)
        return Solution(part.status, x, y, column_status, row_status, ray)

    def _activity(self, x: Floats) -> Floats:
        scaled = self._scaled
        return scaled.program.matrix.times(x * scaled.column_scale) * scaled.row_scale

    def _prices(self, y: Floats) -> Floats:
        scaled = self._scaled
        return scaled.program.matrix.T.times(y * scaled.row_scale) * scaled.column_scale

    def _scores(self, found: Solution) -> Floats:
        """By how much each row or column contradicts what the working set found."""
        program, ray = self._scaled.program, found.ray
        if self._tall:
            if found.status == Status.INFEASIBLE:
                return np.zeros(found.y.size)
            values = self._activity(found.x)
            violation = np.maximum(program.row_lower - values, values - program.row_upper)
            if ray is None:
                return violation
            change = self._activity(ray)
            blocks = np.isfinite(np.where(change > 0, program.row_upper, program.row_lower))
            return np.maximum(violation, np.abs(change) * blocks)
        if found.status == Status.UNBOUNDED:
            return np.zeros(found.x.size)
        pull = self._prices(found.y) - program.cost if ray is None else self._prices(ray)
        return np.abs(pull) * np.where(pull > 0, found.x < program.upper, found.x > program.lower)

    def _attractive(self, found: Solution) -> Integers:
        """The worst offenders, and as many at random, since the worst are often alike."""
        scores = self._scores(found)
        scores[self._rows if self._tall else self._columns] = 0.0
        offenders = np.flatnonzero(scores > _TOLERANCE)
        if offenders.size <= 2 * self._batch:
            return offenders
        worst = np.argpartition(-scores[offenders], self._batch)[: self._batch]
        return np.union1d(offenders[worst], self._random.choice(offenders, self._batch, False))
