"""Float64 pivots on the magnified errors of an exact vertex (Gleixner, Steffy and Wolter)."""

import numpy as np

from rlugpu._exact.hidden_rows import with_hidden_rows
from rlugpu._exact.numbers import exponent
from rlugpu._exact.refinement import LARGEST, pose
from rlugpu._exact.vertex import Vertex
from rlugpu._lp.minimization import BASIC
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import scale
from rlugpu._simplex.engine import tableau_on_the_cpu
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.optimize import optimize
from rlugpu._simplex.pivoter import Accuracy
from rlugpu_kernels.layout import Floats, Statuses

_DEPTH = 4  # how often hidden rows are sought, each time in the LP that the last search made
_IDLE_ROUNDS = 12
_PROGRESS = 10  # bits by which an error must fall below its record for a round not to be idle
_ACCURACY = Accuracy(1e-9, 1e-9, 1e-2)


def refined(vertex: Vertex, monitor: Monitor, depth: int = _DEPTH) -> tuple[Vertex, Status]:
    """Refine towards an optimum. Returns the last vertex, and the last correction's status."""
    vertex, hint = _rounds(vertex, monitor)
    if hint != Status.INFEASIBLE or not depth or (lp := with_hidden_rows(vertex)) is None:
        return vertex, hint
    found, hint = refined(Vertex(lp, vertex.status), monitor, depth - 1)
    # A row that became an equation is held at its old bound, whichever side its status now names.
    is_held = (lp.upper.minus(lp.lower) == 0) & (vertex.status != BASIC) & (found.status != BASIC)
    return Vertex(vertex.lp, np.where(is_held, vertex.status, found.status)), hint


def _rounds(vertex: Vertex, monitor: Monitor) -> tuple[Vertex, Status]:
    """Correct the vertex while that helps. It ends, since no basis is visited twice."""
    seen, hint = {vertex.status.tobytes()}, Status.OPTIMAL
    records, idle = np.full(2, np.inf), 0
    while not vertex.is_optimal and hint == Status.OPTIMAL:
        errors = _log_errors(vertex)
        idle += not np.any(has_fallen := (errors > -np.inf) & (errors < records - _PROGRESS))
        records[has_fallen] = errors[has_fallen]
        if idle > _IDLE_ROUNDS:
            break
        try:
            status, hint = _corrected(vertex, monitor, is_careful=idle > 0)
        except Stop as stop:
            if stop.status != Status.NUMERICAL_ERROR:
                raise
            break
        if status.tobytes() in seen:
            break
        seen.add(status.tobytes())
        vertex = Vertex(vertex.lp, status)
    return vertex, hint


def _log_errors(vertex: Vertex) -> Floats:
    """Roughly log2 of the worst primal and the worst dual infeasibility, however small."""
    gaps, gains = vertex.magnified_gaps(), vertex.gains(vertex.magnified_reduced_costs())
    primal, dual = [], []
    if np.any(gaps < 0):
        side, v = divmod(int(gaps.argmin()), gains.size)
        primal = vertex.exact_gaps([side], [v])
    if gains.any():
        worst = np.array([gains.argmax()])
        dual = list(vertex.lp.exact_reduced_costs(vertex.true_duals[0], worst).values())
    return np.array([exponent(own[0]) if own else -np.inf for own in (primal, dual)])


def _least(values: Floats) -> float:
    """The least magnitude that is not zero, kept where dividing by it is safe."""
    return max(np.abs(values[values != 0]).min(initial=1.0), 1e-100)


def _corrected(vertex: Vertex, monitor: Monitor, is_careful: bool) -> tuple[Statuses, Status]:
    """Solve for the correction, in which far bounds are dropped and costly variables are held.

    If that leaves no optimum, magnify less, to take in the nearest of those. Each try takes in at
    least one more, so the loop ends. Gaps or costs that have no error are magnified only if
    ``is_careful``: unmagnified, their least entries may be overlooked and become the next errors.
    """
    scaled = scale(vertex.lp.in_floats())
    units = np.r_[1 / scaled.column_scale, scaled.row_scale]
    gaps, costs = vertex.magnified_gaps() * units, vertex.magnified_reduced_costs() / units
    costs *= scaled.cost_scale
    gaps /= -gaps.min(initial=0.0) or (_least(gaps) if is_careful else 1.0)
    costs /= vertex.gains(costs).max() or (_least(costs) if is_careful else 1.0)
    costs = np.nan_to_num(costs)
    while True:
        is_far, is_held = (gaps > LARGEST) & (gaps < np.inf), np.abs(costs) > LARGEST
        below, above = np.where(is_held, 0.0, gaps)
        tableau = tableau_on_the_cpu(scaled, monitor.limits)
        tableau.set_basis(vertex.status[: tableau.n], vertex.status[tableau.n :], "start")
        pose(tableau, -below, above, np.where(is_held, 0.0, costs), LARGEST)
        found = optimize(tableau, monitor, "auto", _ACCURACY)
        if found.status == Status.UNBOUNDED and is_far.any():
            gaps /= gaps[is_far].min()
        elif found.status == Status.INFEASIBLE and is_held.any():
            costs /= np.abs(costs[is_held]).min()
        else:
            status = np.concatenate(found.start)
            return np.where(is_held & (status != BASIC), vertex.status, status), found.status
