"""What ``method="auto"`` starts with."""

import numpy as np

from rlugpu._program import Program, slack_solution
from rlugpu._result import Status

_WIDE = 4  # columns to a row, from which the dual's long steps outrun the primal's cheaper pivots


def starting_method(program: Program, dense: bool) -> str:
    """The dual, unless the slack basis is feasible and the dual has no advantage there."""
    m, n = program.matrix.shape
    wanted = np.where(program.cost < 0, program.upper, program.lower)[program.cost != 0]
    if np.isfinite(wanted).all() and (not dense or n >= _WIDE * m):
        return "dual"
    activity = program.matrix.times(slack_solution(program, Status.INTERRUPTED).x)
    feasible = np.all((program.row_lower <= activity) & (activity <= program.row_upper))
    return "primal" if feasible else "dual"
