"""The dual simplex method: Gleixner's Figure 2, with steepest edge and bound flipping."""

from rlugpu._simplex import feasibility
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.safeguards import Safeguards
from rlugpu._simplex.tableau import Tableau
from rlugpu._values.result import Status
from rlugpu_kernels.layout import ALPHA_ONLY, DUAL, NO_VARIABLE, WITH_CHANGE, WITH_TAU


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
            _iterate(tableau, monitor)
            feasibility.restore(tableau)
            feasibility.flip_to_dual_feasible(tableau)
    monitor.phase = 2
    return _iterate(tableau, monitor)


def _iterate(tableau: Tableau, monitor: Monitor) -> Status:
    step, safeguards = tableau.step, Safeguards(tableau, DUAL, feasibility.perturb_costs)
    negligible = tableau.negligible_step
    while True:
        tableau.choose_leaving()
        tableau.compute_row(ALPHA_ONLY)
        tableau.dual_ratio_test()
        if step.leaving == NO_VARIABLE:
            return Status.OPTIMAL
        if step.entering == NO_VARIABLE:
            if safeguards.verdict_stands():
                return Status.INFEASIBLE
            continue
        monitor.before_pivot()
        tableau.compute_column(WITH_CHANGE if step.passed else WITH_TAU)
        if safeguards.pivot_is_sound():
            tableau.pivot(DUAL)
            monitor.after_pivot(abs(step.dual_step) <= negligible)
            safeguards.after_pivot()
