"""A row's bound that the column bounds already imply is dropped."""

from dataclasses import dataclass

import numpy as np

from rlugpu._presolve.activity import TOLERANCE, Activity
from rlugpu._values.minimization import Minimization, Solution, Start


@dataclass(frozen=True)
class RedundantRows:
    lp: Minimization

    def carry(self, start: Start) -> Start:
        return start

    def undo(self, solution: Solution) -> Solution:
        return solution


def drop_redundant_rows(lp: Minimization) -> RedundantRows | None:
    activity = Activity(lp.matrix.compressed(), lp.lower, lp.upper)
    lower, upper = lp.row_lower, lp.row_upper
    below, above = activity.least >= lower - TOLERANCE, activity.most <= upper + TOLERANCE
    droppable = (lower < upper) | (below & above)
    below, above = below & droppable & (lower > -np.inf), above & droppable & (upper < np.inf)
    if not (below | above).any():
        return None
    lower, upper = np.where(below, -np.inf, lower), np.where(above, np.inf, upper)
    return RedundantRows(lp._replace(row_lower=lower, row_upper=upper))
