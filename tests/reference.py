"""Reference problems and answers: the Netlib sets, seeded random LPs, and HiGHS."""

import csv
import os
import warnings
from pathlib import Path

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.disguise import disguised

ROOT = Path(__file__).resolve().parents[1]
LP = Path(os.environ.get("RLUGPU_TEST_LP", ROOT.parent / "shared" / "lp"))
REAL = Path(os.environ.get("RLUGPU_TEST_REAL", ROOT.parent / "shared" / "real"))
KINDS = ("plain", "degenerate", "rank_deficient", "free", "badly_scaled", "loose")


def answers(collection, keep=lambda row: True):
    """Test parameters (name, objective), or one skipped parameter if the set is absent."""
    path = LP / collection / "answers.csv"
    if not path.exists():
        reason = f"{collection} problems are absent; set RLUGPU_TEST_LP"
        return [pytest.param(None, None, marks=pytest.mark.skip(reason=reason))]
    rows = filter(keep, csv.DictReader(path.read_text().splitlines()))
    return [pytest.param(r["name"], float(r.get("objective", "nan")), id=r["name"]) for r in rows]


def smallest_netlib(count):
    sizes = []
    answers("netlib", lambda row: sizes.append(int(row["nonzeros"])))
    return answers("netlib", lambda row: int(row["nonzeros"]) <= sorted(sizes)[count - 1])


def read(collection, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rlugpu.FormatWarning)
        return rlugpu.read(LP / collection / f"{name}.mps.gz")


def random_problem(kind, seed, largest=14):
    """The problem to solve, and the same one in the units in which HiGHS is asked."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    m, n = rng.integers(1, largest, 2)
    whole = kind in ("degenerate", "rank_deficient") or rng.random() < 0.3

    def draw(*shape):
        return 1.0 * rng.integers(-2, 3, shape) if whole else rng.standard_normal(shape)

    A = draw(m, n) * (rng.random((m, n)) < rng.uniform(0.2, 1.2))
    if kind == "rank_deficient":
        rank = max(1, min(m, n) // 2)
        A = draw(m, rank) @ draw(rank, n)
    x = draw(n)

    def around(centre, missing):
        gaps = np.abs(draw(2, centre.size)) * (rng.random((2, centre.size)) < 0.7)
        gaps[rng.random(gaps.shape) < missing] = np.inf
        return centre - gaps[0], centre + gaps[1]

    shift = draw(m) * (rng.random() < (0.7 if kind == "loose" else 0.15))
    columns = around(x, 0.75 if kind in ("free", "loose") else 0.3)
    problem = rlugpu.Problem(
        draw(n), sp.csr_array(A) if seed % 3 == 0 else A, *around(A @ x + shift, 0.35), *columns,
        maximize=bool(seed % 2), offset=float(seed % 5),
    )  # fmt: skip
    return disguised(problem, seed, 4) if kind == "badly_scaled" else problem, problem


def highs(problem):
    """HiGHS's status and objective. Feasibility is asked separately, where it may be vague."""

    def run(cost):
        solver, A = highspy.Highs(), sp.csr_array(problem.A)
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("presolve", "off")
        solver.addVars(cost.size, problem.lower, problem.upper)
        solver.changeColsCost(cost.size, np.arange(cost.size), cost)
        rows = problem.row_lower, problem.row_upper
        solver.addRows(A.shape[0], *rows, A.nnz, A.indptr, A.indices, A.data)
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            solver.clearSolver()
            solver.setOptionValue("presolve", "on")
            solver.run()
        return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal, solver

    sign = -1 if problem.maximize else 1
    solved, solver = run(sign * problem.c)
    if solved:
        return "optimal", sign * solver.getObjectiveValue() + problem.offset
    return "unbounded" if run(0 * problem.c)[0] else "infeasible", None


def assert_right(problem, result, status, objective=None):
    assert result.status == status
    verification = rlugpu.verify(problem, result)
    assert verification, verification.message
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-7, abs=1e-8)
    assert result.basis.basic_columns.size == result.basis.tight_rows.size
