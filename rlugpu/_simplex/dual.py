"""The phases of the dual simplex method. Its pivots are in ``rlugpu_kernels.drivers``."""

from rlugpu._simplex import feasibility
from rlugpu._simplex.iterating import iterate
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.tableau import Tableau
from rlugpu._values.result import Status
from rlugpu_kernels.layout import DUAL


def dual_simplex(tableau: Tableau, monitor: Monitor, phase_one: bool) -> Status:
    """Reach a primal feasible basis, or prove that there is none.

    A reduced cost that still has the wrong sign after phase 1, or without one, is put right by
    shifting its cost.
    """
    monitor.begin("dual")
    tolerance = tableau.step.dual_tolerance
    if tableau.step.dual_infeasibility > tolerance:
        feasibility.flip_to_dual_feasible(tableau)
        if phase_one and feasibility.infeasibility(tableau)[1] > tolerance:
            monitor.phase = 1
            feasibility.box_for_dual_phase_one(tableau)
            iterate(tableau, monitor, DUAL, feasibility.perturb_costs)
            feasibility.restore(tableau)
            feasibility.flip_to_dual_feasible(tableau)
    monitor.phase = 2
    return iterate(tableau, monitor, DUAL, feasibility.perturb_costs)
