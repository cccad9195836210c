"""Estimates of a pivot's work, in nanoseconds on the benchmark machine. Only their ratios matter.

They count operations and never read a clock, so a problem takes the same path on every run. The
CPU's rates are fits to timings, mostly good to a factor of 1.5. The GPU's were never measured.
"""

Shape = tuple[int, int]  # rows and columns

_GPU_PIVOT = 60_000  # the kernel launches of one pivot
GPU_SPEED_UP = 10  # over the CPU, in a pass over the matrix or a matrix product


def dense_pivot(shape: Shape, p: int, on_gpu: bool) -> float:
    passes = sum(shape) * (4 + 0.2 * p)
    return _GPU_PIVOT + passes / GPU_SPEED_UP if on_gpu else 10_000 + passes


def sparse_pivot(shape: Shape, nonzeros: tuple[int, int], lu: int) -> float:
    """``nonzeros`` counts those of the pivot column and row, and ``lu`` those of the factor."""
    density = (nonzeros[0] / shape[0] + nonzeros[1] / shape[1]) / 2
    return 7000 + 9 * sum(nonzeros) + 1.5 * min(20 * density, 1.0) * lu
