"""The interface that dense and sparse matrices share.

In compressed storage, a *line* is a row if the matrix is stored by rows, and else a column.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rlugpu._backend.interface import Array, Backend
from rlugpu._backend.lazy_scipy import SciPySparse
from rlugpu_kernels.layout import ENTRIES, MAGNITUDES, Floats, Integers
from rlugpu_kernels.matrix.compressed import transpose

Parts = tuple[Integers, NDArray[np.signedinteger], Floats]  # SciPy's indptr, indices and data
Triplets = tuple[Integers, Integers, Floats]  # the row, the column and the entry of each nonzero


class Matrix(Protocol):
    """An immutable matrix. Vectors go in and come out on the host, wherever the matrix is."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def backend(self) -> Backend:
        """The device that holds the matrix."""

    @property
    def T(self) -> "Matrix":
        """The transpose, sharing this matrix's memory."""

    @property
    def counts(self) -> Floats:
        """The number of nonzeros in each row, cached."""

    @property
    def norms(self) -> Floats:
        """The 1-norm of each row, cached."""

    def as_array(self) -> Array:
        """The matrix as its own library holds it."""

    def compressed(self) -> SciPySparse:
        """The nonzeros as SciPy's CSR array, on the host."""

    def by_rows(self) -> Parts:
        """The nonzeros as the three CSR arrays that kernels take."""

    def triplets(self) -> Triplets:
        """The nonzeros in any order, found without SciPy or a kernel, which are slow to load."""

    def times(self, x: Floats, view: int = ENTRIES) -> Floats:
        """``A x``, or by ``view`` the product with ``|A|`` or with A's 0/1 pattern of nonzeros."""

    def accurate_times(self, x: Floats) -> Floats:
        """``A x`` in twice the precision: a row of high parts, and one of low parts."""

    def evaluate(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """``(A x, |A| |x|)`` and ``(A' y, |A|' |y|)``, each as two rows."""

    def take(self, rows: Integers, columns: Integers) -> "Matrix":
        """A copy of a submatrix. A sparse copy has sorted indices only if these are sorted."""

    def balance(self) -> tuple[Floats, Floats]:
        """Scale factors for the rows and for the columns that bring the nonzeros near 1."""

    def on(self, backend: Backend) -> "Matrix":
        """This matrix in the form that is best for solving on ``backend``."""

    def fill(
        self, out: Array, rows: Integers, columns: Integers, row_scale: Floats, column_scale: Floats
    ) -> None:
        """Write a scaled block into the top left of ``out``, which is on this matrix's device."""


def values_and_magnitudes(matrix: Matrix, x: Floats) -> Floats:
    """``A x`` and ``|A| |x|``, as the two rows of an array."""
    return np.array([matrix.times(x), matrix.times(np.abs(x), MAGNITUDES)])


def transposed_parts(parts: Parts, count: int) -> Parts:
    """Convert CSR to CSC, or the reverse. The result has ``count`` lines."""
    starts = np.zeros(count + 2, np.int64)
    indices, entries = np.empty_like(parts[1]), np.empty_like(parts[2])
    transpose(*parts, starts, indices, entries)
    return starts[:-1], indices, entries
