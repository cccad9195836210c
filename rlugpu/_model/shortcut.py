"""The re-solve that needs no pivot: one kernel certifies the old basis for the edited problem."""

import time
from typing import cast

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._factor.inverse import InverseFactor
from rlugpu._lp.basis import Basis
from rlugpu._lp.options import DEFAULT_TOLERANCE, Options
from rlugpu._lp.package import Answer, Objective, package
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Result, Stats, Status
from rlugpu._model.data import ModelData
from rlugpu._model.growing import GrowingDense
from rlugpu._simplex.pivoter import EditablePivoter
from rlugpu._simplex.whole import POLISH_FACTOR
from rlugpu._solver.rules import UNCHANGED_BASIS
from rlugpu_kernels.certify.dense_proofs import SCRATCH_ROWS
from rlugpu_kernels.small.still_optimal import still_optimal


class Shortcut:
    """Holds an unscaled copy of the inverse of B, valid until the pivoter's basis changes."""

    @staticmethod
    def applies(pivoter: EditablePivoter, data: ModelData) -> bool:
        dense = isinstance(data.store, GrowingDense) and pivoter.engine.backend is CPU
        return dense and isinstance(pivoter.tableau.factor, InverseFactor)

    def __init__(self, pivoter: EditablePivoter, plan: Plan, basis: Basis) -> None:
        scaled, factor = pivoter.scaled, cast(InverseFactor, pivoter.tableau.factor)
        rows, columns = self._reduced_basis = np.array(pivoter.reduced_basis())
        row_scale, column_scale = scaled.row_scale[rows], scaled.column_scale[columns]
        self._inverse = column_scale[:, None] * row_scale * factor.inverse(None)
        self._units = np.array([row_scale / scaled.cost_scale, column_scale])
        self._known = np.concatenate([basis.column_status, basis.row_status])
        self._known_columns = basis.column_status.size
        self._choices = {"device": plan.device, "path": UNCHANGED_BASIS, "start": plan.start}

    def result(self, data: ModelData, objective: Objective, options: Options) -> Result | None:
        started, (cost, store, rows, columns, _) = time.perf_counter(), data
        m, n = store.shape
        status = np.empty(n + m, np.int8)
        by_column, by_row = np.zeros((SCRATCH_ROWS + 1, n)), np.zeros((SCRATCH_ROWS + 1, m))
        tolerance = min(options.primal_tolerance, options.dual_tolerance, DEFAULT_TOLERANCE)
        if not still_optimal(
            store.matrix.array, cost.values,
            columns.lower.values, columns.upper.values, rows.lower.values, rows.upper.values,
            self._inverse, self._reduced_basis, self._units, self._known, self._known_columns,
            status, by_column, by_row, POLISH_FACTOR * tolerance,
        ):  # fmt: skip
            return None
        x, method = by_column[-1], "dual" if options.method == "auto" else options.method
        answer = Answer(
            Status.OPTIMAL, cost.values.dot(x), x, by_row[0], by_row[-1], by_column[0],
            status[:n], status[n:], None,
        )  # fmt: skip
        spent, p = time.perf_counter() - started, len(self._inverse)
        plan = self._choices.copy()
        stats = Stats(spent, 0.0, 0.0, spent, 0, {}, p, method, "inverse", plan=plan)
        return package(answer, objective, 0, "cpu", stats)
