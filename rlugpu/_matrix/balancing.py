"""Scale factors for a sparse matrix."""

from typing import Any

import numpy as np

from rlugpu_kernels.cpu.compressed import balance_logarithms
from rlugpu_kernels.layout import DUST_ENTRY, Floats


def geometric_balance(matrix: Any) -> tuple[Floats, Floats]:
    """Least squares on the logarithms of a CSR matrix's nonzeros, then each line's largest to 1.

    Unlike scaling by norms, this converges to the same matrix whatever units the input had.
    """
    (m, n), sizes, j = matrix.shape, np.abs(matrix.data), matrix.indices
    i = np.repeat(np.arange(m, dtype=np.int32), matrix.indptr[1:] - matrix.indptr[:-1])
    if not sizes.min(initial=1.0) > DUST_ENTRY:  # dust stays in the matrix, but has no say
        present = sizes > DUST_ENTRY * np.bincount(i, sizes, m).clip(max=1.0)[i]
        i, j, sizes = i[present], j[present], sizes[present]
    logs = np.zeros((3, m + n))
    balance_logarithms(i, (j + m).astype(np.int32, copy=False), np.log2(sizes), int(m), logs)
    factors = np.exp2(logs[0].clip(-300, 300))
    return factors[:m], factors[m:]
