"""Sifting: pivot on a working set of rows or columns, price the rest in one pass, and extend it.

New rows are not tight and new columns are nonbasic, so the reduced basis and its factor carry over.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from rlugpu._backend.interface import Array
from rlugpu._lp import minimization
from rlugpu._lp.matrix import Matrix, Parts
from rlugpu._lp.minimization import BASIC, Minimization, Solution, Start
from rlugpu._lp.result import Status
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.optimize import optimize
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.variables import lay_out
from rlugpu._simplex.whole import POLISH_FACTOR
from rlugpu_kernels.layout import Floats, Integers


@dataclass(frozen=True)
class _Window:
    """A view of a submatrix, with only the methods of ``Matrix`` that a tableau calls."""

    whole: Matrix
    rows: Integers
    columns: Integers

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.size, self.columns.size

    def by_rows(self) -> Parts:
        whole = self.whole
        if not isinstance(whole, SparseMatrix):
            whole = SparseMatrix.of(whole.by_rows(), whole.shape)
        return whole.take(self.rows, self.columns).by_rows()

    def fill(self, out: Array, rows: Integers, columns: Integers, *scales: Floats) -> None:
        self.whole.fill(out, self.rows[rows], self.columns[columns], *scales)


class Sifter:
    """An ``EditablePivoter`` that sifts the rows of a tall problem, or the columns of a wide one.

    ``tableau`` holds the working set, and ``_rows`` and ``_columns`` are its indices in the whole
    problem. ``_outside`` has the statuses and values of all the other variables.
    """

    def __init__(self, engine: Engine, scaled: Scaled, start: Start, reason: str) -> None:
        self.engine, self.scaled, self._random = engine, scaled, np.random.default_rng(0)
        m, n = scaled.lp.matrix.shape
        self._tall = m >= n
        self._load(start, reason)

    @property
    def _batch(self) -> int:
        return 2 * min(self.scaled.lp.matrix.shape) + 2

    def run(self, monitor: Monitor, method: str, accuracy: Accuracy) -> Solution:
        polished = accuracy.tightened(POLISH_FACTOR)._replace(tightening=accuracy.tightening)
        if self.tableau.factor.p:
            self._warm_start()
        while True:
            monitor.counts.sifting_rounds += 1
            found = self._in_whole_problem(optimize(self.tableau, monitor, method, polished))
            if found.status == Status.NUMERICAL_ERROR:
                return found
            new = self._violated(found, polished.primal if self._tall else polished.dual)
            if new.size == 0:
                return found
            self._switch_to(*self._plus(new, *self._in_order()), found.start)
            if found.status == Status.OPTIMAL:
                method = "dual" if self._tall else "primal"

    def reached(self, status: Status) -> Solution:
        return self._in_whole_problem(self.tableau.solution(status))

    def revise(self, scaled: Scaled, bounds: bool, costs: bool) -> None:
        start = minimization.extended_start(scaled.lp, *self.reached(Status.INTERRUPTED).start)
        self._narrow(scaled, *self.reduced_basis(), start)

    def keep(self, scaled: Scaled, rows: Integers, columns: Integers) -> None:
        old, (tight, basic) = self.reached(Status.INTERRUPTED), self.reduced_basis()
        start = Start(old.column_status[columns], old.row_status[rows])
        self._narrow(scaled, rows.searchsorted(tight), columns.searchsorted(basic), start)

    def return_to(self, start: Start) -> None:
        self._load(start, "restore")

    def reduced_basis(self) -> tuple[Integers, Integers]:
        (rows, columns), p = self._in_order(), self.tableau.factor.p
        return rows[:p], columns[:p]

    # The working set

    def _load(self, start: Start, reason: str) -> None:
        tight, basic = np.flatnonzero(start.rows != BASIC), np.flatnonzero(start.columns == BASIC)
        rows, columns = self._least_set(tight, basic)
        tableau = self._new_tableau(rows, columns, start)
        tableau.set_basis(start.columns[columns], start.rows[rows], reason)
        self.tableau, self._rows, self._columns = tableau, rows, columns

    def _narrow(self, scaled: Scaled, tight: Integers, basic: Integers, start: Start) -> None:
        self.scaled = scaled
        self._switch_to(*self._least_set(tight, basic), start)

    def _least_set(self, tight: Integers, basic: Integers) -> tuple[Integers, Integers]:
        """The least working set, B first: B or else a sample, and all of the shorter side."""
        m, n = self.scaled.lp.matrix.shape
        if (tight if self._tall else basic).size == 0:
            size = m if self._tall else n
            sample = np.sort(self._random.choice(size, min(2 * self._batch, size), False))
            return (sample, np.arange(n)) if self._tall else (np.arange(m), sample)
        if self._tall:
            return tight, np.r_[basic, np.delete(np.arange(n), basic)]
        return np.r_[tight, np.delete(np.arange(m), tight)], basic

    def _warm_start(self) -> None:
        """Work on B, the rows or columns most nearly violated, and a random sample."""
        self.tableau.restore()
        here = self.reached(Status.OPTIMAL)
        rows, columns = self._least_set(*self.reduced_basis())
        scores = self._scores(here)
        scores[rows if self._tall else columns] = -np.inf
        new = self._select(np.flatnonzero(scores > -np.inf), scores)
        self._switch_to(*self._plus(new, rows, columns), here.start)

    def _in_order(self) -> tuple[Integers, Integers]:
        rows, columns = self.tableau.order()
        return self._rows[rows], self._columns[columns]

    def _plus(self, new: Integers, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        return (np.r_[rows, new], columns) if self._tall else (rows, np.r_[columns, new])

    def _switch_to(self, rows: Integers, columns: Integers, start: Start) -> None:
        """Switch to another working set. It must list B first, in order, to keep the factor."""
        tableau = self._new_tableau(rows, columns, start)
        statuses = start.columns[columns], start.rows[rows]
        if self.engine.form == "reduced":
            tableau.inherit(lay_out(tableau.scaled.lp, *statuses), self.tableau.step.pivots, None)
        else:  # the other forms factor more than B
            tableau.set_basis(*statuses, "resize")
        self.tableau, self._rows, self._columns = tableau, rows, columns

    def _new_tableau(self, rows: Integers, columns: Integers, start: Start) -> Tableau:
        scaled, lp = self.scaled, self.scaled.lp
        status = minimization.nonbasic_status(lp.lower, lp.upper, start.columns)
        x, m = minimization.nonbasic_value(lp.lower, lp.upper, status), lp.row_lower.size
        self._outside = Solution(Status.INTERRUPTED, x, np.zeros(m), status, np.full(m, BASIC))
        outside = x.copy()
        outside[columns] = 0.0
        shift = self.scaled.activity(outside)[rows]
        window = cast(Matrix, _Window(lp.matrix, rows, columns))
        row_bounds = lp.row_lower[rows] - shift, lp.row_upper[rows] - shift
        bounds = lp.lower[columns], lp.upper[columns]
        part = Minimization(lp.cost[columns], window, *row_bounds, *bounds)
        scales = scaled.row_scale[rows], scaled.column_scale[columns]
        return self.engine.new_tableau(Scaled(part, *scales, 1.0))

    # The whole problem

    def _in_whole_problem(self, part: Solution) -> Solution:
        rows, columns, outside, ray = self._rows, self._columns, self._outside, None
        x, y = outside.x.copy(), np.zeros(outside.y.size)
        column_status, row_status = outside.column_status.copy(), np.full(y.size, BASIC)
        x[columns], column_status[columns] = part.x, part.column_status
        y[rows], row_status[rows] = part.y, part.row_status
        if part.ray is not None:
            over_rows = part.status == Status.INFEASIBLE
            ray = np.zeros(y.size if over_rows else x.size)
            ray[rows if over_rows else columns] = part.ray / (np.abs(part.ray).max() or 1.0)
        return Solution(part.status, x, y, column_status, row_status, ray)

    def _scores(self, found: Solution) -> Floats:
        """How far each row or column contradicts the solution or ray; positive if it does."""
        lp, ray = self.scaled.lp, found.ray
        if self._tall:
            if found.status == Status.INFEASIBLE:
                return np.zeros(found.y.size)
            values = self.scaled.activity(found.x)
            violation = np.maximum(lp.row_lower - values, values - lp.row_upper)
            if ray is None:
                return violation
            change = self.scaled.activity(ray)
            blocks = np.isfinite(np.where(change > 0, lp.row_upper, lp.row_lower))
            return np.maximum(violation, np.abs(change) * blocks)
        if found.status == Status.UNBOUNDED:
            return np.zeros(found.x.size)
        pull = self.scaled.prices(found.y) - lp.cost if ray is None else self.scaled.prices(ray)
        rising = np.where(found.x < lp.upper, pull, -np.inf)
        return np.maximum(rising, np.where(found.x > lp.lower, -pull, -np.inf))

    def _violated(self, found: Solution, tolerance: float) -> Integers:
        scores = self._scores(found)
        scores[self._rows if self._tall else self._columns] = 0.0
        return self._select(np.flatnonzero(scores > tolerance), scores)

    def _select(self, candidates: Integers, scores: Floats) -> Integers:
        """A batch of the highest scorers and a random batch, since the best are often alike."""
        if candidates.size <= 2 * self._batch:
            return candidates
        best = np.argpartition(-scores[candidates], self._batch)[: self._batch]
        return np.union1d(candidates[best], self._random.choice(candidates, self._batch, False))
