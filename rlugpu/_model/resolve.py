"""One solve of a model: the usual stages, from the last solve's warm start and leaving the next."""

from typing import NamedTuple

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Status
from rlugpu._model import rules
from rlugpu._model.data import ModelData
from rlugpu._model.growing import growing
from rlugpu._model.warm import IN_PLACE, WarmStart
from rlugpu._presolve.memo import Memo
from rlugpu._presolve.order import presolve
from rlugpu._simplex.pivoter import EditablePivoter
from rlugpu._solver.attempts import attempt_as_given, first_attempt
from rlugpu._solver.cut_short import reporting_if_stopped
from rlugpu._solver.job import Attempt, Job, Outcome, Setup
from rlugpu._solver.stages import carry_out, conclude, set_up
from rlugpu._solver.supervision import supervise


class Kept(NamedTuple):
    """What a model takes from one solve to the next."""

    data: ModelData
    warm: WarmStart | None
    presolve_pays: bool  # false once a presolved problem has proved not worth keeping


def resolve(job: Job, plan: Plan, kept: Kept, home: Backend) -> tuple[Job, Outcome, Kept]:
    """Solve a model. ``home`` is the device of the user's matrix, where presolve works on it."""

    def route(job: Job, plan: Plan) -> Outcome:
        nonlocal kept
        before, kept = kept, kept._replace(warm=None)  # a solve cut short loses the warm start
        outcome, kept = _solve(job, plan, before, home)
        return outcome

    return *supervise(job, plan, route), kept


def _solve(job: Job, plan: Plan, kept: Kept, home: Backend) -> tuple[Outcome, Kept]:
    data, warm, pays = kept
    if warm is not None and (setup := warm.follow(job, data)) is not None:
        outcome, memo = conclude(job, setup), warm.memo
        if outcome.setup is setup and _is_usable(outcome):
            warm.misses = warm.misses if job.monitor.counts.iterations else 0
            return outcome, kept
    else:
        # After an edit that the warm start cannot follow, a new presolve pays only by dualising.
        pays = pays and (warm is None or bool(warm.plan.dualize.value))
        memo = Memo() if warm is None else warm.memo
        attempt, pays = _attempt(job, plan, pays, home, memo)
        outcome = carry_out(job, attempt)
    with reporting_if_stopped(job, outcome.plan, outcome.solution):
        return outcome, _keep(job, outcome, Kept(data, None, pays), home, memo)


def _attempt(job: Job, plan: Plan, pays: bool, home: Backend, memo: Memo) -> tuple[Attempt, bool]:
    """The first attempt at a solve, and whether its presolved problem is worth keeping."""
    lp, options, warm = job.working, job.options, job.basis is not None
    if not rules.model_presolves(lp.matrix, options, warm, pays):
        return attempt_as_given(job, plan, job.start(), IN_PLACE), pays
    if home is CPU and lp.matrix.backend is not CPU:
        lp = lp._replace(matrix=lp.matrix.on(CPU))
    memo.forget_unused()
    reducing, presolved = presolve(lp, plan, options, warm, job.monitor.limits.check_time, memo)
    pays = rules.is_worth_keeping(lp.matrix, presolved.lp.matrix, reducing, options)
    if warm and not pays:
        return attempt_as_given(job, plan, job.start(), IN_PLACE), pays
    return first_attempt(job, reducing, presolved), pays


def _is_usable(outcome: Outcome) -> bool:
    tableau = outcome.setup and outcome.setup.pivoter.tableau
    sound = outcome.solution.status != Status.INTERRUPTED
    return sound and bool(tableau and tableau.has_factor)


def _keep(job: Job, outcome: Outcome, kept: Kept, home: Backend, memo: Memo) -> Kept:
    """Add to ``kept`` a warm start from the outcome, if its factor can serve the next solve."""
    setup, data = outcome.setup, kept.data
    if setup is None or not _is_usable(outcome):
        return kept
    if setup.presolved.reductions and kept.presolve_pays:
        if home is CPU and data.store.backend is not CPU:
            data = _stored_on(CPU, data.store.matrix, data)
    else:
        if setup.presolved.reductions:
            if outcome.solution.status != Status.OPTIMAL:
                return kept
            setup = _load_as_given(job, outcome)
        if data.store.backend is not setup.plan.backend:  # so that an addition uploads only itself
            data = _stored_on(setup.plan.backend, setup.pivoter.scaled.lp.matrix, data)
        memo = Memo()
    if not isinstance(setup.pivoter, EditablePivoter):
        return kept
    warm = WarmStart(data, setup.plan, setup.presolved, setup.pivoter, memo)
    return Kept(data, warm, kept.presolve_pays)


def _load_as_given(job: Job, outcome: Outcome) -> Setup:
    """Factorise the final basis on the unpresolved problem, so that the first edit has a factor."""
    job.monitor.limits.lift_time_limit()
    setup = set_up(job, attempt_as_given(job, outcome.plan, outcome.solution.start, IN_PLACE))
    setup.pivoter.engine.release(job.monitor.counts)
    return setup


def _stored_on(backend: Backend, matrix: Matrix, data: ModelData) -> ModelData:
    return data._replace(store=growing(matrix, backend, sparse=False))
