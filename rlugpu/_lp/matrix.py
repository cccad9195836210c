"""What scaling, the tableau and the certificates ask of a matrix."""

from typing import Any, Protocol

import numpy as np

from rlugpu._backend.interface import Array, Backend
from rlugpu_kernels.layout import ENTRIES, SIZES, Floats, Integers
from rlugpu_kernels.matrix.compressed import transpose

Parts = tuple[Integers, Any, Floats]  # where each line starts, and the indices and the entries
Triplets = tuple[Integers, Integers, Floats]  # the row, the column and the entry of each nonzero


class Matrix(Protocol):
    """An immutable matrix. Vectors go in and come out on the host, wherever the matrix is."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def backend(self) -> Backend:
        """Where the matrix is."""

    @property
    def T(self) -> "Matrix":
        """The transpose, sharing this matrix's memory."""

    @property
    def counts(self) -> Floats:
        """The number of nonzeros in each row, worked out once."""

    @property
    def norms(self) -> Floats:
        """The sum of the sizes of each row's entries, worked out once."""

    def as_array(self) -> Array:
        """The matrix as its own library holds it."""

    def compressed(self) -> Any:
        """The nonzeros as SciPy's CSR array, on the host."""

    def by_rows(self) -> Parts:
        """The same, as the arrays that kernels take."""

    def triplets(self) -> Triplets:
        """The same, in any order. This takes neither SciPy nor a kernel, which are slow to load."""

    def times(self, x: Floats, view: int = ENTRIES) -> Floats:
        """The product of the ENTRIES, the SIZES or the PATTERN with ``x``."""

    def accurate_times(self, x: Floats) -> Floats:
        """``A x`` in twice the precision: a row of high parts, and one of low parts."""

    def evaluate(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """``(A x, |A| |x|)`` and ``(A' y, |A|' |y|)``, each as two rows."""

    def take(self, rows: Integers, columns: Integers) -> "Matrix":
        """A copy of a submatrix. Under unordered indices, a sparse one's lines are unsorted."""

    def balance(self) -> tuple[Floats, Floats]:
        """Factors for the rows and for the columns that bring the nonzeros near 1."""

    def on(self, backend: Backend) -> "Matrix":
        """This matrix in the form that is best for solving on ``backend``."""

    def fill(
        self, out: Array, rows: Integers, columns: Integers, row_scale: Floats, column_scale: Floats
    ) -> None:
        """Write a scaled block into the corner of ``out``, which is on this matrix's device."""


def values_and_sizes(matrix: Matrix, x: Floats) -> Floats:
    """Half of ``Matrix.evaluate``, by two products."""
    return np.array([matrix.times(x), matrix.times(np.abs(x), SIZES)])


def transposed_parts(parts: Parts, count: int) -> Parts:
    """The lines that run the other way, of which there are ``count``."""
    starts, indices, entries = np.zeros(count + 2, np.int64), *map(np.empty_like, parts[1:])
    transpose(*parts, starts, indices, entries)
    return starts[:-1], indices, entries
