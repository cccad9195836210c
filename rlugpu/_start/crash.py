"""A triangular starting basis, in which columns take the place of the equations' slacks."""

import numpy as np

from rlugpu._presolve.independence import apart
from rlugpu._scale.scaling import Scaled
from rlugpu._values.minimization import AT_LOWER, BASIC, Start, slack_solution
from rlugpu._values.result import Status

_LEAST_SHARE = 0.5  # of the largest entry in its column, for a pivot


def crash(scaled: Scaled) -> Start:
    """Free columns go first, then one-sided ones without cost, which leave the duals at zero."""
    lp = scaled.lp
    slack, columns = slack_solution(lp, Status.INTERRUPTED), lp.matrix.T.compressed()
    i, lengths = columns.indices, np.diff(columns.indptr)
    j, sizes = (
        np.repeat(np.arange(lengths.size), lengths),
        np.abs(columns.data) * scaled.row_scale[i],
    )
    largest = np.zeros(lengths.size)
    np.maximum.at(largest, j, sizes)
    bounds = 1 * np.isfinite(lp.lower) + np.isfinite(lp.upper)
    wanted = (bounds == 0) | ((bounds == 1) & (lp.cost == 0))
    equations = lp.row_lower == lp.row_upper
    places = np.flatnonzero(wanted[j] & equations[i] & (sizes >= _LEAST_SHARE * largest[j]))
    places = places[np.lexsort((lengths[j[places]], bounds[j[places]]))]
    places = places[apart(columns, j[places], i[places, None], mutual=False)]
    slack.column_status[j[places]], slack.row_status[i[places]] = BASIC, AT_LOWER
    return slack.start
