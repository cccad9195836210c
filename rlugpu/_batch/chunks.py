"""Solving one chunk of a batch, wherever the executor put it."""

from typing import Any, NamedTuple

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._batch.many import solve_unless_interrupted
from rlugpu._check.options import Options
from rlugpu._check.problem import Problem
from rlugpu._pipeline.short_path import StackedAnswers, solve_stack
from rlugpu._plan.devices import batch_takes_short_path, plan_device_for, plan_retreat
from rlugpu._values.result import Status
from rlugpu_kernels.layout import UNSOLVED, Floats, StackedArrays

STATUSES = list(Status)  # the kernels' outcomes are the first three


class Solved(NamedTuple):
    answers: StackedAnswers
    device: str
    full_solves: int
    messages: dict[int, str]  # by problem, where there is one


def blank_answers(count: int, variables: int) -> StackedAnswers:
    values, rays = np.zeros((count, variables)), np.zeros((count, variables))
    marks = np.full((count, variables + 2), UNSOLVED)
    return StackedAnswers(values, rays, marks, np.zeros((count, variables + 1)))


def solve_chunk(
    chunk: StackedArrays, offsets: Floats, count: int, maximize: bool, keywords: dict[str, Any]
) -> Solved:
    """The kernel takes what it can, and the full solver the rest."""
    options, (_, m, n), device = Options.from_keywords(keywords), chunk[0].shape, "cpu"
    if fits := batch_takes_short_path(m, n, options):
        plan = plan_device_for(0, CPU, options)
        try:
            answers = solve_stack(chunk, count, maximize, options, plan.backend)
        except MemoryError as error:
            plan = plan_retreat(plan, options, error)
            answers = solve_stack(chunk, count, maximize, options, plan.backend)
        keywords, device = keywords | {"device": "cpu", "factor": "inverse"}, plan.backend.name
    else:
        answers = blank_answers(count, m + n)
    left = np.flatnonzero(answers.marks[:, -2] == UNSOLVED).tolist()
    messages = {}
    for b in left:
        A, c, lower, upper, row_lower, row_upper = (a[min(b, len(a) - 1)] for a in chunk)
        problem = Problem(c, A, row_lower, row_upper, lower, upper, maximize)
        result = solve_unless_interrupted(problem, **keywords)
        statuses = result.basis.column_status, result.basis.row_status
        answers.values[b] = np.r_[result.x, result.row_duals]
        answers.marks[b] = np.concatenate(
            [*statuses, [STATUSES.index(result.status), result.iterations]]
        )
        answers.derived[b] = np.r_[result.reduced_costs, result.row_values, result.objective]
        if result.ray is not None:
            answers.rays[b, slice(n, None) if result.status == "infeasible" else slice(n)] = (
                result.ray
            )
        if result.message:
            messages[b] = result.message
        device = device if fits else result.device
    answers.derived[:, -1] += offsets
    return Solved(answers, device, len(left), messages)
