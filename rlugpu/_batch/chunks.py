"""Solving one chunk of a batch, wherever the executor put it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rlugpu._api.interruption import solve_unless_interrupted
from rlugpu._backend.cpu import CPU
from rlugpu._backend.devices import gpu_holding, to_host
from rlugpu._backend.interface import Backend, StackedAnswers
from rlugpu._lp.options import Options, SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Status
from rlugpu._solver.device_rules import batch_takes_short_path, plan_device, plan_retreat
from rlugpu._solver.short_path import stack_tolerances
from rlugpu_kernels.layout import UNSOLVED, StackedArrays

STATUSES = list(Status)  # indexed by status code; the kernels return only the first three


class Solved(NamedTuple):
    """The answers to one chunk."""

    answers: StackedAnswers
    holder: Backend  # where the answers' ``values`` and ``derived`` are
    device: str  # where the chunk was solved
    full_solves: int
    messages: dict[int, str]  # by problem, where there is one


def solve_chunk(chunk: StackedArrays, count: int, maximize: bool, keywords: SolveOptions) -> Solved:
    return start_chunk(chunk, count, maximize, keywords)()


def start_chunk(
    chunk: StackedArrays, count: int, maximize: bool, keywords: SolveOptions
) -> Callable[[], Solved]:
    """Return a call that gives the chunk's answers. A GPU starts at once, the CPU on that call."""
    options, (_, m, n) = Options.from_keywords(keywords), chunk[0].shape
    if not batch_takes_short_path(m, n, options):
        blank = Solved(_blank_answers(count, m + n), CPU, "cpu", 0, {})
        return partial(_complete, blank, chunk, maximize, keywords)
    holder = gpu_holding(chunk[0]) or CPU
    plan = plan_device(holder, options)
    arguments = count, -1.0 if maximize else 1.0, stack_tolerances(options)

    def on_the_cpu(error: MemoryError) -> Solved:
        plan_retreat(plan, options, error)  # raises unless falling back is allowed
        A, c, lower, upper, row_lower, row_upper = map(to_host, chunk)
        answers = CPU.solve_small((A, c, lower, upper, row_lower, row_upper), *arguments)
        return Solved(answers, CPU, "cpu", 0, {})

    def finish(wait: Callable[[], Solved]) -> Solved:
        try:
            solved = wait()
        except MemoryError as error:
            solved = on_the_cpu(error)
        by_the_cpu: SolveOptions = {**keywords, "device": "cpu", "factor": "inverse"}
        return _complete(solved, chunk, maximize, by_the_cpu)._replace(device=solved.device)

    try:
        answers = plan.backend.start_small(chunk, *arguments)
    except MemoryError as error:
        return partial(finish, partial(on_the_cpu, error))
    return partial(finish, lambda: Solved(answers(), holder, plan.backend.name, 0, {}))


def _blank_answers(count: int, variables: int) -> StackedAnswers:
    values, rays = np.zeros((count, variables)), np.zeros((count, variables))
    marks = np.full((count, variables + 2), UNSOLVED)
    return StackedAnswers(values, rays, marks, np.zeros((count, variables + 1)))


def _complete(
    solved: Solved, chunk: StackedArrays, maximize: bool, keywords: SolveOptions
) -> Solved:
    """Run the full solver on each problem that the small kernel left UNSOLVED."""
    values, rays, marks, derived = solved.answers
    upload, device = solved.holder.upload, solved.device
    unsolved, n = np.flatnonzero(marks[:, -2] == UNSOLVED).tolist(), chunk[0].shape[2]
    for b in unsolved:
        A, c, lower, upper, row_lower, row_upper = (to_host(a[min(b, len(a) - 1)]) for a in chunk)
        problem = Problem(c, A, row_lower, row_upper, lower, upper, maximize)
        result = solve_unless_interrupted(problem, **keywords)
        statuses, device = (result.basis.column_status, result.basis.row_status), result.device
        values[b] = upload(np.r_[result.x, result.row_duals])
        marks[b] = np.concatenate([*statuses, [STATUSES.index(result.status), result.iterations]])
        derived[b] = upload(np.r_[result.reduced_costs, result.row_values, result.objective])
        if result.ray is not None:
            rays[b, slice(n, None) if result.status == "infeasible" else slice(n)] = result.ray
        if result.message:
            solved.messages[b] = result.message
    return solved._replace(device=device, full_solves=len(unsolved))
