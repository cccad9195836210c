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
        whole = np.c_[tableau.scaled.compressed().toarray(), -np.eye(m)]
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
    monkeypatch.setattr(SparseLu, "worn", lambda factor: factor.updates >= 60)
    result = rlugpu.solve(problem, factor="sparse", method=method, presolve=False)
    assert_right(problem, result, *highs(problem))
    assert len(cases) == 4


def test_each_reduction_is_undone():
    used, statuses = Counter(), set()
    options = {"factor": "sparse", "presolve": True, "dualize": False}
    for seed in range(600):
        print(seed)
        problem, plain = random_problem(KINDS[seed % 6], seed)
        reductions = presolved(problem, **options).reductions
        used.update(type(reduction).__name__ for reduction in reductions)
        result = rlugpu.solve(problem, **options)
        assert_right(problem, result, *highs(plain))
        statuses.add(result.status)
        assert set(result.stats.recovery) <= {"confirm"}
        if result.status == "optimal":
            assert rlugpu.solve(problem, basis=result.basis).iterations == 0
            again = rlugpu.solve(problem, basis=result.basis, **options)
            assert (again.iterations, again.stats.plan["presolve"].value) == (0, "sparse")
    assert len(statuses) == 3
    kinds = "ForcingRows RedundantRows DominatedColumns Substitution ImpliedFreeColumns"
    assert min(used[kind] for kind in kinds.split()) > 10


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
