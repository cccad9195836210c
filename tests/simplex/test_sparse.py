"""The sparse factor, the sparse reductions, and the choice between dense and sparse."""

import subprocess
import sys
import tracemalloc
from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.large_sparse import production_plan
from rlugpu._factor.sparse import SparseLu
from rlugpu._simplex.sparse_tableau import SparseTableau
from rlugpu_kernels.layout import ALPHA, IDENTITY, WEIGHT
from rlugpu_kernels.presolve import records as rec
from rlugpu_kernels.sparse.runs import SparseArrays
from tests.reference import KINDS, assert_right, highs, random_problem
from tests.stages import presolved


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("density", [0.04, 0.5])
def test_rows_columns_and_weights_follow_the_four_updates(method, density, monkeypatch):
    rng, cases, pivot = np.random.default_rng(0), Counter(), SparseArrays.pivot
    A = sp.random_array((110, 100), density=density, rng=rng, data_sampler=rng.standard_normal)
    centre = A @ rng.random(100)
    problem = rlugpu.Problem(rng.standard_normal(100), A, centre - 0.3, centre + 0.3, -0.2, 1.2)

    tableaus, stepwise = [], SparseTableau.stepwise

    def checked(arrays, dual):
        tableau = tableaus[-1]
        (m, n), q, k = (tableau.m, tableau.n), tableau.step.leaving, tableau.step.entering
        identity = tableau.state[IDENTITY].astype(int)
        scales = np.outer(tableau.scaled.row_scale, tableau.scaled.column_scale)
        whole = np.c_[scales * A.toarray(), -np.eye(m)]
        whole = whole[:, np.where(identity > 0, identity - 1, n - identity - 1)]
        exact, is_column = -np.linalg.solve(whole[:, :m], whole[:, m:]), identity > 0
        np.testing.assert_allclose(tableau.column[ALPHA], exact[:, k], 1e-6, 1e-7)
        if q >= 0:
            np.testing.assert_allclose(tableau.row[ALPHA], exact[q], 1e-6, 1e-7)
            cases[is_column[q], is_column[m + k]] += 1
        if dual and method == "dual":
            weights = exact**2 @ ~is_column[m:] + ~is_column[:m]
            np.testing.assert_allclose(tableau.basic[WEIGHT], weights, 1e-2, 1e-3)
        pivot(arrays, dual)

    monkeypatch.setattr(SparseTableau, "compiles_pivots", False)
    monkeypatch.setattr(SparseTableau, "stepwise", lambda t: tableaus.append(t) or stepwise(t))
    monkeypatch.setattr(SparseArrays, "pivot", checked)
    monkeypatch.setattr(SparseLu, "needs_refactorization", lambda factor: factor.updates >= 60)
    result = rlugpu.solve(problem, factor="sparse", method=method, presolve=False)
    assert_right(problem, result, *highs(problem))
    assert len(cases) == 4


def steps_taken(problem, **options):
    postsolve = presolved(problem, **options).reductions[-1].postsolve
    steps = postsolve.steps[1 : postsolve.size[0] + 1]
    own_is_row, other_is_row = problem.shape[0] > steps[:, [rec.OWN, rec.OTHER]].T
    kind = steps[:, rec.KIND]
    masks = {
        "fixed column": kind == rec.FIX,
        "redundant row": (kind == rec.DROP) & (steps[:, rec.OTHER] == 0),
        "forcing row": (kind == rec.DROP) & (steps[:, rec.OTHER] != 0),
        "singleton row": (kind == rec.BOUND) & ~other_is_row,
        "parallel row": (kind == rec.BOUND) & other_is_row,
        "substitution": kind == rec.SUBSTITUTE,
        "slack": (kind == rec.MERGE) & own_is_row,
        "parallel column": (kind == rec.MERGE) & ~own_is_row,
    }
    return [name for name, mask in masks.items() if mask.any()]


