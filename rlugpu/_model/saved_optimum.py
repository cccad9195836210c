"""An earlier optimum that a sparse model goes back to, when its edits keep returning there.

Knockouts, contingencies and strong branching change a bound, solve, and change it back. Each new
problem is then nearer to the first than to the last, whose pivots would only have to be undone.
"""

from typing import NamedTuple

import numpy as np

from rlugpu._model.data import ModelData
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import Floats


class SavedOptimum(NamedTuple):
    data: ModelData
    state: Floats
    weights_are_dual: bool | None
    pivots: int

    @classmethod
    def of(cls, data: ModelData, tableau: Tableau) -> "SavedOptimum":
        state = np.concatenate([tableau.basic, tableau.nonbasic], axis=1)
        return cls(data, state, tableau.weights_are_dual, tableau.step.pivots)


def return_to_saved_optimum(
    saved: SavedOptimum | None, last: ModelData, new: ModelData, tableau: Tableau
) -> SavedOptimum | None:
    """The optimum to save for the next solve, of ``new``.

    ``tableau`` is at the optimum of ``last``. It goes back to ``saved`` if that is nearer ``new``.
    """
    if last.store is not new.store or last.cost is not new.cost:  # more than bounds changed
        return None
    if saved is None or _changes(saved.data, new) >= _changes(last, new):
        return SavedOptimum.of(last, tableau)
    if tableau.step.pivots == saved.pivots:
        return saved
    # Even a few pivots may have reached a degenerate vertex that takes thousands to leave.
    tableau.go_back(saved.state, saved.weights_are_dual)
    return saved._replace(pivots=tableau.step.pivots)


def _changes(old: ModelData, new: ModelData) -> int:
    """The number of rows and columns whose bounds differ."""
    count = 0
    for a, b in ((old.rows, new.rows), (old.columns, new.columns)):
        if a is not b:
            differs = (a.lower.values != b.lower.values) | (a.upper.values != b.upper.values)
            count += int(np.count_nonzero(differs))
    return count
