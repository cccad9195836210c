"""Float64 pivots on the magnified errors of an exact vertex (Gleixner, Steffy and Wolter)."""

import numpy as np

from rlugpu._exact.refinement import LARGEST, pose
from rlugpu._exact.vertex import Vertex
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import scale
from rlugpu._simplex.engine import tableau_on_the_cpu
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.optimize import optimize
from rlugpu._simplex.pivoter import Accuracy
from rlugpu_kernels.layout import Statuses

_ROUNDS = 12
_ACCURACY = Accuracy(1e-9, 1e-9, 1e-2)


def refined(vertex: Vertex, monitor: Monitor) -> tuple[Vertex, Status]:
    """Refine towards an optimum. Returns the last vertex, and the last correction's status."""
    seen, hint = {vertex.status.tobytes()}, Status.OPTIMAL
    while not vertex.is_optimal and hint == Status.OPTIMAL and len(seen) <= _ROUNDS:
        try:
            status, hint = _corrected(vertex, monitor)
        except Stop as stop:
            if stop.status != Status.NUMERICAL_ERROR:
                raise
            break
        if status.tobytes() in seen:
            break
        seen.add(status.tobytes())
        vertex = Vertex(vertex.lp, status)
    return vertex, hint


def _corrected(vertex: Vertex, monitor: Monitor) -> tuple[Statuses, Status]:
    scaled, reduced_costs = scale(vertex.lp.in_floats()), vertex.true_duals[1]
    units = np.r_[1 / scaled.column_scale, scaled.row_scale]
    gaps, to_costs = vertex.gaps * units, scaled.cost_scale / units
    gaps /= -gaps.min(initial=0.0) or 1.0
    costs = reduced_costs * to_costs / ((vertex.gains(reduced_costs) * to_costs).max() or 1.0)
    tableau = tableau_on_the_cpu(scaled, monitor.limits)
    tableau.set_basis(vertex.status[: tableau.n], vertex.status[tableau.n :], "start")
    pose(tableau, -gaps[0], gaps[1], costs, LARGEST)
    found = optimize(tableau, monitor, "auto", _ACCURACY)
    return np.concatenate(found.start), found.status
