"""The range that each row's value can take within the column bounds."""

from typing import Any

import numpy as np

from rlugpu_kernels.layout import Floats, Integers

TOLERANCE = 1e-9  # the sparse reductions work on a scaled problem


class Activity:
    """For a CSR matrix; of the transpose and bounds on the duals, it bounds the reduced costs."""

    def __init__(self, matrix: Any, lower: Floats, upper: Floats) -> None:
        self._size, self.entries, self.columns = matrix.shape[0], matrix.data, matrix.indices
        self.rows: Integers = np.repeat(np.arange(self._size), np.diff(matrix.indptr))
        ends = self.entries * lower[self.columns], self.entries * upper[self.columns]
        self._terms = np.minimum(*ends), np.maximum(*ends)
        self.least, self.most = (np.bincount(self.rows, t, self._size) for t in self._terms)

    def implied_bounds(self, row_lower: Floats, row_upper: Floats) -> tuple[Floats, Floats]:
        """For each nonzero, the bounds that its row and the row's other columns give its column."""
        ends = (
            (row_upper[self.rows] - self._of_the_others(0, -np.inf)) / self.entries,
            (row_lower[self.rows] - self._of_the_others(1, np.inf)) / self.entries,
        )
        return np.where(self.entries > 0, ends[1], ends[0]), np.where(self.entries > 0, *ends)

    def _of_the_others(self, side: int, infinity: float) -> Floats:
        infinite = np.abs(self._terms[side]) > 1e9  # a larger term would swamp the others
        terms = np.where(infinite, 0.0, self._terms[side])
        others_infinite = np.bincount(self.rows, infinite, self._size)[self.rows] > infinite
        sums = np.bincount(self.rows, terms, self._size)[self.rows]
        return np.where(others_infinite, infinity, sums - terms)
