"""The dual simplex method: Gleixner's Figure 2, with steepest edge and bound flipping."""

from rlugpu._result import Status
from rlugpu._simplex import feasibility
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.safeguards import Safeguards
from rlugpu._simplex.tableau import Tableau


def dual_simplex(tableau: Tableau, monitor: Monitor, phase_one: bool) -> Status:
    """Reach a primal feasible basis, or prove that there is none.

    Dual infeasibilities that phase 1 leaves, or all without it, are shifted away.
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
    step, safeguards = tableau.step, Safeguards(tableau, True, feasibility.perturb_costs)
    negligible = tableau.negligible_step
    while True:
        tableau.choose_leaving()
        tableau.compute_row(1)
        tableau.dual_ratio_test()
        if step.leaving < 0:
            return Status.OPTIMAL
        if step.entering < 0:
            if safeguards.verdict_stands():
                return Status.INFEASIBLE
            continue
        monitor.before_pivot()
        tableau.compute_column(3 if step.passed else 2)
        if safeguards.pivot_is_sound():
            tableau.pivot(dual=1)
            monitor.after_pivot(abs(step.dual_step) <= negligible)
            safeguards.after_pivot()
