"""Scale factors for a sparse matrix."""

from typing import Any

import numpy as np

from rlugpu_kernels.layout import DUST_ENTRY, Floats

_PASSES = 12


def geometric_balance(matrix: Any) -> tuple[Floats, Floats]:
    """Least squares on the logarithms of a COO matrix's nonzeros, then each line's largest to 1.

    Unlike scaling by norms, this converges to the same matrix whatever units the input had.
    """
    (m, n), sizes = matrix.shape, np.abs(matrix.data)
    present = sizes > DUST_ENTRY
    if not present.all():  # dust stays in the matrix, but has no say in the scales
        present = sizes > DUST_ENTRY * np.bincount(matrix.row, sizes, m).clip(max=1.0)[matrix.row]
    i, j, logs = matrix.row[present], matrix.col[present], np.log2(sizes[present])
    row_counts, column_counts = np.bincount(i, minlength=m), np.bincount(j, minlength=n)
    columns = np.zeros(n)
    for _ in range(_PASSES):
        rows = -np.bincount(i, logs + columns[j], m) / np.maximum(row_counts, 1)
        columns = -np.bincount(j, logs + rows[i], n) / np.maximum(column_counts, 1)
    for factors, lines, counts in ((rows, i, row_counts), (columns, j, column_counts)):
        largest = np.where(counts > 0, -np.inf, 0.0)
        np.maximum.at(largest, lines, logs + rows[i] + columns[j])
        factors -= largest
    return np.exp2(rows.clip(-300, 300)), np.exp2(columns.clip(-300, 300))
