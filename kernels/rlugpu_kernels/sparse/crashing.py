"""Choosing columns that make a triangular basis."""

from rlugpu_kernels.jit.compiler import fixed_kernel
from rlugpu_kernels.layout import AT_LOWER, BASIC, Floats, Integers, Statuses
from rlugpu_kernels.sparse.records import Counts, Marks

_LEAST_SHARE = 0.5  # of the largest entry in its column, for a pivot


@fixed_kernel
def choose_triangle(
    starts: Integers,
    rows: Counts,
    entries: Floats,
    row_scale: Floats,
    candidates: Integers,
    is_open: Marks,
    column_status: Statuses,
    row_status: Statuses,
) -> None:
    """Each candidate in turn takes an open row, if it can, and closes all that it crosses."""
    for j in candidates:
        largest = 0.0
        for k in range(starts[j], starts[j + 1]):
            largest = max(largest, abs(entries[k]) * row_scale[rows[k]])
        for k in range(starts[j], starts[j + 1]):
            if (
                is_open[rows[k]]
                and abs(entries[k]) * row_scale[rows[k]] >= _LEAST_SHARE * largest > 0.0
            ):
                column_status[j], row_status[rows[k]] = BASIC, AT_LOWER
                for other in range(starts[j], starts[j + 1]):
                    is_open[rows[other]] = 0
