"""The operands of the normal equations' matrix products."""

from typing import Any

from numpy.typing import NDArray

from rlugpu_kernels.jit.compiler import kernel
from rlugpu_kernels.layout import Floats


@kernel
def scale_block(
    matrix: Floats, top: int, left: int, row_scale: Floats, column_scale: Floats, out: NDArray[Any]
) -> None:
    """``out`` may be of float32."""
    for i in range(row_scale.size):
        row, line, scale = matrix[top + i, left:], out[i], row_scale[i]
        for j in range(column_scale.size):
            line[j] = row[j] * scale * column_scale[j]
