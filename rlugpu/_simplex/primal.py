"""The primal simplex method: Gleixner's Figure 1, with steepest edge and a long-step phase 1."""

from rlugpu._simplex import feasibility
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.safeguards import Restart, Safeguards
from rlugpu._simplex.tableau import Tableau
from rlugpu._values.result import Status
from rlugpu_kernels.layout import ALPHA_ONLY, NO_VARIABLE, PRIMAL, UNBLOCKED, WITH_CHANGE, WITH_TAU


def primal_simplex(tableau: Tableau, monitor: Monitor) -> Status:
    """Reach a basis that is optimal for slightly widened bounds, or a ray of either kind."""
    monitor.begin("primal")
    tolerance = tableau.step.primal_tolerance
    if tableau.step.primal_infeasibility > tolerance:
        monitor.phase = 1
        tableau.configure(phase_one=True)
        if _iterate(tableau, monitor) != Status.OPTIMAL:
            raise Restart  # a sum of infeasibilities is bounded, so this was rounding
        tableau.recompute_values()
        if feasibility.infeasibility(tableau)[0] > 10 * tolerance:
            feasibility.cost_infeasibilities(tableau)
            if feasibility.infeasibility(tableau)[1] > tableau.step.dual_tolerance:
                raise Restart
            return Status.INFEASIBLE
        tableau.configure(phase_one=False)
        feasibility.restore_costs(tableau)
    monitor.phase = 2
    return _iterate(tableau, monitor)


def _settle(tableau: Tableau) -> None:
    tableau.kernels.perturb_bounds(tableau.state, tableau.record)
    if tableau.step.phase_one:
        feasibility.cost_infeasibilities(tableau)


def _iterate(tableau: Tableau, monitor: Monitor) -> Status:
    step, safeguards = tableau.step, Safeguards(tableau, PRIMAL, _settle)
    negligible = tableau.negligible_step
    while True:
        if tableau.before_pricing is not None:
            tableau.before_pricing(tableau)
        tableau.choose_entering()
        tableau.compute_column(ALPHA_ONLY)
        tableau.primal_ratio_test()
        if step.entering == NO_VARIABLE:
            return Status.OPTIMAL
        if step.side == UNBLOCKED:
            if safeguards.verdict_stands():
                return Status.UNBOUNDED
            continue
        monitor.before_pivot()
        tableau.compute_row(WITH_CHANGE if step.passed else WITH_TAU)
        if safeguards.pivot_is_sound():
            tableau.pivot(PRIMAL)
            monitor.after_pivot(abs(step.primal_step) <= negligible)
            safeguards.after_pivot()
