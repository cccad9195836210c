"""A sparse matrix on the host."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Array, Backend
from rlugpu._matrix.balancing import geometric_balance
from rlugpu._matrix.dense import DENSE_FROM, DenseMatrix
from rlugpu._matrix.interface import Matrix, values_and_sizes
from rlugpu_kernels.cpu import accurate, compressed
from rlugpu_kernels.layout import ENTRIES, PATTERN, SIZES, Floats, Integers


def _plain(array: Any) -> Any:
    """Contiguous and writable, so that a kernel is compiled for one type only."""
    return array if array.flags.carray else array.copy()


@dataclass(frozen=True)
class SparseMatrix:
    """See ``Matrix``. ``array`` is SciPy's CSR or CSC, without duplicates."""

    array: Any
    _parts: tuple[Any, Any, Floats] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        index = np.int32 if max(self.array.nnz, *self.array.shape) < 2**31 else np.int64
        starts, indices = (
            _plain(part.astype(index, copy=False))
            for part in (self.array.indptr, self.array.indices)
        )
        object.__setattr__(self, "_parts", (starts, indices, _plain(self.array.data)))

    @property
    def shape(self) -> tuple[int, int]:
        return self.array.shape

    @property
    def backend(self) -> Backend:
        return CPU

    @cached_property
    def T(self) -> "SparseMatrix":
        return SparseMatrix(self.array.T)

    @cached_property
    def counts(self) -> Floats:
        return self.times(np.ones(self.shape[1]), PATTERN)

    @cached_property
    def norms(self) -> Floats:
        return self.times(np.ones(self.shape[1]), SIZES)

    def as_array(self) -> Array:
        return self.array

    def compressed(self) -> Any:
        return self._by_row

    @cached_property
    def _by_row(self) -> Any:
        return self.array.tocsr()

    def times(self, x: Floats, view: int = ENTRIES) -> Floats:
        out = np.zeros(self.shape[0])
        if np.count_nonzero(x):
            by_column = self.array.format == "csc"
            compressed.weighted_sums(*self._parts, by_column, view, _plain(x), out)
        return out

    def accurate_times(self, x: Floats) -> Floats:
        out, x = np.zeros((2, self.shape[0])), _plain(x)
        accurate.compressed_sums(*self._parts, self.array.format == "csc", x, *out)
        return out

    def evaluate(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return values_and_sizes(self, x), values_and_sizes(self.T, y)

    def take(self, rows: Integers, columns: Integers) -> "SparseMatrix":
        by_column, (starts, indices, _) = self.array.format == "csc", self._parts
        lines, across = (columns, rows) if by_column else (rows, columns)
        renumbered = np.full(self.shape[0 if by_column else 1], -1)
        renumbered[across] = np.arange(across.size)
        room = int((starts[lines + 1] - starts[lines]).sum()) + 1
        parts = (
            np.empty(lines.size + 1, starts.dtype),
            np.empty(room, indices.dtype),
            np.empty(room),
        )
        compressed.take(
            *self._parts, _plain(lines.astype(np.int64, copy=False)), renumbered, *parts
        )
        size = parts[0][-1]
        for part in parts[1:]:
            part.resize(size, refcheck=False)  # gives the spare room back
        kept = parts[2], parts[1], parts[0]
        return SparseMatrix(type(self.array)(kept, shape=(rows.size, columns.size)))

    def balance(self) -> tuple[Floats, Floats]:
        if self.array.nnz >= DENSE_FROM * self.shape[0] * self.shape[1]:
            return self.on(CPU).balance()
        return geometric_balance(self.compressed())

    def on(self, backend: Backend) -> "SparseMatrix | DenseMatrix":
        m, n = self.shape
        if backend is CPU and self.array.nnz < DENSE_FROM * m * n:
            return self
        backend.check_room(8 * m * n, f"the {m} by {n} matrix, held densely,")
        return self.densified().on(backend)

    def densified(self) -> DenseMatrix:
        m, n = self.shape
        CPU.check_room(8 * m * n, f"the {m} by {n} matrix, held densely,")
        return DenseMatrix.of(self.array.toarray(), CPU)

    def fill(
        self, out: Array, rows: Integers, columns: Integers, row_scale: Floats, column_scale: Floats
    ) -> None:
        block = self.array[rows][:, columns].tocoo()
        out[: rows.size, : columns.size] = 0.0
        out[block.row, block.col] = block.data * row_scale[block.row] * column_scale[block.col]


def row_parts(matrix: Matrix) -> tuple[Integers, Any, Floats]:
    """The starts, columns and entries of a matrix by rows, in the types that kernels take."""
    rows = matrix.compressed()
    return (
        rows.indptr.astype(np.int64),
        _plain(rows.indices.astype(np.int32, copy=False)),
        _plain(rows.data),
    )
