"""A triangular starting basis, in which columns take the place of the equations' slacks."""

import numpy as np

from rlugpu._presolve.independence import apart
from rlugpu._presolve.scaling import Scaled
from rlugpu._program import AT_LOWER, BASIC, Solution, slack_solution
from rlugpu._result import Status

_LEAST_SHARE = 0.5  # of the largest entry in its column, for a pivot


def crash(scaled: Scaled) -> Solution:
    """Free columns go first. Any other must have no cost, which leaves the duals as they are."""
    program = scaled.program
    start, columns = slack_solution(program, Status.INTERRUPTED), program.matrix.T.compressed()
    i, lengths = columns.indices, np.diff(columns.indptr)
    j, sizes = (
        np.repeat(np.arange(lengths.size), lengths),
        np.abs(columns.data) * scaled.row_scale[i],
    )
    largest = np.zeros(lengths.size)
    np.maximum.at(largest, j, sizes)
    bounds = 1 * np.isfinite(program.lower) + np.isfinite(program.upper)
    wanted = (bounds == 0) | ((bounds == 1) & (program.cost == 0))
    equations = program.row_lower == program.row_upper
    places = np.flatnonzero(wanted[j] & equations[i] & (sizes >= _LEAST_SHARE * largest[j]))
    places = places[np.lexsort((lengths[j[places]], bounds[j[places]]))]
    places = places[apart(columns, j[places], i[places, None], mutual=False)]
    start.column_status[j[places]], start.row_status[i[places]] = BASIC, AT_LOWER
    return start
