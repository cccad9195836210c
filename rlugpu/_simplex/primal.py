"""The primal simplex method: Gleixner's Figure 1, with steepest edge and a long-step phase 1."""

from rlugpu._result import Status
from rlugpu._simplex import feasibility
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.safeguards import Restart, Safeguards
from rlugpu._simplex.tableau import Tableau


def primal_simplex(tableau: Tableau, monitor: Monitor) -> Status:
    """Reach a basis that is optimal for slightly widened bounds, or a ray of either kind."""
    monitor.begin("primal")
    tolerance = tableau.step.primal_tolerance
    if tableau.step.primal_infeasibility > tolerance:
        monitor.phase = 1
        tableau.configure(phase_one=1)
        if _iterate(tableau, monitor) != Status.OPTIMAL:
            raise Restart  # a sum of infeasibilities is bounded, so this was rounding
        tableau.recompute_values()
        if feasibility.infeasibility(tableau)[0] > 10 * tolerance:
            feasibility.cost_infeasibilities(tableau)
            if feasibility.infeasibility(tableau)[1] > tableau.step.dual_tolerance:
                raise Restart
            return Status.INFEASIBLE
        tableau.configure(phase_one=0)
        feasibility.restore_costs(tableau)
    monitor.phase = 2
    return _iterate(tableau, monitor)


def _settle(tableau: Tableau) -> None:
    tableau.kernels.perturb_bounds(tableau.state, tableau.record)
    if tableau.step.phase_one:
        feasibility.cost_infeasibilities(tableau)


def _iterate(tableau: Tableau, monitor: Monitor) -> Status:
    step, safeguards = tableau.step, Safeguards(tableau, False, _settle)
    negligible = tableau.negligible_step
    while True:
        if tableau.before_pricing is not None:
            tableau.before_pricing(tableau)
        tableau.choose_entering()
        tableau.compute_column(1)
        tableau.primal_ratio_test()
        if step.entering < 0:
            return Status.OPTIMAL
        if step.side == 0:
            if safeguards.verdict_stands():
                return Status.UNBOUNDED
            continue
        monitor.before_pivot()
        tableau.compute_row(3 if step.passed else 2)
        if safeguards.pivot_is_sound():
            tableau.pivot(dual=0)
            monitor.after_pivot(abs(step.primal_step) <= negligible)
            safeguards.after_pivot()
