"""Picking lines of a compressed matrix that can be worked on all at once."""

from typing import Any

import numpy as np

from rlugpu_kernels.layout import Integers
from rlugpu_kernels.sparse.selection import choose_apart


def apart(matrix: Any, lines: Integers, claims: Integers | None = None, mutual: bool = True) -> Any:
    """A mask over ``lines``, chosen greedily in their order: see ``choose_apart``."""
    starts, others, lines, claims = (
        np.ascontiguousarray(array, np.int64)
        for array in (
            matrix.indptr,
            matrix.indices,
            lines,
            np.zeros((lines.size, 0)) if claims is None else claims,
        )
    )
    chosen, flags = np.zeros(lines.size, bool), np.zeros((2, max(matrix.shape)), bool)
    choose_apart(starts, others, lines, claims, flags, mutual, chosen)
    return chosen
