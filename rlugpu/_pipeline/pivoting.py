"""The pivot stage: loading a pivoter, and running it so that any stop leaves a usable basis."""

from collections.abc import Callable

from rlugpu._pipeline.records import Attempt, Job, Setup
from rlugpu._scale.scaling import Scaled
from rlugpu._simplex import feasibility
from rlugpu._simplex.crossover import push_to_a_vertex
from rlugpu._simplex.engine import Engine, no_limit
from rlugpu._simplex.monitor import Stop
from rlugpu._simplex.pivoter import Pivoter
from rlugpu._simplex.sifting import Sifter
from rlugpu._simplex.whole import WholeSimplex
from rlugpu._values.minimization import Solution, Start
from rlugpu._values.result import Status


def load(job: Job, attempt: Attempt, scaled: Scaled, start: Start) -> Pivoter:
    engine = Engine(attempt.plan, job.options)
    engine.check_time = job.monitor.check_time
    planned = Sifter if attempt.plan.sifting.value else WholeSimplex
    reason = "certificate" if job.monitor.recovery else "start"
    return (attempt.new_pivoter or planned)(engine, scaled, start, reason)


def pivot(job: Job, setup: Setup) -> Solution:
    """A verdict or a stop, of the scaled problem."""

    def to_a_verdict() -> Solution:
        _push(job, setup)
        return setup.pivoter.run(job.monitor, str(setup.plan.method.value), setup.accuracy)

    return _watched(job, setup, to_a_verdict)


def cross_over(job: Job, setup: Setup) -> Solution:
    """Only as far as a vertex, or a stop."""

    def to_a_vertex() -> Solution:
        _push(job, setup)
        return setup.pivoter.reached(Status.OPTIMAL)

    return _watched(job, setup, to_a_vertex)


def _push(job: Job, setup: Setup) -> None:
    """Sifting goes on from the basis as it was guessed."""
    if setup.guess is not None and isinstance(setup.pivoter, WholeSimplex):
        setup.pivoter.tableau.is_nearly_done = True
        push_to_a_vertex(setup.pivoter.tableau, job.monitor, setup.guess, setup.accuracy)


def _watched(job: Job, setup: Setup, work: Callable[[], Solution]) -> Solution:
    monitor, pivoter, engine = job.monitor, setup.pivoter, setup.pivoter.engine
    engine.check_time = monitor.check_time
    if job.watcher is not None:
        monitor.observer = job.watcher.observer(
            setup.plan, lambda: setup.undo(pivoter.reached(Status.INTERRUPTED)).x
        )
    try:
        return work()
    except Stop as stop:
        return _stopped(job, setup, stop.status, mid_pivot=False)
    except KeyboardInterrupt:
        return _stopped(job, setup, Status.INTERRUPTED, mid_pivot=True)
    except MemoryError:
        monitor.reached = setup.undo(pivoter.reached(Status.INTERRUPTED))
        raise
    finally:
        engine.team.dismiss()
        if pivoter.tableau is not None:
            pivoter.tableau.is_nearly_done = False
        engine.check_time, monitor.observer = no_limit, None
        monitor.count_factorizations(engine.factorizations)


def _stopped(job: Job, setup: Setup, status: Status, mid_pivot: bool) -> Solution:
    """The basis with its true values. Ctrl-C can come with the factor a pivot ahead of it."""
    pivoter, tableau = setup.pivoter, setup.pivoter.tableau
    pivoter.engine.check_time = no_limit
    job.monitor.reached = setup.undo(pivoter.reached(status))  # in case of a second Ctrl-C
    if tableau is not None and tableau.has_factor and (tableau.step.pivots or not mid_pivot):
        if mid_pivot:
            tableau.reload("interrupt")
        feasibility.restore(tableau)
    return pivoter.reached(status)
