"""What the reductions share.

Most leave the matrix alone: a row is switched off by losing its bounds, and a column by being
fixed. ``compaction`` then cuts both out.
"""

from typing import NamedTuple, Protocol

import numpy as np

from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, Minimization, Solution, Start
from rlugpu._presolve.compaction import compact
from rlugpu._presolve.memo import NO_MEMO, Memo
from rlugpu_kernels.layout import Floats, Integers, Statuses

NO_ROW = -1


class Reduction(Protocol):
    @property
    def lp(self) -> Minimization:
        """The reduced problem."""

    def carry(self, start: Start) -> Start:
        """The statuses in the reduced problem. This is the inverse of ``undo``."""

    def undo(self, solution: Solution) -> Solution:
        """The values, duals, basis and ray of the problem before the reduction."""


class Presolved(NamedTuple):
    """A reduced problem. ``conflict`` is an uncertified proof that the original is infeasible."""

    lp: Minimization
    reductions: tuple[Reduction, ...] = ()
    conflict: Solution | None = None

    def then(self, reduction: Reduction | None, memo: Memo = NO_MEMO) -> "Presolved":
        """Append a reduction, if any, and a compaction of what it switched off."""
        if reduction is None:
            return self
        reduced = Presolved(reduction.lp, (*self.reductions, reduction), self.conflict)
        return reduced.then(compact(reduced.lp, memo), memo)

    def carry(self, start: Start) -> Start:
        for reduction in self.reductions:
            start = reduction.carry(start)
        return start

    def undo(self, solution: Solution) -> Solution:
        for reduction in reversed(self.reductions):
            solution = reduction.undo(solution)
        return solution


def times(bounds: tuple[Floats, Floats], factor: Floats) -> tuple[Floats, Floats]:
    """The bounds of a multiple of a variable."""
    with np.errstate(over="ignore"):
        ends = bounds[0] * factor, bounds[1] * factor
    return np.minimum(*ends), np.maximum(*ends)


def mirrored(status: Statuses, factor: Floats) -> Statuses:
    """The status of a multiple of a variable."""
    swaps = (factor < 0) & ((status == AT_LOWER) | (status == AT_UPPER))
    return np.where(swaps, AT_LOWER + AT_UPPER - status, status)


def tightest(
    own: Floats, targets: Integers, rows: Integers, implied: Floats
) -> tuple[Floats, Integers]:
    """Raise the ``own`` lower bounds at ``targets`` to ``implied``, and say which row won each."""
    best, owner = own.copy(), np.full(own.size, NO_ROW)
    np.maximum.at(best, targets, implied)
    wins = (implied == best[targets]) & (implied > own[targets])
    owner[targets[wins]] = rows[wins]
    return best, owner
