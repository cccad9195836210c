"""Solving one chunk of a batch, wherever the executor put it."""

from typing import Any, NamedTuple

import numpy as np

from rlugpu import _small
from rlugpu._backend import devices
from rlugpu._backend.cpu import CPU
from rlugpu._batch.many import solve_unless_interrupted
from rlugpu._options import Options
from rlugpu._problem import Problem
from rlugpu._result import Status
from rlugpu._small import Answers
from rlugpu_kernels.layout import UNSOLVED, Floats, Problems

STATUSES = list(Status)  # the kernels' outcomes are the first three
_MOST_ENTRIES = 40_000  # beyond it, the full solver's pivots are the cheaper ones


class Solved(NamedTuple):
    answers: Answers
    device: str
    full_solves: int


def fits_the_kernel(m: int, n: int, options: Options) -> bool:
    return (m + 2) * (n + 2) <= _MOST_ENTRIES and _small.allows(options)


def blank_answers(count: int, variables: int) -> Answers:
    values, rays = np.zeros((count, variables)), np.zeros((count, variables))
    marks = np.full((count, variables + 2), UNSOLVED)
    return Answers(values, rays, marks, np.zeros((count, variables + 1)))


def solve_chunk(
    chunk: Problems, offsets: Floats, count: int, maximize: bool, keywords: dict[str, Any]
) -> Solved:
    """The kernel takes what it can, and the full solver the rest."""
    options, (_, m, n), device = Options.from_keywords(keywords), chunk[0].shape, "cpu"
    if fits := fits_the_kernel(m, n, options):
        backend = devices.choose(options.device, options.fallback, CPU, 0)
        try:
            answers = _small.solve_stack(chunk, count, maximize, options, backend)
        except MemoryError as error:
            backend = devices.retreat(backend, options.device, options.fallback, error)
            answers = _small.solve_stack(chunk, count, maximize, options, backend)
        keywords, device = keywords | {"device": "cpu", "factor": "inverse"}, backend.name
    else:
        answers = blank_answers(count, m + n)
    left = np.flatnonzero(answers.marks[:, -2] == UNSOLVED).tolist()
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
        device = device if fits else result.device
    answers.derived[:, -1] += offsets
    return Solved(answers, device, len(left))
