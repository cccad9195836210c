"""Estimates of a pivot's work, in nanoseconds of the benchmark's machine. Only their ratios matter.

They count operations and never read a clock, so a problem takes the same path on every run. The
CPU's rates are fits to timings, mostly good to a factor of 1.5. The GPU's are on paper.
"""

_GPU_PIVOT = 60_000  # for its launches
GPU_SPEED_UP = 10  # of a pass over the matrix, and of a matrix product


def dense_pivot(shape: tuple[int, int], p: int, on_gpu: bool) -> float:
    passes = sum(shape) * (4 + 0.2 * p)
    return _GPU_PIVOT + passes / GPU_SPEED_UP if on_gpu else 10_000 + passes


def sparse_pivot(shape: tuple[int, int], lines: tuple[int, int], lu: int) -> float:
    """``lines`` are the nonzeros of the pivot column and of the pivot row."""
    density = (lines[0] / shape[0] + lines[1] / shape[1]) / 2
    return 7000 + 9 * sum(lines) + 1.5 * min(20 * density, 1.0) * lu
