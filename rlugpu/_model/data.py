"""A model's problem as an immutable value: an edit makes a new one, or fails and changes none."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._lp.arrays import plain_bound
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.density import is_sparse, nonzeros
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization
from rlugpu._lp.package import Objective
from rlugpu._lp.problem import Checked, Problem
from rlugpu._model.growing import GrowingDense, GrowingSparse, GrowingVector, growing
from rlugpu_kernels.layout import Floats, Integers

Names = tuple[str, ...] | None


class Lines(NamedTuple):
    """The rows, or the columns. One without a name has None."""

    lower: GrowingVector
    upper: GrowingVector
    names: GrowingVector

    @classmethod
    def of(cls, lower: Floats, upper: Floats, names: Names) -> "Lines":
        given = np.empty(lower.size, object) if names is None else np.array(names, dtype=object)
        return cls(GrowingVector(lower), GrowingVector(upper), GrowingVector(given))

    def extended(self, lower: Floats, upper: Floats, names: Names) -> "Lines":
        given = self.names.extended(names or (None,) * lower.size)
        return Lines(self.lower.extended(lower), self.upper.extended(upper), given)

    def taken(self, kept: Integers) -> "Lines":
        return Lines(*(vector.taken(kept) for vector in self))

    def all_names(self, prefix: str) -> list[str] | None:
        names = self.names.values.tolist()
        if all(name is None for name in names):
            return None
        return [f"{prefix}{k}" if name is None else name for k, name in enumerate(names)]


class ModelData(NamedTuple):
    """``cost`` is minimised. ``nonzeros`` is an estimate, which decides how the matrix is held."""

    cost: GrowingVector
    store: GrowingDense | GrowingSparse
    rows: Lines
    columns: Lines
    nonzeros: int

    @classmethod
    def of(cls, problem: Problem, backend: Backend, sparse: bool) -> "ModelData":
        return cls(
            GrowingVector(problem._minimization().cost),
            growing(problem._matrix, backend, sparse),
            Lines.of(problem.row_lower, problem.row_upper, problem.row_names),
            Lines.of(problem.lower, problem.upper, problem.column_names),
            nonzeros(problem._matrix),
        )

    def lp(self) -> Minimization:
        cost, store, rows, columns, _ = self
        bounds = rows.lower.values, rows.upper.values, columns.lower.values, columns.upper.values
        return Minimization(cost.values, store.matrix, *bounds)

    def problem(self, objective: Objective, name: str, home: Backend) -> Problem:
        cost, matrix, row_lower, row_upper, lower, upper = self.lp()
        with matrix.backend.activate():
            matrix = matrix.take(*map(np.arange, matrix.shape))
        if isinstance(matrix, DenseMatrix):
            matrix = matrix.on(home)
        return Problem(
            0.0 - cost if objective.maximize else cost,
            Checked(matrix),
            row_lower,
            row_upper,
            lower,
            upper,
            maximize=objective.maximize,
            offset=objective.offset,
            row_names=self.rows.all_names("R"),
            column_names=self.columns.all_names("C"),
            name=name,
        )

    def store_with(
        self, block: Matrix, axis: int, total: int, flexible: bool
    ) -> GrowingDense | GrowingSparse:
        """The matrix with a block, and ``total`` nonzeros. If ``flexible``, it may turn sparse."""
        store, (m, n) = self.store, self.store.shape
        shape = (m, n + block.shape[1]) if axis else (m + block.shape[0], n)
        if (
            is_sparse(shape, total)
            and flexible
            and isinstance(store, GrowingDense)
            and store.backend is CPU
        ):
            store = growing(store.matrix, CPU, sparse=True)
        return store.extended(block, axis)

    def with_plain_row(self, row: Any, lower: Any, upper: Any) -> "ModelData | None":
        """The usual addition, one dense row on the CPU, in few steps. None for any other."""
        cost, store, (lowers, uppers, names), columns, count = self
        (m, n), lower, upper = store.shape, plain_bound(lower, -inf), plain_bound(upper, inf)
        if type(row) is not np.ndarray or row.shape != (n,) or row.dtype != np.float64 or n == 0:
            return None
        if (
            lower is None
            or upper is None
            or type(store) is not GrowingDense
            or store.backend is not CPU
        ):
            return None
        count += int(np.count_nonzero(row))
        if np.count_nonzero(np.isfinite(row)) < n or is_sparse((m + 1, n), count):
            return None
        rows = Lines(lowers.appended(lower), uppers.appended(upper), names.appended(None))
        return ModelData(cost, store.with_entries(row, (m + 1, n), 0), rows, columns, count)

    def taken(self, rows: Integers, columns: Integers) -> "ModelData":
        matrix, store = self.store.matrix.take(rows, columns), self.store
        return ModelData(
            self.cost.taken(columns),
            growing(matrix, store.backend, isinstance(store, GrowingSparse)),
            self.rows.taken(rows),
            self.columns.taken(columns),
            nonzeros(matrix),
        )
