"""The phases of the primal simplex method. Its pivots are in ``rlugpu_kernels.drivers``."""

from rlugpu._simplex import feasibility
from rlugpu._simplex.iterating import Restart, iterate
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.tableau import Tableau
from rlugpu._values.result import Status
from rlugpu_kernels.layout import PRIMAL


def primal_simplex(tableau: Tableau, monitor: Monitor) -> Status:
    """Reach a basis that is optimal for slightly widened bounds, or a ray of either kind."""
    monitor.begin("primal")
    tolerance = tableau.step.primal_tolerance
    if tableau.step.primal_infeasibility > tolerance:
        monitor.phase = 1
        tableau.configure(phase_one=True)
        if iterate(tableau, monitor, PRIMAL, _settle) != Status.OPTIMAL:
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
    return iterate(tableau, monitor, PRIMAL, _settle)


def _settle(tableau: Tableau) -> None:
    tableau.kernels.perturb_bounds(tableau.state, tableau.record)
    if tableau.step.phase_one:
        feasibility.cost_infeasibilities(tableau)
