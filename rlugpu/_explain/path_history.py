"""A path's breakpoints as they are found, with only the changes from one basis to the next."""

from array import array
from collections.abc import Iterator

import numpy as np

from rlugpu._lp.minimization import Start
from rlugpu_kernels.layout import Integers, Statuses

NO_BASIS = -1


class History:
    """Piece k runs from ``t[k]`` to ``t[k + 1]``. The bases are those of the working problem."""

    def __init__(self, t: float, cost: float) -> None:
        self.t, self.cost = array("d", [t]), array("d", [cost])
        self._marks = array("q")  # by piece: the count of changes up to its basis, or NO_BASIS
        self._variables, self._statuses = array("q"), array("b")

    def note(self, variables: Integers, status: Statuses) -> None:
        self._variables.frombytes(variables.tobytes())
        self._statuses.frombytes(status[variables].tobytes())

    def extend(self, t: float, cost: float, has_basis: bool) -> None:
        self._marks.append(len(self._variables) if has_basis else NO_BASIS)
        self.cost.append(cost)
        self.t.append(t)

    def lengthen(self, t: float, cost: float) -> None:
        """Move the last breakpoint."""
        self.t[-1], self.cost[-1] = t, cost

    def forget_basis(self) -> None:
        """Leave the last piece without a basis."""
        self._marks[-1] = NO_BASIS

    def cut_back(self, count: int) -> None:
        """Keep only the first ``count`` breakpoints."""
        del self.t[count:], self.cost[count:], self._marks[count - 1 :]

    def bases(self, shape: tuple[int, int], first: int = 0) -> Iterator[Start | None]:
        """The basis of each piece from ``first`` on, or None for a piece found by solves alone."""
        status, done = np.zeros(sum(shape), np.int8), 0
        for mark in self._marks[first:]:
            if mark != NO_BASIS:
                # Of repeated indices, NumPy keeps the last one's value.
                status[np.array(self._variables[done:mark], int)] = self._statuses[done:mark]
                done = mark
            yield None if mark == NO_BASIS else Start(*np.split(status.copy(), [shape[1]]))
