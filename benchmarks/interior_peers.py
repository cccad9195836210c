"""PIQP and Clarabel, two fast interior point codes, which end without a basis.

Each is timed over its own set-up and solve, with default settings, from arrays in its own form.
"""

import time

import numpy as np
import scipy.sparse as sp

import rlugpu

Timed = tuple[float, float | None]


def run_piqp(problem: rlugpu.Problem, limit: float) -> Timed:
    """Its dense solver for a dense matrix, else its sparse one. It has no time limit."""
    import piqp

    n, is_equation = problem.c.size, problem.row_lower == problem.row_upper
    if sp.issparse(problem.A):
        solver, form, rows = piqp.SparseSolver(), sp.csc_matrix, sp.csr_array(problem.A)
    else:
        solver, form, rows = piqp.DenseSolver(), np.asfortranarray, problem.A
    zero = sp.csc_matrix((n, n)) if sp.issparse(rows) else np.zeros((n, n), order="F")
    equations = form(rows[is_equation]), problem.row_upper[is_equation]
    sides = problem.row_lower[~is_equation], problem.row_upper[~is_equation]
    inequalities, started = (form(rows[~is_equation]), *sides), time.perf_counter()
    solver.setup(zero, problem.c, *equations, *inequalities, problem.lower, problem.upper)
    solved = solver.solve() == piqp.PIQP_SOLVED
    return time.perf_counter() - started, float(problem.c @ solver.result.x) if solved else None


def run_clarabel(problem: rlugpu.Problem, limit: float) -> Timed:
    import clarabel

    n = problem.c.size
    rows = sp.vstack([sp.csr_array(problem.A), sp.eye_array(n)], format="csr")
    lower, upper = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
    fixed = lower == upper
    above, below = np.isfinite(upper) & ~fixed, np.isfinite(lower) & ~fixed
    A = sp.csc_matrix(sp.vstack([rows[fixed], rows[above], -rows[below]]))
    b, equations = np.r_[upper[fixed], upper[above], -lower[below]], int(fixed.sum())
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(b.size - equations)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, started = False, limit, time.perf_counter()
    found = clarabel.DefaultSolver(sp.csc_matrix((n, n)), problem.c, A, b, cones, settings).solve()
    solved = found.status == clarabel.SolverStatus.Solved
    return time.perf_counter() - started, found.obj_val if solved else None
