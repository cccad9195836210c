"""Alternating the two methods until a basis is optimal for the true costs and bounds."""

from typing import cast

import numpy as np

from rlugpu._lp.minimization import Solution
from rlugpu._lp.result import Status
from rlugpu._simplex import feasibility
from rlugpu._simplex.dual import dual_simplex
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.pivot_loop import Restart, Stalled, Trial
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._simplex.primal import primal_simplex
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.variables import by_variable
from rlugpu_kernels.layout import (
    ALPHA,
    COST,
    IDENTITY,
    LOWER,
    RAY_ROUNDING,
    REDUCED_COST,
    UPPER,
    VALUE,
    Floats,
)

_ROUNDS = 20
_PERTURBATION = 1e-6
_PIVOT_TOLERANCE = 1e-7
_LOOSENING = 30


def optimize(tableau: Tableau, monitor: Monitor, method: str, accuracy: Accuracy) -> Solution:
    """Pivot to a final status. Method "auto" is the primal from a feasible basis, else the dual."""
    return cast(Solution, optimize_on_trial(tableau, monitor, method, accuracy, None))


def optimize_on_trial(
    tableau: Tableau, monitor: Monitor, method: str, accuracy: Accuracy, trial: Trial | None
) -> Solution | None:
    """As ``optimize``, but None if the trial gives up.

    Each round removes the previous round's perturbation, and applies a smaller one.
    """
    step, ray, cold = tableau.step, None, True
    tableau.configure(primal_tolerance=accuracy.primal, dual_tolerance=accuracy.dual)
    for turn in range(_ROUNDS):
        tableau.restore()
        primal_error, dual_error = feasibility.infeasibility(tableau)
        primal_feasible = primal_error <= step.primal_tolerance
        if primal_feasible and ray is not None:
            return tableau.solution(Status.UNBOUNDED, ray)
        if primal_feasible and dual_error <= step.dual_tolerance:
            tableau.note_optimal()
            return tableau.solution(Status.OPTIMAL)
        if turn >= _ROUNDS // 2:  # what so many rounds leave infeasible is rounding
            _loosen(tableau, dual=primal_feasible)
        perturbation = _PERTURBATION * accuracy.tightening * 0.1 ** min(turn, 6)
        tolerance = _PIVOT_TOLERANCE * accuracy.tightening
        tableau.begin_pivots(phase_one=False, perturbation=perturbation, pivot_tolerance=tolerance)
        use_primal = method == "primal" if cold and method != "auto" else primal_feasible
        monitor.limits.check_time()  # computing the weights may take as long as a factorisation
        try:
            if use_primal:
                status = primal_simplex(tableau, monitor, trial)
                if status == Status.UNBOUNDED:  # a point within the true bounds is still needed
                    ray = _unbounded_ray(tableau)
            else:
                # Near the optimum, shifting a few costs takes fewer pivots than a phase 1.
                status = dual_simplex(tableau, monitor, cold and not tableau.is_nearly_done, trial)
            if status == Status.INFEASIBLE:
                return tableau.solution(status, _farkas_multipliers(tableau, use_primal))
        except Stalled:
            _loosen(tableau, dual=use_primal)
            tableau.refactorize("error")
            continue
        except Restart:
            tableau.forget_weights()
            method = "dual" if use_primal else "primal"
            continue
        if status is None:
            return None
        cold = False
    return tableau.solution(Status.NUMERICAL_ERROR)


def _loosen(tableau: Tableau, dual: bool) -> None:
    """Raise a tolerance that is finer than the rounding. The certificate keeps its own."""
    name = "dual_tolerance" if dual else "primal_tolerance"
    tableau.configure(**{name: _LOOSENING * getattr(tableau.step, name)})


def _farkas_multipliers(tableau: Tableau, from_phase_one: bool) -> Floats:
    """The multipliers of the rows that prove infeasibility.

    They come from the last pivot row, or phase 1's objective: an equation that the bounds rule out.
    """
    step, state = tableau.step, tableau.backend.download(tableau.state)
    if from_phase_one:
        equation = state[REDUCED_COST] - state[COST]
    else:
        equation, row = np.zeros(state.shape[1]), tableau.backend.download(tableau.row)
        equation[step.start : step.start + step.n] = -step.direction * row[ALPHA, : step.n]
        equation[step.leaving] = step.direction
        lower, upper, value = state[[LOWER, UPPER, VALUE], step.leaving]
        if (
            max(lower - value, value - upper)
            <= RAY_ROUNDING * np.abs(equation * state[VALUE]).sum()
        ):
            raise Stalled  # the infeasibility is only the rounding of large values
    return _without_roundoff(by_variable(equation, state[IDENTITY])[1])


def _unbounded_ray(tableau: Tableau) -> Floats:
    step, download = tableau.step, tableau.backend.download
    change = np.zeros(tableau.state.shape[1])
    change[: step.m] = step.direction * download(tableau.column)[ALPHA, : step.m]
    change[step.start + step.entering] = step.direction
    state = download(tableau.state)
    terms = state[COST] * _without_roundoff(change)
    if -terms.sum() <= step.dual_tolerance / 2 + RAY_ROUNDING * np.abs(terms).sum():
        raise Stalled  # the ray gains nothing: its reduced cost was the rounding of large costs
    return _without_roundoff(by_variable(change, state[IDENTITY])[0])


def _without_roundoff(ray: Floats) -> Floats:
    """The ray with its round-off entries zeroed. In scaled units those are the tiny ones."""
    return np.where(np.abs(ray) > 1e-14 * np.abs(ray).max(initial=0.0), ray, 0.0)
