"""What the reductions share.

Most leave the matrix alone: a row is switched off by losing its bounds, and a column by being
fixed. ``compaction`` then cuts both out.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from rlugpu._basis import Statuses
from rlugpu._presolve.compaction import compact
from rlugpu._program import AT_LOWER, AT_UPPER, Program, Solution
from rlugpu_kernels.layout import Floats, Integers

NO_ROW = -1


class Reduction(Protocol):
    @property
    def program(self) -> Program:
        """The reduced problem."""

    def undo(self, solution: Solution) -> Solution:
        """The values, duals, basis and ray of the problem before the reduction."""


@dataclass
class Presolved:
    """``conflict`` is an uncertified proof that the first program is infeasible."""

    program: Program
    reductions: list[Reduction] = field(default_factory=list)
    dualized: bool = False
    conflict: Solution | None = None

    def apply(self, reduction: Reduction | None) -> None:
        if reduction is not None:
            self.reductions.append(reduction)
            self.program = reduction.program
            self.apply(compact(self.program))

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
    """The greatest of each target's own lower bound and those that rows imply, and its row."""
    best, owner = own.copy(), np.full(own.size, NO_ROW)
    np.maximum.at(best, targets, implied)
    wins = (implied == best[targets]) & (implied > own[targets])
    owner[targets[wins]] = rows[wins]
    return best, owner
