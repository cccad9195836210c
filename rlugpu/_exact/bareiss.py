"""Bareiss's fraction-free LU of a dense integer matrix, for installs without FLINT."""

import numpy as np

from rlugpu._backend.interface import CheckTime


class Bareiss:
    """An ``IntegerSystem``. Every entry stays a minor of the matrix, so each division is exact."""

    def __init__(self, rows: list[list[int]], check_time: CheckTime) -> None:
        lu, previous = np.array(rows, object), 1
        self._rows, self._columns, self._rank = *map(np.arange, lu.shape), 0
        for k in range(min(lu.shape)):
            check_time()
            if not (nonzeros := np.argwhere(lu[k:, k:])).size:
                break
            i, j = k + nonzeros[0]
            for lines, order, other in ((lu, self._rows, i), (lu.T, self._columns, j)):
                lines[[k, other]], order[[k, other]] = lines[[other, k]], order[[other, k]]
            rest = lu[k + 1 :, k + 1 :]
            rest[...] = (rest * lu[k, k] - np.outer(lu[k + 1 :, k], lu[k, k + 1 :])) // previous
            previous, self._rank = lu[k, k], k + 1
        self._lu, self.is_nonsingular = lu, self._rank == max(lu.shape)

    def independent(self) -> tuple[list[int], list[int]]:
        return self._rows[: self._rank].tolist(), self._columns[: self._rank].tolist()

    def solve(self, rhs: list[int], transposed: bool) -> tuple[list[int], int]:
        lu = self._lu.T if transposed else self._lu
        given, unknown = (self._columns, self._rows) if transposed else (self._rows, self._columns)
        x, determinant = np.array(rhs, object)[given], 1
        for k in range(x.size):
            x[k + 1 :] = (x[k + 1 :] * lu[k, k] - lu[k + 1 :, k] * x[k]) // determinant
            determinant = lu[k, k]
        for k in reversed(range(x.size)):
            x[k] = (determinant * x[k] - lu[k, k + 1 :].dot(x[k + 1 :])) // lu[k, k]
        return x[unknown.argsort()].tolist(), determinant
