"""A sparse matrix on the host."""

from functools import cached_property

import numpy as np

from rlugpu._backend import lazy_scipy
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Array, Backend
from rlugpu._backend.lazy_scipy import SciPySparse
from rlugpu._lp.balancing import geometric_balance
from rlugpu._lp.dense_matrix import DENSE_FROM, DenseMatrix
from rlugpu._lp.matrix import Matrix, Parts, Triplets, transposed_parts
from rlugpu_kernels.layout import ENTRIES, MAGNITUDES, PATTERN, Floats, Integers
from rlugpu_kernels.matrix import accurate, compressed


def _plain(array: Array, kind: type = np.float64) -> Array:
    """The array, copied unless contiguous and writable, so that kernels compile for one type."""
    return array if array.flags.carray and array.dtype == kind else np.array(array, kind)


def parts_of(array: SciPySparse) -> Parts:
    """The three arrays of SciPy's CSR or CSC array, in the types that kernels take."""
    index = np.int32 if max(array.shape) < 2**31 else np.int64
    return _plain(array.indptr, np.int64), _plain(array.indices, index), _plain(array.data)


class SparseMatrix:
    """See ``Matrix``. It is made from SciPy's CSR or CSC array, without duplicates.

    Building a SciPy array takes longer than most products, so ``of`` puts it off until needed.
    """

    backend: Backend = CPU

    def __init__(self, array: SciPySparse) -> None:
        self.shape: tuple[int, int] = array.shape
        self._parts, self._by_column, self.array = parts_of(array), array.format == "csc", array

    @classmethod
    def of(cls, parts: Parts, shape: tuple[int, int], by_column: bool = False) -> "SparseMatrix":
        matrix = object.__new__(cls)
        matrix.shape, matrix._parts, matrix._by_column = shape, parts, by_column
        return matrix

    @classmethod
    def of_triplets(
        cls, triplets: Triplets, shape: tuple[int, int], by_column: bool = False
    ) -> "SparseMatrix":
        """Build from triplets, which must hold no duplicates. Zeros are left out."""
        rows, columns, entries = (part[triplets[2] != 0] for part in triplets)
        lines, indices = (columns, rows) if by_column else (rows, columns)
        count, length = shape[::-1] if by_column else shape
        order = np.argsort(lines * length + indices, kind="stable")
        starts = lines[order].searchsorted(np.arange(count + 1))
        indices = indices[order].astype(np.int32 if length < 2**31 else np.int64)
        return cls.of((starts, indices, entries[order]), shape, by_column)

    def __getstate__(self) -> dict[str, SciPySparse]:
        return {"array": self.array}

    def __setstate__(self, state: dict[str, SciPySparse]) -> None:
        SparseMatrix.__init__(self, state["array"])

    @cached_property
    def array(self) -> SciPySparse:
        starts, indices, entries = self._parts
        kind = lazy_scipy.sparse.csc_array if self._by_column else lazy_scipy.sparse.csr_array
        starts = starts.astype(indices.dtype) if self.nonzeros < 2**31 else starts
        return kind((entries, indices, starts), shape=self.shape)

    @property
    def nonzeros(self) -> int:
        return self._parts[0].item(-1)

    @cached_property
    def T(self) -> "SparseMatrix":
        return SparseMatrix.of(self._parts, self.shape[::-1], not self._by_column)

    @cached_property
    def counts(self) -> Floats:
        return self.times(np.ones(self.shape[1]), PATTERN)

    @cached_property
    def norms(self) -> Floats:
        return self.times(np.ones(self.shape[1]), MAGNITUDES)

    def as_array(self) -> Array:
        return self.array

    def compressed(self) -> SciPySparse:
        return self._by_row.array if self._by_column else self.array

    def by_rows(self) -> Parts:
        return self._by_row._parts if self._by_column else self._parts

    @cached_property
    def _by_row(self) -> "SparseMatrix":
        return SparseMatrix.of(transposed_parts(self._parts, self.shape[0]), self.shape)

    def triplets(self) -> Triplets:
        starts, indices, entries = self._parts
        lines = np.repeat(np.arange(starts.size - 1), np.diff(starts))
        across = indices.astype(np.int64)
        return (across, lines, entries) if self._by_column else (lines, across, entries)

    def times(self, x: Floats, view: int = ENTRIES) -> Floats:
        out = np.zeros(self.shape[0])
        if np.count_nonzero(x):
            compressed.weighted_sums(*self._parts, self._by_column, view, _plain(x), out)
        return out

    def accurate_times(self, x: Floats) -> Floats:
        out = np.zeros((2, self.shape[0]))
        accurate.compressed_sums(*self._parts, self._by_column, _plain(x), *out)
        return out

    def evaluate(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self._by_column:
            return self.T.evaluate(y, x)[::-1]
        rows, prices = np.empty((2, y.size)), np.zeros((2, x.size))
        compressed.evaluate(*self._parts, _plain(x), _plain(y), rows, prices)
        return rows, prices

    def take(self, rows: Integers, columns: Integers) -> "SparseMatrix":
        starts, indices, _ = self._parts
        lines, across = (columns, rows) if self._by_column else (rows, columns)
        renumbered = np.full(self.shape[0 if self._by_column else 1], -1)
        renumbered[across] = np.arange(across.size)
        room = int((starts[lines + 1] - starts[lines]).sum()) + 1
        parts = np.empty(lines.size + 1, np.int64), np.empty(room, indices.dtype), np.empty(room)
        compressed.take(*self._parts, _plain(lines, np.int64), renumbered, *parts)
        for part in parts[1:]:
            part.resize(parts[0][-1], refcheck=False)  # gives the spare room back
        return SparseMatrix.of(parts, (rows.size, columns.size), self._by_column)

    def balance(self) -> tuple[Floats, Floats]:
        if self.nonzeros >= DENSE_FROM * self.shape[0] * self.shape[1]:
            return self.on(CPU).balance()
        return geometric_balance(self.by_rows(), self.shape)

    def on(self, backend: Backend) -> "SparseMatrix | DenseMatrix":
        m, n = self.shape
        if backend is CPU and self.nonzeros < DENSE_FROM * m * n:
            return self
        backend.check_room(8 * m * n, f"the {m} by {n} matrix, held densely,")
        return self.densified().on(backend)

    def densified(self) -> DenseMatrix:
        (m, n), by_column = self.shape, self._by_column
        CPU.check_room(8 * m * n, f"the {m} by {n} matrix, held densely,")
        compressed.expand(*self._parts, array := np.zeros((n, m) if by_column else (m, n)))
        return DenseMatrix(array, CPU, by_column)

    def fill(
        self, out: Array, rows: Integers, columns: Integers, row_scale: Floats, column_scale: Floats
    ) -> None:
        starts, indices, entries = self.take(rows, columns).by_rows()
        lines = np.repeat(np.arange(rows.size), starts[1:] - starts[:-1])
        out[: rows.size, : columns.size] = 0.0
        out[lines, indices] = entries * row_scale[lines] * column_scale[indices]


def stacked(top: Matrix, bottom: Matrix) -> SparseMatrix:
    above, below = top.by_rows(), bottom.by_rows()
    starts = np.concatenate([above[0][:-1], above[0][-1] + below[0]])
    indices, entries = np.concatenate([above[1], below[1]]), np.concatenate([above[2], below[2]])
    return SparseMatrix.of((starts, indices, entries), (starts.size - 1, top.shape[1]))


def as_dense(matrix: Matrix) -> Floats:
    """A row-major array on the host, to be read only."""
    dense = matrix.densified() if isinstance(matrix, SparseMatrix) else matrix.on(CPU)
    return np.ascontiguousarray(dense.as_array())
