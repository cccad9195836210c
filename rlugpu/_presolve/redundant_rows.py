"""A row's bound that the column bounds already imply is dropped."""

from dataclasses import dataclass

import numpy as np

from rlugpu._presolve.activity import TOLERANCE, Activity
from rlugpu._program import Program, Solution


@dataclass(frozen=True)
class RedundantRows:
    program: Program

    def undo(self, solution: Solution) -> Solution:
        return solution


def drop_redundant_rows(program: Program) -> RedundantRows | None:
    activity = Activity(program.matrix.compressed(), program.lower, program.upper)
    lower, upper = program.row_lower, program.row_upper
    below, above = activity.least >= lower - TOLERANCE, activity.most <= upper + TOLERANCE
    droppable = (lower < upper) | (below & above)
    below, above = below & droppable & (lower > -np.inf), above & droppable & (upper < np.inf)
    if not (below | above).any():
        return None
    lower, upper = np.where(below, -np.inf, lower), np.where(above, np.inf, upper)
    return RedundantRows(program._replace(row_lower=lower, row_upper=upper))
