"""The phases of the dual simplex method. Its pivots are in ``rlugpu_kernels.drivers``."""

from rlugpu._lp.result import Status
from rlugpu._simplex import feasibility
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.pivot_loop import Trial, iterate
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import DUAL


def dual_simplex(
    tableau: Tableau, monitor: Monitor, phase_one: bool, trial: Trial | None
) -> Status | None:
    """Reach a primal feasible basis, or prove that there is none. None if the trial gives up.

    Any dual infeasibility that phase 1 leaves, or all if it is skipped, is removed by cost shifts.
    """
    tolerance = tableau.step.dual_tolerance
    if tableau.step.dual_infeasibility > tolerance:
        feasibility.flip_to_dual_feasible(tableau)
        if phase_one and feasibility.infeasibility(tableau)[1] > tolerance:
            monitor.begin("dual", phase=1)
            feasibility.box_for_dual_phase_one(tableau)
            if iterate(tableau, monitor, DUAL, feasibility.perturb_costs, trial) is None:
                return None
            tableau.restore()
            feasibility.flip_to_dual_feasible(tableau)
    monitor.begin("dual", phase=2)
    return iterate(tableau, monitor, DUAL, feasibility.perturb_costs, trial)
