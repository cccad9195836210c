"""The operands of the normal equations' matrix products."""

import numpy as np
from numpy.typing import NDArray

from rlugpu_kernels.jit.compiler import kernel
from rlugpu_kernels.layout import Floats

Panel = NDArray[np.floating]  # float32 or float64


@kernel
def scale_block(
    matrix: Floats, top: int, left: int, row_scale: Floats, column_scale: Floats, out: Panel
) -> None:
    """Copy the block of ``matrix`` that starts at ``(top, left)`` into ``out``, scaled."""
    for i in range(row_scale.size):
        row, out_row, scale = matrix[top + i, left:], out[i], row_scale[i]
        for j in range(column_scale.size):
            out_row[j] = row[j] * scale * column_scale[j]
