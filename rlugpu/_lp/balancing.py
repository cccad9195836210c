"""Scale factors for a sparse matrix."""

import numpy as np

from rlugpu._lp.matrix import Parts
from rlugpu_kernels.layout import ROUNDOFF_ENTRY, Floats
from rlugpu_kernels.matrix.compressed import balance_logarithms


def geometric_balance(parts: Parts, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """Row and column factors: least squares on the nonzeros' logarithms, then equilibration.

    Unlike scaling by norms, this converges to the same matrix whatever units the input had.
    """
    (m, n), (starts, j, _), magnitudes = shape, parts, np.abs(parts[2])
    i = np.repeat(np.arange(m, dtype=np.int32), starts[1:] - starts[:-1])
    if not magnitudes.min(initial=1.0) > ROUNDOFF_ENTRY:  # round-off must not affect the factors
        present = magnitudes > ROUNDOFF_ENTRY * np.bincount(i, magnitudes, m).clip(max=1.0)[i]
        i, j, magnitudes = i[present], j[present], magnitudes[present]
    logs = np.zeros((3, m + n))
    balance_logarithms(i, (j + m).astype(np.int32, copy=False), np.log2(magnitudes), int(m), logs)
    factors = np.exp2(logs[0].clip(-300, 300))
    return factors[:m], factors[m:]
