"""The short path for small problems: one kernel solves a stack of them, and one certifies it."""

import time
from typing import NamedTuple

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._basis import Basis
from rlugpu._options import DEFAULT_TOLERANCE, Options
from rlugpu._problem import Problem
from rlugpu._result import VERDICTS, Result, Stats
from rlugpu_kernels.cpu.small_proofs import certify_small
from rlugpu_kernels.layout import BASIC, INFEASIBLE, OPTIMAL, UNSOLVED, Floats, Integers, Problems

MOST_ENTRIES = 5_000  # for a single solve; beyond it the full solver's fixed costs matter little
_MARGIN = 0.1  # of the tolerances: a marginal answer is left to the full solver, which polishes
_DEFAULTS = ("auto", "auto", "reduced", "auto", "auto", "auto", "auto", None, None, None, False)


class Answers(NamedTuple):
    """A row for each problem, as ``solve_small`` and ``certify_small`` describe."""

    values: Floats
    rays: Floats
    marks: Integers
    derived: Floats


def allows(options: Options) -> bool:
    """Whether the options leave the method to us, and ask for nothing between pivots."""
    o = options
    chosen = (o.method, o.factor, o.form, o.pricing, o.presolve, o.dualize, o.sifting)
    plain = (*chosen, o.basis, o.iteration_limit, o.callback, o.verbose) == _DEFAULTS
    return plain and (o.time_limit is None or o.time_limit >= 1)


def solve_stack(
    stack: Problems, count: int, maximize: bool, options: Options, backend: Backend
) -> Answers:
    (_, m, n), sign = stack[0].shape, -1.0 if maximize else 1.0
    found = backend.solve_small(stack, count, sign)
    tolerance = _MARGIN * min(options.primal_tolerance, options.dual_tolerance, DEFAULT_TOLERANCE)
    derived = np.empty((count, m + n + 1))
    certify_small(*stack, sign, tolerance, np.empty((2, m)), np.empty((3, n)), *found, derived)
    return Answers(*found, derived)


def solve_if_small(problem: Problem, options: Options) -> Result | None:
    """None if the problem is for the full solver."""
    matrix, started = problem._matrix, time.perf_counter()
    m, n = matrix.shape
    on_cpu = matrix.backend is CPU and options.device in ("auto", "cpu")
    if not (on_cpu and (m + 2) * (n + 2) <= MOST_ENTRIES and allows(options)):
        return None
    A = matrix.as_array()
    stack = (
        np.ascontiguousarray(A if isinstance(A, np.ndarray) else A.toarray())[None],
        *(problem.c[None], problem.lower[None], problem.upper[None]),
        *(problem.row_lower[None], problem.row_upper[None]),
    )
    values, rays, marks, derived = solve_stack(stack, 1, problem.maximize, options, CPU)
    *statuses, outcome, pivots = marks[0].tolist()
    if outcome == UNSOLVED:
        return None
    ray = None if outcome == OPTIMAL else rays[0, n:] if outcome == INFEASIBLE else rays[0, :n]
    codes, spent = marks.astype(np.int8), time.perf_counter() - started
    p = statuses[:n].count(BASIC)
    return Result(
        VERDICTS[outcome],
        derived.item(m + n) + problem.offset,
        values[0, :n],
        derived[0, n:-1],
        values[0, n:],
        derived[0, :n],
        Basis._of(codes[0, :n], codes[0, n:-2]),
        ray,
        pivots,
        "cpu",
        Stats(spent, 0.0, spent, 0.0, 1, {"start": 1}, p, "dual", "tableau"),
    )
