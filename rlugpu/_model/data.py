"""A model's problem as an immutable value: an edit makes a new one, or fails and changes none."""

from math import inf
from typing import NamedTuple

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
from rlugpu._model.growing import GrowingDense, GrowingSparse, GrowingVector, Store, growing
from rlugpu_kernels.layout import Floats, Integers

Names = tuple[str, ...] | None


class Lines(NamedTuple):
    """The bounds and names of all the rows, or of all the columns. A missing name is None."""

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
        """The names, with ``prefix`` and the index for a missing one. None if all are missing."""
        names = self.names.values.tolist()
        if all(name is None for name in names):
            return None
        return [f"{prefix}{k}" if name is None else name for k, name in enumerate(names)]


class ModelData(NamedTuple):
    """The problem, as a minimisation. ``nonzeros``, an estimate, decides dense or sparse."""

    cost: GrowingVector
    store: Store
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
        lp = self.lp()
        with lp.matrix.backend.activate():
            matrix = lp.matrix.take(*map(np.arange, lp.matrix.shape))
        if isinstance(matrix, DenseMatrix):
            matrix = matrix.on(home)
        return Problem(
            0.0 - lp.cost if objective.maximize else lp.cost, Checked(matrix),
            lp.row_lower, lp.row_upper, lp.lower, lp.upper,
            maximize=objective.maximize, offset=objective.offset, name=name,
            row_names=self.rows.all_names("R"), column_names=self.columns.all_names("C"),
        )  # fmt: skip

    def store_with(self, block: Matrix, axis: int, total: int, flexible: bool) -> Store:
        """Append a block, making ``total`` nonzeros. If ``flexible``, the store may turn sparse."""
        store, (m, n) = self.store, self.store.shape
        shape = (m, n + block.shape[1]) if axis else (m + block.shape[0], n)
        is_dense_on_cpu = isinstance(store, GrowingDense) and store.backend is CPU
        if is_sparse(shape, total) and flexible and is_dense_on_cpu:
            store = growing(store.matrix, CPU, sparse=True)
        return store.extended(block, axis)

    def with_plain_row(self, row: object, lower: object, upper: object) -> "ModelData | None":
        """The fast path for appending one dense row on the CPU. None if it does not apply."""
        cost, store, (lowers, uppers, names), columns, count = self
        (m, n), lower, upper = store.shape, plain_bound(lower, -inf), plain_bound(upper, inf)
        if type(row) is not np.ndarray or row.shape != (n,) or row.dtype != np.float64 or n == 0:
            return None
        if lower is None or upper is None:
            return None
        if type(store) is not GrowingDense or store.backend is not CPU:
            return None
        count += int(np.count_nonzero(row))
        if np.count_nonzero(np.isfinite(row)) < n or is_sparse((m + 1, n), count):
            return None
        rows = Lines(lowers.appended(lower), uppers.appended(upper), names.appended(None))
        return ModelData(cost, store.with_entries(row, (m + 1, n), 0), rows, columns, count)

    def taken(self, rows: Integers, columns: Integers) -> "ModelData":
        matrix = self.store.matrix.take(rows, columns)
        store = growing(matrix, self.store.backend, isinstance(self.store, GrowingSparse))
        kept = self.rows.taken(rows), self.columns.taken(columns)
        return ModelData(self.cost.taken(columns), store, *kept, nonzeros(matrix))
