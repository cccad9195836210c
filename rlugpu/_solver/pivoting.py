"""The pivot stage: loading a pivoter, and running it so that any stop leaves a usable basis."""

from collections.abc import Callable
from typing import TypeVar, cast

from rlugpu._lp.minimization import Solution, Start
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.crossover import push_to_a_vertex
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.optimize import optimize_on_trial
from rlugpu._simplex.pivoter import Pivoter
from rlugpu._simplex.sifting import Sifter
from rlugpu._simplex.whole import WholeSimplex
from rlugpu._solver.cut_short import CutShort, reporting_if_stopped
from rlugpu._solver.job import Attempt, Job, Setup
from rlugpu._start.trial import InteriorTrial

Found = TypeVar("Found", bound=Solution | None)


def load(job: Job, attempt: Attempt, scaled: Scaled, start: Start) -> Pivoter:
    engine = Engine(attempt.plan.backend, str(attempt.plan.factor.value), job.options)
    engine.set_limits(job.monitor.limits)
    planned = Sifter if attempt.plan.sifting.value else WholeSimplex
    reason = "certificate" if job.recovery.steps else "start"
    return (attempt.new_pivoter or planned)(engine, scaled, start, reason)


def pivot(job: Job, setup: Setup) -> Solution:
    """Cross over if need be, and pivot to a final status or a limit. The solution is scaled."""

    def to_the_end() -> Solution:
        _push(job, setup)
        return setup.pivoter.run(job.monitor, str(setup.plan.method.value), setup.accuracy)

    return _watched(job, setup, to_the_end)


def pivot_on_trial(job: Job, setup: Setup, trial: InteriorTrial) -> Solution | None:
    """As ``pivot``, but None if the trial gives up on the simplex."""
    simplex, method = cast(WholeSimplex, setup.pivoter), str(setup.plan.method.value)

    def unless_abandoned() -> Solution | None:
        found = optimize_on_trial(simplex.tableau, job.monitor, method, setup.accuracy, trial)
        return found and simplex.polished(found, job.monitor, setup.accuracy)

    return _watched(job, setup, unless_abandoned)


def cross_over(job: Job, setup: Setup) -> Solution:
    """As ``pivot``, but only the crossover."""

    def to_a_vertex() -> Solution:
        _push(job, setup)
        return setup.pivoter.reached(Status.OPTIMAL)

    return _watched(job, setup, to_a_vertex)


def _push(job: Job, setup: Setup) -> None:
    """Run the crossover, if there is a point. Sifting skips it, and keeps the guessed basis."""
    if setup.guess is not None and isinstance(setup.pivoter, WholeSimplex):
        setup.pivoter.tableau.expect_few_pivots(True)
        push_to_a_vertex(setup.pivoter.tableau, job.monitor, setup.guess, setup.accuracy)


def _watched(job: Job, setup: Setup, work: Callable[[], Found]) -> Found | Solution:
    """Run the pivots under the solve's limits and callback. A stop returns the basis reached."""
    monitor, pivoter = job.monitor, setup.pivoter

    def as_given() -> Solution:
        return setup.undo(pivoter.reached(Status.INTERRUPTED))

    pivoter.engine.set_limits(monitor.limits)
    if job.watcher is not None:
        monitor.observe(job.watcher.observer(setup.plan, lambda: as_given().x))
    try:
        return work()
    except (Stop, KeyboardInterrupt) as stop:
        pivoter.engine.set_limits(None)
        with reporting_if_stopped(job, setup.plan, as_given()):  # in case of a second Ctrl-C
            if isinstance(stop, Stop):
                return so_far(setup, stop.status)
            return so_far(setup, mid_pivot=True)
    except MemoryError as error:
        raise CutShort(error, job, setup.plan, as_given()) from error
    finally:
        try:
            pivoter.engine.thread_pool.shutdown()
        finally:  # which shuts the pool down again, in case Ctrl-C cut that short
            pivoter.engine.release(monitor.counts)
        monitor.observe(None)
        if pivoter.tableau is not None:
            pivoter.tableau.expect_few_pivots(False)


def so_far(setup: Setup, status: Status = Status.INTERRUPTED, mid_pivot: bool = False) -> Solution:
    """The current basis with its true values. Ctrl-C ``mid_pivot`` may leave the factor ahead."""
    tableau = setup.pivoter.tableau
    if tableau is not None and tableau.has_factor and (tableau.step.pivots or not mid_pivot):
        if mid_pivot:
            tableau.reload("interrupt")
        tableau.restore()
    return setup.pivoter.reached(status)
