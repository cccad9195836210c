"""What presolve works out from a matrix alone, kept for a model whose costs and bounds change.

The reductions run again on the new vectors, so they are always valid. Where they come out as
before, they get the very same reduced matrix back, and the model can go on with its factor.
"""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from rlugpu._lp.matrix import Matrix

Value = TypeVar("Value")


class Memo:
    def __init__(self, remembers: bool = True) -> None:
        self._remembers = remembers
        self._earlier: dict[Hashable, tuple[Matrix, object]] = {}
        self._recent: dict[Hashable, tuple[Matrix, object]] = {}

    def recall(
        self, work: Callable[..., Value], matrix: Matrix, *indices: NDArray[np.generic]
    ) -> Value:
        """``work(matrix, *indices)``, from the cache if it is there."""
        if not self._remembers:
            return work(matrix, *indices)
        key = (work, id(matrix), *(array.tobytes() for array in indices))
        if key not in self._recent:  # an entry holds on to its matrix, so that the id stays its own
            known = key in self._earlier
            self._recent[key] = self._earlier[key] if known else (matrix, work(matrix, *indices))
        return cast(Value, self._recent[key][1])  # ``work`` is part of the key

    def forget_unused(self) -> None:
        """Keep only what was recalled since the last call."""
        self._earlier, self._recent = self._recent, {}


NO_MEMO = Memo(remembers=False)
