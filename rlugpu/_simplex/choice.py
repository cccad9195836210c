"""What ``method="auto"`` starts with."""

import numpy as np

from rlugpu._program import Program, slack_solution
from rlugpu._result import Status


def starting_method(program: Program) -> str:
    """The dual, unless it needs a phase 1 from the slack basis and the primal does not."""
    if not np.isinf(np.where(program.cost < 0, program.upper, program.lower))[
        program.cost != 0
    ].any():
        return "dual"
    activity = program.matrix.times(slack_solution(program, Status.INTERRUPTED).x)
    feasible = np.all((program.row_lower <= activity) & (activity <= program.row_upper))
    return "primal" if feasible else "dual"
