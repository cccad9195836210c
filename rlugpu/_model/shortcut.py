"""The re-solve that needs no pivot: one kernel certifies the old basis for the edited problem."""

import time

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._basis import Basis
from rlugpu._factor.inverse import InverseFactor
from rlugpu._model.contents import Contents
from rlugpu._model.growing import GrowingDense
from rlugpu._options import DEFAULT_TOLERANCE, Options
from rlugpu._problem import Objective
from rlugpu._result import Result, Stats, Status
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.cpu.revaluing import still_optimal

_POLISHED = 1e-2  # of the tolerances: what a full solve aims for


class Shortcut:
    """Good for as long as the tableau is left alone."""

    @staticmethod
    def applies(tableau: Tableau, contents: Contents) -> bool:
        dense = isinstance(contents.store, GrowingDense) and tableau.backend is CPU
        return dense and isinstance(tableau.factor, InverseFactor)

    def __init__(self, tableau: Tableau, basis: Basis) -> None:
        scaled, p = tableau.scaled, tableau.factor.p
        rows, columns = self._lines = np.array([line[:p] for line in tableau.order()])
        row_scale, column_scale = scaled.row_scale[rows], scaled.column_scale[columns]
        self._inverse = column_scale[:, None] * row_scale * tableau.factor.inverse(None)
        self._units = np.array([row_scale / scaled.cost_scale, column_scale])
        self._known = np.concatenate([basis.column_status, basis.row_status])
        self._known_columns = basis.column_status.size

    def result(self, contents: Contents, objective: Objective, options: Options) -> Result | None:
        started, (cost, store, rows, columns, _) = time.perf_counter(), contents
        m, n = store.shape
        status, by_column, by_row = np.empty(n + m, np.int8), np.zeros((3, n)), np.zeros((3, m))
        tolerance = min(options.primal_tolerance, options.dual_tolerance, DEFAULT_TOLERANCE)
        if not still_optimal(
            store.matrix.array, cost.values,
            columns.lower.values, columns.upper.values, rows.lower.values, rows.upper.values,
            self._inverse, self._lines, self._units, self._known, self._known_columns,
            status, by_column, by_row, _POLISHED * tolerance,
        ):  # fmt: skip
            return None
        x, y, reduced_costs = by_column[2], by_row[2], by_column[0]
        if objective.maximize:
            y, reduced_costs = 0.0 - y, 0.0 - reduced_costs
        method = "dual" if options.method == "auto" else options.method
        spent = time.perf_counter() - started
        stats = Stats(spent, 0.0, 0.0, spent, 0, {}, len(self._inverse), method, "inverse")
        value, basis = objective.of(cost.values.dot(x)), Basis._of(status[:n], status[n:])
        return Result(
            Status.OPTIMAL, value, x, by_row[0], y, reduced_costs, basis, None, 0, "cpu", stats
        )
