"""Solving until an answer passes its certificate, with ever tighter tolerances."""

from collections.abc import Callable

from rlugpu._options import DEFAULT_TOLERANCE, Options
from rlugpu._program import Solution
from rlugpu._result import Status
from rlugpu._simplex.monitor import Monitor, Stop
from rlugpu._simplex.optimize import optimize
from rlugpu._simplex.tableau import Tableau

_TIGHTENING = (1.0, 1e-2, 1e-4, 1e-6, 1e-3)
_FINEST = 1e-14


def search(
    tableau: Tableau,
    monitor: Monitor,
    method: str,
    options: Options,
    certify: Callable[[Solution], Solution | None],
) -> Solution:
    """Return what ``certify`` makes of a solution that it accepts, or raise ``Stop``.

    An optimum that only just meets the tolerances is polished once: a reduced cost of 1e-7 can
    hide a far larger error in the objective.
    """
    fallback = None
    for tighten in _TIGHTENING:
        tableau.configure(
            primal_tolerance=max(
                min(options.primal_tolerance, DEFAULT_TOLERANCE) * tighten, _FINEST
            ),
            dual_tolerance=max(min(options.dual_tolerance, DEFAULT_TOLERANCE) * tighten, _FINEST),
        )
        try:
            solution = optimize(tableau, monitor, method, tighten)
        except Stop as stop:
            if stop.status != Status.NUMERICAL_ERROR:
                if fallback is None or stop.status == Status.INTERRUPTED:
                    raise
                return fallback
            solution = tableau.solution(stop.status)
        certified = certify(solution)
        if fallback is not None:
            return certified if certified and certified.status == Status.OPTIMAL else fallback
        if certified is None:
            method = "primal" if solution.status == Status.OPTIMAL or method == "dual" else "dual"
            tableau.refactorize("certificate")
        elif certified.status == Status.OPTIMAL and tighten == 1.0 and _is_rough(tableau):
            fallback, method = certified, "primal"
        else:
            return certified
    raise Stop(Status.NUMERICAL_ERROR)


def _is_rough(tableau: Tableau) -> bool:
    step, share = tableau.step, _TIGHTENING[1]
    return (
        step.primal_infeasibility > share * step.primal_tolerance
        or step.dual_infeasibility > share * step.dual_tolerance
    )
