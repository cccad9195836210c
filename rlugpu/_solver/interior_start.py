"""The start stage by an interior method, under the solve's limits and its callback."""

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
from rlugpu._start.interior import Approach, approach_the_optimum
from rlugpu._start.newton import NewtonSystem
from rlugpu._start.normal_equations import NormalEquations
from rlugpu_kernels.layout import Floats

_THREADS_FROM = 200  # lines on the shorter side; BLAS's threads only slow a smaller product down
_PIVOTS_A_CHANGE = 12


def interior_point(job: Job, attempt: Attempt, scaled: Scaled) -> CrossoverPoint | None:
    monitor, plan, started = job.monitor, attempt.plan, time.perf_counter()
    work, shape = plan.newton, scaled.lp.matrix.shape
    assert work is not None
    monitor.begin("interior", phase=2)

    def after_iteration(now: Callable[[], Approach]) -> None:
        monitor.counts.interior_iterations += 1
        if job.watcher is not None:
            monitor.observe(job.watcher.observer(plan, lambda: _as_given(attempt, scaled, now())))
        monitor.after_pivots(1, 0)
        monitor.before_pivot()

    try:
        monitor.before_pivot()
        threads = job.options.threads if min(shape) >= _THREADS_FROM else 1
        with plan.backend.all_threads(threads):
            system = _newton_system(job, work.kind, scaled)
            reached = approach_the_optimum(
                scaled, system, work.correctors, _few_changes(plan, work, scaled), after_iteration
            )
    except MemoryError:
        if job.options.start_kind == "interior":
            raise
        return None  # the simplex may well fit
    finally:
        monitor.observe(None)
        monitor.counts.interior_time += time.perf_counter() - started
    if reached is None:
        return None
    return guess(scaled.lp, *reached)


def _few_changes(plan: Plan, work: NewtonWork, scaled: Scaled) -> float:
    """As many as pivots could make in an iteration's time.

    A sparse basis that is nearly right is often nearly singular, so there it is never few enough.
    """
    if isinstance(matrix := scaled.lp.matrix, SparseMatrix):
        return -1
    pivot = dense_pivot(matrix.shape, min(matrix.shape) // 2, plan.on_gpu)
    return work.iteration / (_PIVOTS_A_CHANGE * pivot)


def _newton_system(job: Job, kind: str, scaled: Scaled) -> NewtonSystem:
    if kind == "sparse":
        from rlugpu._start.augmented_system import AugmentedSystem

        return AugmentedSystem(scaled)
    return NormalEquations(scaled, job.monitor.limits.check_time)


def _as_given(attempt: Attempt, scaled: Scaled, now: Approach) -> Floats:
    """The user's columns. Undoing presolve takes statuses, so early on they are only rough."""
    n, start = scaled.lp.cost.size, guess(scaled.lp, *now).start
    point = Solution(Status.INTERRUPTED, now.values[:n], now.reduced_costs[n:], *start)
    return attempt.presolved.undo(scaled.undo(point)).x
