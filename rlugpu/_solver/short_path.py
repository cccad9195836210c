"""The short path for small problems: one kernel solves a stack of them, and one certifies it."""

import time

import numpy as np

from rlugpu._backend.cpu import CPU, Scratch
from rlugpu._lp.minimization import Minimization
from rlugpu._lp.options import DEFAULT_TOLERANCE, Options
from rlugpu._lp.package import Answer, Objective, package
from rlugpu._lp.result import VERDICTS, Result, Stats
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._solver.device_rules import SHORT_PLAN
from rlugpu_kernels.layout import (
    BASIC,
    INFEASIBLE,
    OPTIMAL,
    UNSOLVED,
)

_MARGIN = 0.1  # of the tolerances: a marginal answer is left to the full solver, which polishes
_CHOICES = SHORT_PLAN.choices()


def stack_tolerances(options: Options) -> tuple[float, float]:
    """That of the certificate, and that of the bounds' noise."""
    least = min(options.primal_tolerance, options.dual_tolerance, DEFAULT_TOLERANCE)
    return _MARGIN * least, float(options.primal_tolerance)


def solve_short(
    lp: Minimization, objective: Objective, options: Options, scratch: Scratch | None = None
) -> Result | None:
    """None if the kernel gives no certified answer. It leaves its last tableau in ``scratch``."""
    started, matrix, (m, n) = time.perf_counter(), lp.matrix, lp.matrix.shape
    A = (matrix.densified() if isinstance(matrix, SparseMatrix) else matrix).as_array()
    stack = (
        np.ascontiguousarray(A)[None], lp.cost[None], lp.lower[None], lp.upper[None],
        lp.row_lower[None], lp.row_upper[None],
    )  # fmt: skip
    values, rays, marks, derived = CPU.solve_small(
        stack, 1, 1.0, stack_tolerances(options), scratch
    )
    *statuses, verdict, pivots = marks[0].tolist()
    if verdict == UNSOLVED:
        return None
    ray = None if verdict == OPTIMAL else rays[0, n:] if verdict == INFEASIBLE else rays[0, :n]
    codes, p = marks.astype(np.int8), statuses[:n].count(BASIC)
    answer = Answer(
        VERDICTS[verdict], derived.item(m + n), values[0, :n], derived[0, n:-1], values[0, n:],
        derived[0, :n], codes[0, :n], codes[0, n:-2], ray,
    )  # fmt: skip
    spent = time.perf_counter() - started
    stats = Stats(
        spent, 0.0, spent, 0.0, 1, {"start": 1}, p, "dual", "tableau", plan=_CHOICES.copy()
    )
    return package(answer, objective, pivots, "cpu", stats)
