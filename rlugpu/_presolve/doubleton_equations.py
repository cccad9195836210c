"""An equation in two columns removes one of them; its bounds pass to the other."""

import numpy as np

from rlugpu._presolve.independence import apart
from rlugpu._presolve.substitution import Substitution, substitute
from rlugpu._values.minimization import Minimization

_LEAST_SHARE = 0.01  # of the other entry, for a pivot


def substitute_doubleton_equations(lp: Minimization) -> Substitution | None:
    """The shorter column goes, which makes the least fill."""
    rows = np.flatnonzero((lp.row_counts == 2) & (lp.row_lower == lp.row_upper))
    if rows.size == 0:
        return None
    matrix = lp.matrix.compressed()
    both = matrix.indptr[rows] + np.array([[0], [1]])
    lengths, sizes = lp.column_counts[matrix.indices[both]], np.abs(matrix.data[both])
    lengths[sizes < _LEAST_SHARE * sizes[::-1]] = np.inf
    second = (lengths[1] < lengths[0]) | ((lengths[1] == lengths[0]) & (sizes[1] > sizes[0]))
    places = both[0] + second
    columns = matrix.indices[places].astype(np.int64)
    chosen = apart(lp.matrix.T.compressed(), columns, rows[:, None])
    return substitute(lp, rows[chosen], columns[chosen], matrix.data[places[chosen]])
