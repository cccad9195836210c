"""Choosing columns that make a triangular basis."""

from rlugpu_kernels.jit.compiler import fixed_kernel
from rlugpu_kernels.layout import AT_LOWER, BASIC, Floats, Integers, Statuses
from rlugpu_kernels.sparse.records import Counts, Marks

_THRESHOLD = 0.5  # a pivot's least magnitude, relative to the largest in its column


@fixed_kernel
def triangular_crash(
    starts: Integers,
    rows: Counts,
    entries: Floats,
    row_scale: Floats,
    candidates: Integers,
    is_open: Marks,
    column_status: Statuses,
    row_status: Statuses,
) -> None:
    """Make each candidate column basic in an open row if it can be, and then close all its rows."""
    for j in candidates:
        largest = 0.0
        for k in range(starts[j], starts[j + 1]):
            largest = max(largest, abs(entries[k]) * row_scale[rows[k]])
        for k in range(starts[j], starts[j + 1]):
            i = rows[k]
            if is_open[i] and abs(entries[k]) * row_scale[i] >= _THRESHOLD * largest > 0.0:
                column_status[j], row_status[i] = BASIC, AT_LOWER
                for other in range(starts[j], starts[j + 1]):
                    is_open[rows[other]] = 0
