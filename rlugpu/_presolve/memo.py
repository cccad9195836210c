"""What presolve works out from a matrix alone, kept for a model whose costs and bounds change.

The reductions run again on the new vectors, so they are always valid. Where they come out as
before, they get the very same reduced matrix back, and the model can go on with its factor.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from rlugpu._lp.matrix import Matrix

Value = TypeVar("Value")


class Memo:
    def __init__(self, remembers: bool = True) -> None:
        self._remembers = remembers
        self._earlier: dict[Hashable, tuple[Matrix, Any]] = {}
        self._recent: dict[Hashable, tuple[Matrix, Any]] = {}

    def recall(self, work: Callable[..., Value], matrix: Matrix, *indices: np.ndarray) -> Value:
        """``work(matrix, *indices)``."""
        if not self._remembers:
            return work(matrix, *indices)
        key = (work, id(matrix), *(array.tobytes() for array in indices))
        if key not in self._recent:  # an entry holds on to its matrix, so that the id stays its own
            known = key in self._earlier
            self._recent[key] = self._earlier[key] if known else (matrix, work(matrix, *indices))
        return self._recent[key][1]

    def forget_unused(self) -> None:
        """Keep only what was recalled since the last call."""
        self._earlier, self._recent = self._recent, {}


NO_MEMO = Memo(remembers=False)
