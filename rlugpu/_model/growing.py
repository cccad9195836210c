"""Immutable vectors and matrices that are cheap to extend.

A value is a view of the start of a larger buffer. Extending it writes into the spare room, which
older values never read. Only its first extension may claim that room; any other copies the buffer.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rlugpu._backend import lazy_scipy
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Array, Backend
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu_kernels.layout import Floats, Integers, room_for

if TYPE_CHECKING:
    from scipy.sparse import sparray

_ONCE = (True,)  # an iterator over this grants the claim on the spare room once, atomically
_Chain = tuple[()] | tuple["_Chain", "sparray", int, int]  # earlier links, block, top, left


class GrowingVector:
    __slots__ = ("_buffer", "_claim", "values")

    def __init__(self, buffer: np.ndarray, size: int | None = None) -> None:
        self._buffer, self._claim, self.values = buffer, iter(_ONCE), buffer[:size]

    def extended(self, more: Floats | Sequence[str | None]) -> "GrowingVector":
        buffer, size = self._with_room(len(more)), self.values.size
        buffer[size : size + len(more)] = more
        return GrowingVector(buffer, size + len(more))

    def appended(self, value: float | None) -> "GrowingVector":
        buffer, size = self._with_room(1), self.values.size
        buffer[size] = value
        return GrowingVector(buffer, size + 1)

    def _with_room(self, count: int) -> np.ndarray:
        buffer, size = self._buffer, self.values.size
        if size + count >= buffer.size or not next(self._claim, False):
            buffer = np.empty(room_for(size + count), buffer.dtype)
            buffer[:size] = self.values
        return buffer

    def changed(self, where: Integers, values: Floats | float) -> "GrowingVector":
        copy = self._buffer.copy()
        copy[where] = values
        return GrowingVector(copy, self.values.size)

    def taken(self, where: Integers) -> "GrowingVector":
        return GrowingVector(self.values[where])


class GrowingDense:
    _matrix: DenseMatrix | None = None  # made when first needed

    def __init__(self, buffer: Array, shape: tuple[int, int], backend: Backend) -> None:
        self._buffer, self._claim, self.shape, self.backend = buffer, iter(_ONCE), shape, backend

    @property
    def matrix(self) -> DenseMatrix:
        if self._matrix is None:
            (m, n), buffer = self.shape, self._buffer
            self._matrix = DenseMatrix(buffer[:m, :], self.backend, spare=buffer.shape[1] - n)
        return self._matrix

    def extended(self, block: Matrix, axis: int) -> "GrowingDense":
        m, n = self.shape
        if isinstance(block, SparseMatrix):
            block = block.densified()
        shape = (m, n + block.shape[1]) if axis else (m + block.shape[0], n)
        return self.with_entries(block.on(self.backend).as_array(), shape, axis)

    def with_entries(self, entries: Array, shape: tuple[int, int], axis: int) -> "GrowingDense":
        (m, n), (rows, columns), buffer = self.shape, self._buffer.shape, self._buffer
        if shape[0] > rows or shape[1] > columns or not next(self._claim, False):
            rows = room_for(shape[0]) if shape[0] > rows else rows
            columns = room_for(shape[1]) if shape[1] > columns else columns
            self.backend.check_room(8 * rows * columns, "the model's dense matrix")
            buffer = self.backend.xp.zeros((rows, columns))
            buffer[:m, :n] = self._buffer[:m, :n]
        buffer[(0 if axis else m) : shape[0], (n if axis else 0) : shape[1]] = entries
        return GrowingDense(buffer, shape, self.backend)

    def changed(self, rows: Integers, columns: Integers, values: Floats) -> "GrowingDense":
        buffer = self.backend.xp.asarray(self._buffer, copy=True)
        for i in np.unique(rows).tolist():
            row = self.backend.download(buffer[i, :])
            row[columns[rows == i]] = values[rows == i]
            buffer[i, :] = self.backend.upload(row)
        return GrowingDense(buffer, self.shape, self.backend)


class GrowingSparse:
    """A sparse matrix whose new blocks wait in a linked list until ``matrix`` is next read."""

    backend = CPU

    def __init__(self, shape: tuple[int, int], chain: _Chain) -> None:
        self.shape, self._chain = shape, chain

    @cached_property
    def matrix(self) -> SparseMatrix:
        link, parts = self._chain, []
        while link:
            link, block, top, left = link
            block = lazy_scipy.sparse.coo_array(block)
            parts.append((block.data, block.row + top, block.col + left))
        entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        array = lazy_scipy.sparse.csr_array((entries, (rows, columns)), shape=self.shape)
        array.eliminate_zeros()
        self._chain = ((), array, 0, 0)
        return SparseMatrix(array)

    def extended(self, block: Matrix, axis: int) -> "GrowingSparse":
        m, n = self.shape
        entries = lazy_scipy.sparse.coo_array(block.on(CPU).as_array(), copy=True)
        if axis:
            return GrowingSparse((m, n + block.shape[1]), (self._chain, entries, 0, n))
        return GrowingSparse((m + block.shape[0], n), (self._chain, entries, m, 0))

    def changed(self, rows: Integers, columns: Integers, values: Floats) -> "GrowingSparse":
        n, old = self.shape[1], self.matrix.array.tocoo()
        cells, last = np.unique((rows * n + columns)[::-1], return_index=True)
        old.data = np.where(np.isin(old.row.astype(np.int64) * n + old.col, cells), 0.0, old.data)
        new = lazy_scipy.sparse.coo_array((values[::-1][last], divmod(cells, n)), shape=self.shape)
        return GrowingSparse(self.shape, (((), old, 0, 0), new, 0, 0))


Store = GrowingDense | GrowingSparse


def growing(matrix: Matrix, backend: Backend, sparse: bool) -> Store:
    if sparse:
        return GrowingSparse(matrix.shape, ((), matrix.on(CPU).as_array(), 0, 0))
    if isinstance(matrix, SparseMatrix):
        matrix = matrix.densified()
    matrix = matrix.on(backend)
    if isinstance(matrix, DenseMatrix) and not (matrix.transposed or matrix.spare):
        array = matrix.array  # already row-major and contiguous
    else:
        array = backend.xp.empty(matrix.shape)
        array[...] = matrix.as_array()
    return GrowingDense(array, matrix.shape, backend)
