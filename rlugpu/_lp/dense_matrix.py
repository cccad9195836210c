"""A dense matrix on a backend."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rlugpu._backend import lazy_scipy
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Array, Backend
from rlugpu._backend.lazy_scipy import SciPySparse
from rlugpu._lp.balancing import geometric_balance
from rlugpu._lp.matrix import Parts, Triplets, transposed_parts, values_and_magnitudes
from rlugpu_kernels.layout import ENTRIES, MAGNITUDES, PATTERN, ROUNDOFF_ENTRY, Floats, Integers
from rlugpu_kernels.matrix import sums
from rlugpu_kernels.matrix.compressed import compress

DENSE_FROM = 0.25  # the density from which dense passes are faster


def _inverse_mean(sums: Floats, counts: Floats) -> Floats:
    return np.divide(counts, sums, out=np.ones(sums.size), where=(sums > 1e-290) & (sums < np.inf))


@dataclass(eq=False)
class DenseMatrix:
    """See ``Matrix``. ``array`` is row-major, and holds the transpose if ``transposed``."""

    array: Array
    backend: Backend
    transposed: bool = False
    spare: int = 0  # unused entries at the end of each row of the array

    @classmethod
    def of(cls, array: Array, backend: Backend) -> "DenseMatrix":
        """Wrap a contiguous array of either order."""
        return cls(array, backend) if array.flags.c_contiguous else cls(array.T, backend, True)

    @property
    def shape(self) -> tuple[int, int]:
        m, n = self.array.shape
        return (n - self.spare, m) if self.transposed else (m, n - self.spare)

    @cached_property
    def T(self) -> "DenseMatrix":
        return DenseMatrix(self.array, self.backend, not self.transposed, self.spare)

    @cached_property
    def counts(self) -> Floats:
        return self.times(np.ones(self.shape[1]), PATTERN)

    @cached_property
    def norms(self) -> Floats:
        return self.times(np.ones(self.shape[1]), MAGNITUDES)

    def as_array(self) -> Array:
        array = self.array[:, : -self.spare] if self.spare else self.array
        return array.T if self.transposed else array

    def compressed(self) -> SciPySparse:
        starts, indices, entries = self.by_rows()
        return lazy_scipy.sparse.csr_array((entries, indices, starts), shape=self.shape)

    def by_rows(self) -> Parts:
        if self.transposed:
            return transposed_parts(self.T.by_rows(), self.shape[0])
        starts = np.concatenate([[0], np.cumsum(self.counts.astype(np.int64))])
        indices, entries = np.empty(starts[-1], np.int32), np.empty(starts[-1])
        compress(self.on(CPU).array, self.shape[1], indices, entries)
        return starts, indices, entries

    def triplets(self) -> Triplets:
        rows, columns = (array := self.on(CPU).as_array()).nonzero()
        return rows, columns, array[rows, columns]

    def times(self, x: Floats, view: int = ENTRIES) -> Floats:
        if not np.count_nonzero(x):
            return np.zeros(self.shape[0])
        return self.backend.weighted_sums(self.array, self.transposed, view, x, self.shape[0])

    def accurate_times(self, x: Floats) -> Floats:
        return self.backend.accurate_sums(self.array, self.transposed, x, self.shape[0])

    def evaluate(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.transposed:
            return self.T.evaluate(y, x)[::-1]
        if self.backend is not CPU:
            return values_and_magnitudes(self, x), values_and_magnitudes(self.T, y)
        rows, prices, norms = np.empty((2, y.size)), np.empty((2, x.size)), np.empty(y.size)
        sums.evaluate(self.array, x, y, rows, prices, norms)
        self.norms = norms  # fills the cached property at no extra cost
        return rows, prices

    def take(self, rows: Integers, columns: Integers) -> "DenseMatrix":
        if self.transposed:
            return self.T.take(columns, rows).T
        with self.backend.activate():
            self.backend.check_room(8 * rows.size * columns.size, "a copy of the dense matrix")
            out = self.backend.xp.empty((rows.size, columns.size))
            self.fill(out, rows, columns, np.ones(rows.size), np.ones(columns.size))
        return DenseMatrix(out, self.backend)

    def balance(self) -> tuple[Floats, Floats]:
        """Sinkhorn's iteration on the mean magnitude of each row's and column's nonzeros."""
        m, n = self.shape
        row_counts, column_counts = self.counts, self.T.counts
        if self.backend is CPU and row_counts.sum() < DENSE_FROM * m * n:
            return geometric_balance(self.by_rows(), self.shape)
        columns = np.ones(n)
        for _ in range(2 if row_counts.sum() >= DENSE_FROM * m * n else 8):
            rows = _inverse_mean(self.times(columns, MAGNITUDES), row_counts)
            columns = _inverse_mean(self.T.times(rows, MAGNITUDES), column_counts)
        is_roundoff = columns * ROUNDOFF_ENTRY > 1.0
        if is_roundoff.any():  # do not scale up a column that holds only round-off
            is_roundoff &= self.T.norms < ROUNDOFF_ENTRY * column_counts
        return rows, np.where(is_roundoff, 1.0, columns)

    def on(self, backend: Backend) -> "DenseMatrix":
        if backend.name == self.backend.name:
            return self
        backend.check_room(self.array.nbytes, "the dense matrix")
        array = self.backend.download(self.array) if backend is CPU else backend.upload(self.array)
        return replace(self, array=array, backend=backend)

    def fill(
        self, out: Array, rows: Integers, columns: Integers, row_scale: Floats, column_scale: Floats
    ) -> None:
        gather = self.backend.gather
        gather(self.array, self.transposed, rows, columns, row_scale, column_scale, out)
