"""The phases of the primal simplex method. Its pivots are in ``rlugpu_kernels.drivers``."""

from rlugpu._lp.result import Status
from rlugpu._simplex import feasibility
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.pivot_loop import Restart, Trial, iterate
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import PRIMAL


def primal_simplex(tableau: Tableau, monitor: Monitor, trial: Trial | None) -> Status | None:
    """Reach an optimum for slightly widened bounds, or a ray. None if the trial gives up."""
    tolerance = tableau.step.primal_tolerance
    if tableau.step.primal_infeasibility > tolerance:
        monitor.begin("primal", phase=1)
        tableau.configure(phase_one=True)
        if (status := iterate(tableau, monitor, PRIMAL, _perturb, trial)) is None:
            return None
        if status != Status.OPTIMAL:
            raise Restart  # a sum of infeasibilities is bounded, so this was rounding
        tableau.recompute_values()
        if feasibility.infeasibility(tableau)[0] > 10 * tolerance:
            feasibility.cost_infeasibilities(tableau)
            if feasibility.infeasibility(tableau)[1] > tableau.step.dual_tolerance:
                raise Restart
            return Status.INFEASIBLE
        tableau.configure(phase_one=False)
        tableau.restore_costs()
    monitor.begin("primal", phase=2)
    return iterate(tableau, monitor, PRIMAL, _perturb, trial)


def _perturb(tableau: Tableau) -> None:
    tableau.kernels.perturb_bounds(tableau.state, tableau.record)
    if tableau.step.phase_one:
        feasibility.cost_infeasibilities(tableau)