def reducible_problem(seed):
    """A sparse LP of small integers, with parallel rows and columns and often tight bounds."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(3, 25, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.uniform(1.5, 4) / max(m, n))
    rows, columns = rng.integers(m, size=2), rng.integers(n, size=3)
    factors, c = rng.choice([-2, -1, 1, 3], 5), rng.integers(-2, 3, n)
    A, c = np.c_[A, A[:, columns] * factors[:3]], np.r_[c, c[columns] * factors[:3]]
    A = np.r_[A, A[rows] * factors[3:, None]]
    x = rng.integers(-2, 3, c.size)
    gaps = [0, 0, 1, 2, np.inf, np.inf]
    values = A @ x + (seed % 4 == 0) * (rng.random(len(A)) < 0.2)
    row_lower, row_upper = values - rng.choice(gaps, len(A)), values + rng.choice(gaps, len(A))
    gaps = [0, 1, 2, 5, np.inf]
    lower, upper = x - rng.choice(gaps, x.size), x + rng.choice(gaps, x.size)
    return rlugpu.Problem(c, A, row_lower, row_upper, lower, upper)


def test_each_reduction_is_undone():
    used, statuses = Counter(), Counter()
    options = {"factor": "sparse", "presolve": True, "dualize": False}
    for seed in range(1200):
        print(seed)
        if seed < 400:
            problem, plain = random_problem(KINDS[seed % 6], seed)
        else:
            problem = plain = reducible_problem(seed)
        used.update(steps_taken(problem, **options))
        result = rlugpu.solve(problem, **options)
        assert_right(problem, result, *highs(plain))
        statuses[result.status] += 1
        assert set(result.stats.recovery) <= {"confirm"}
        if result.status == "optimal":
            assert rlugpu.solve(problem, basis=result.basis).iterations == 0
        if result.status == "optimal" and seed < 400:  # merging tied copies can cost a pivot
            assert rlugpu.solve(problem, basis=result.basis, **options).iterations == 0
    assert len(statuses) == 3 and min(statuses.values()) > 100
    assert len(used) == 8 and min(used.values()) > 50


def test_the_structure_decides_and_not_the_type():
    plan, full = production_plan(27, 20), np.random.default_rng(0).random((250, 250))
    for form in (sp.csr_array, np.array):
        problem = rlugpu.Problem(plan.c, form(plan.A.toarray()), plan.row_lower, plan.row_upper)
        assert rlugpu.solve(problem).stats.factor == "sparse"
        assert rlugpu.solve(-full[0], form(full), full[1]).stats.factor == "inverse"


def test_a_large_sparse_problem_is_never_made_dense():
    problem = production_plan(180, 50)
    rlugpu.solve(production_plan(90, 10))
    tracemalloc.start()
    result, peak = rlugpu.solve(problem), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_right(problem, result, *highs(problem))
    assert peak < 1000 * problem.A.nnz


def test_a_model_that_starts_empty_turns_sparse():
    plan = production_plan(90, 20)
    model = rlugpu.Model(rlugpu.Problem(plan.c))
    model.solve()
    model.add_rows(plan.A, plan.row_lower, plan.row_upper)
    first = model.solve()
    assert_right(plan, first, *highs(plan))
    model.add_rows(np.eye(1, plan.c.size, first.x.argmax()), upper=first.x.max() / 2)
    result = model.solve()
    assert (result.stats.factor, result.stats.factorizations) == ("sparse", 0)
    assert_right(model.problem, result, *highs(model.problem))


def test_a_dense_problem_leaves_the_sparse_kernels_alone():
    program = """import sys, rlugpu; from benchmarks.workloads import make
for family in ("matrix_game", "cvar_portfolio"): rlugpu.solve(**make(family, size=0.2))
assert "rlugpu_kernels.sparse" not in sys.modules"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_array])
def test_unsorted_repeated_and_stored_zero_entries_read_like_clean_ones(kind):
    untidy = kind(([1.0, 1.0, 1.0, 0.0, 3.0], [1, 0, 0, 0, 1], [0, 3, 5]), shape=(2, 2))
    clean = kind(untidy.toarray())
    for given in (untidy, clean):
        problem = rlugpu.Problem([-1, -1], given, row_upper=6)
        assert problem.A.nnz == 3 and np.array_equal(problem.A.toarray(), clean.toarray())
        assert not np.shares_memory(problem.A.data, given.data)
    assert untidy.nnz == 5
