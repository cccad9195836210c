"""Products with a matrix, as if in twice the precision: each sum is a high part and a low part.

The rounding error of every product and addition is found exactly, and collected in the low part
(Ogita, Rump and Oishi's Dot2).
"""

from typing import TYPE_CHECKING

from rlugpu_kernels.jit.compiler import kernel, operation, unreordered
from rlugpu_kernels.layout import Floats, ReadOnly
from rlugpu_kernels.matrix.compressed import Indices

if TYPE_CHECKING:
    from llvmlite.ir import IRBuilder, Value


@operation("float64(float64, float64, float64)")
def _fused(builder: "IRBuilder", a: "Value", b: "Value", c: "Value") -> "Value":
    return builder.fma(a, b, c)


@unreordered
def add_product(high: float, low: float, a: float, b: float) -> tuple[float, float]:
    product = a * b
    total = high + product
    part = total - high
    return total, low + (((high - (total - part)) + (product - part)) + _fused(a, b, -product))


@kernel
def dense_sums(matrix: ReadOnly, transposed: bool, x: ReadOnly, high: Floats, low: Floats) -> None:
    """Add ``M x`` to the two parts, where M is the matrix or its transpose."""
    for i in range(x.size if transposed else high.size):
        row = matrix[i]
        if not transposed:
            parts = high[i], low[i]
            for j in range(x.size):
                if x[j] != 0.0:
                    parts = add_product(parts[0], parts[1], row[j], x[j])
            high[i], low[i] = parts
        elif x[i] != 0.0:
            for j in range(high.size):
                high[j], low[j] = add_product(high[j], low[j], row[j], x[i])


@kernel
def compressed_sums(
    starts: Indices,
    indices: Indices,
    entries: Floats,
    by_column: bool,
    x: Floats,
    high: Floats,
    low: Floats,
) -> None:
    """Add ``M x`` to the two parts, where M is in CSR form, or in CSC form if ``by_column``."""
    for line in range(starts.size - 1):
        for k in range(starts[line], starts[line + 1]):
            i, j = (int(indices[k]), line) if by_column else (line, int(indices[k]))
            high[i], low[i] = add_product(high[i], low[i], entries[k], x[j])
