"""Picking lines of a compressed matrix that can be worked on all at once."""

from typing import Any

import numpy as np

from rlugpu_kernels.layout import Integers
from rlugpu_kernels.sparse.selection import choose_apart


def apart(matrix: Any, lines: Integers, claims: Integers | None = None, mutual: bool = True) -> Any:
    """A mask over ``lines``, chosen greedily in their order: see ``choose_apart``."""
    claims = np.zeros((lines.size, 0)) if claims is None else claims
    arrays = (
        np.ascontiguousarray(array, np.int64)
        for array in (matrix.indptr, matrix.indices, lines, claims)
    )
    chosen = np.zeros(lines.size, bool)
    choose_apart(*arrays, np.zeros((2, max(matrix.shape)), bool), mutual, chosen)
    return chosen
