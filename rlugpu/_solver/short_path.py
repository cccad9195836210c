"""The short path for small problems: one kernel solves a stack of them, and one certifies it."""

import time

import numpy as np

from rlugpu._backend.cpu import CPU, Scratch
from rlugpu._lp.minimization import Minimization
from rlugpu._lp.options import DEFAULT_TOLERANCE, Options
from rlugpu._lp.package import Answer, Objective, package
from rlugpu._lp.result import CERTIFIED_STATUSES, Result, Stats
from rlugpu._lp.sparse_matrix import as_dense
from rlugpu._solver.device_rules import SHORT_PLAN
from rlugpu_kernels.layout import BASIC, INFEASIBLE, OPTIMAL, UNSOLVED

_MARGIN = 0.1  # tightens the tolerances, to leave marginal answers to the full solver's polishing
_CHOICES = SHORT_PLAN.choices()


def stack_tolerances(options: Options) -> tuple[float, float]:
    """The short path's tolerances: for the certificate, and for the noise in the bounds."""
    least = min(options.primal_tolerance, options.dual_tolerance, DEFAULT_TOLERANCE)
    return _MARGIN * least, float(options.primal_tolerance)


def solve_short(
    lp: Minimization, objective: Objective, options: Options, scratch: Scratch | None = None
) -> Result | None:
    """Solve by the short path; None if that is not certified. ``scratch`` keeps the tableau."""
    started, matrix, (m, n) = time.perf_counter(), lp.matrix, lp.matrix.shape
    A = as_dense(matrix)
    stack = (
        A[None], lp.cost[None], lp.lower[None], lp.upper[None],
        lp.row_lower[None], lp.row_upper[None],
    )  # fmt: skip
    tolerances = stack_tolerances(options)
    values, rays, marks, derived = CPU.solve_small(stack, 1, 1.0, tolerances, scratch)
    *statuses, status, pivots = marks[0].tolist()
    if status == UNSOLVED:
        return None
    ray = None if status == OPTIMAL else rays[0, n:] if status == INFEASIBLE else rays[0, :n]
    codes, p = marks.astype(np.int8), statuses[:n].count(BASIC)
    answer = Answer(
        CERTIFIED_STATUSES[status], derived.item(m + n), values[0, :n], derived[0, n:-1],
        values[0, n:], derived[0, :n], codes[0, :n], codes[0, n:-2], ray,
    )  # fmt: skip
    spent, plan = time.perf_counter() - started, _CHOICES.copy()
    stats = Stats(spent, 0.0, spent, 0.0, 1, {"start": 1}, p, "dual", "tableau", plan=plan)
    return package(answer, objective, pivots, "cpu", stats)
