"""The interior start: running the interior method under the solve's limits and callback."""

import time
from collections.abc import Callable

from rlugpu._lp.minimization import CrossoverPoint, Solution
from rlugpu._lp.plan import NewtonWork, Plan
from rlugpu._lp.result import Status
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.work import dense_pivot
from rlugpu._solver.job import Attempt, Job
from rlugpu._start.guess import guess
from rlugpu._start.interior import InteriorPoint, approach_the_optimum
from rlugpu._start.newton import NewtonSystem
from rlugpu._start.normal_equations import NormalEquations
from rlugpu_kernels.layout import Floats

_THREADS_FROM = 200  # the least min(m, n) for BLAS's threads, which slow smaller products down
_PIVOTS_PER_CHANGE = 12  # that the simplex needs to exchange one wrongly guessed basic variable


def interior_point(job: Job, attempt: Attempt, scaled: Scaled) -> CrossoverPoint | None:
    monitor, plan, started = job.monitor, attempt.plan, time.perf_counter()
    work, shape = plan.newton, scaled.lp.matrix.shape
    assert work is not None
    monitor.begin("interior", phase=2)

    def after_iteration(now: Callable[[], InteriorPoint]) -> None:
        monitor.counts.interior_iterations += 1
        if job.watcher is not None:
            monitor.observe(job.watcher.observer(plan, lambda: _original_x(attempt, scaled, now())))
        monitor.after_pivots(1, 0)
        monitor.before_pivot()

    try:
        monitor.before_pivot()
        threads = job.options.threads if min(shape) >= _THREADS_FROM else 1
        with plan.backend.all_threads(threads):
            system = _newton_system(job, work.kind, scaled)
            few = _few_changes(plan, work, scaled)
            reached = approach_the_optimum(scaled, system, work.correctors, few, after_iteration)
    except MemoryError:
        if job.options.start_kind == "interior":
            raise
        return None  # the simplex may well fit
    finally:
        monitor.observe(None)
        monitor.counts.interior_time += time.perf_counter() - started
    return None if reached is None else guess(scaled.lp, *reached)


def _few_changes(plan: Plan, work: NewtonWork, scaled: Scaled) -> float:
    """How many changes of basis the simplex could make in the time of one interior iteration.

    -1 (never stop early) for a sparse matrix, whose nearly optimal bases are often nearly singular.
    """
    if isinstance(matrix := scaled.lp.matrix, SparseMatrix):
        return -1
    pivot = dense_pivot(matrix.shape, min(matrix.shape) // 2, plan.on_gpu)
    return work.iteration / (_PIVOTS_PER_CHANGE * pivot)


def _newton_system(job: Job, kind: str, scaled: Scaled) -> NewtonSystem:
    if kind == "sparse":
        from rlugpu._start.augmented_system import AugmentedSystem

        return AugmentedSystem(scaled)
    return NormalEquations(scaled, job.monitor.limits.check_time)


def _original_x(attempt: Attempt, scaled: Scaled, now: InteriorPoint) -> Floats:
    """The iterate as the user's x. Postsolve needs statuses, so early on it is only rough."""
    n, start = scaled.lp.cost.size, guess(scaled.lp, *now).start
    point = Solution(Status.INTERRUPTED, now.values[:n], now.reduced_costs[n:], *start)
    return attempt.presolved.undo(scaled.undo(point)).x
