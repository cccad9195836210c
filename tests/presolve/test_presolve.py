"""Each reduction's undo, dualisation and sifting. None may lean on the unreduced second attempt."""

import pickle
from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.limits import allocated
from benchmarks.solvers import as_problem
from benchmarks.workloads import make
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._lp.submatrix import select
from tests.reference import KINDS, answers, assert_right, disguised, highs, random_problem, read
from tests.stages import presolved

pytestmark = pytest.mark.sampled(2)


def with_structure(seed):
    """A random problem with parallel rows and columns, slacks and abs terms planted in it."""
    rng, base = np.random.default_rng(seed), random_problem(KINDS[seed % 4], seed, 8)[1]
    A, (m, n) = sp.csr_array(base.A).toarray(), base.shape
    i, j, (r, s) = (
        rng.integers(m, size=2),
        rng.integers(n, size=2),
        rng.choice([-2, -1, 0.5], (2, 2)),
    )
    A = np.c_[A, A[:, j] * s, np.eye(m)[:, i] * r]
    term = rng.integers(-2, 3, n + 4)
    A = np.c_[np.r_[A, A[i] * r[:, None], [term, -term]], np.r_[np.zeros(m + 2), -1, -2]]
    ends = np.sort(np.array([base.row_lower[i], base.row_upper[i]]) * r + rng.integers(-1, 2, 2), 0)
    return rlugpu.Problem(
        np.r_[base.c, base.c[j] * s, 0, 0, -1 if base.maximize else 1],
        sp.csc_array(A) if seed % 2 else A,
        np.r_[base.row_lower, ends[0], -np.inf, -np.inf],
        np.r_[base.row_upper, ends[1], 1, -1],
        np.r_[base.lower, rng.choice([-np.inf, -1, 0], 4), -np.inf],
        np.r_[base.upper, rng.choice([np.inf, 1, 2], 4), np.inf],
        base.maximize,
    )


@pytest.mark.parametrize("dualize", [False, True])
def test_undo_restores_values_duals_basis_and_rays(dualize):
    used, statuses = Counter(), set()
    for seed in range(250):
        print(seed)
        problem = with_structure(seed)
        used.update(
            type(r).__name__ for r in presolved(problem, presolve=True, dualize=dualize).reductions
        )
        result = rlugpu.solve(problem, presolve=True, dualize=dualize)
        assert_right(problem, result, *highs(problem))
        statuses.add(result.status)
        if not dualize or result.status == "optimal":
            assert not result.stats.recovery
        if result.status == "optimal":
            assert rlugpu.solve(problem, basis=result.basis).iterations == 0
            again = rlugpu.solve(problem, basis=result.basis, presolve=True, dualize=dualize)
            assert (again.iterations, again.stats.plan["presolve"].value) == (0, "dense")
            assert "repair" not in again.stats.factorization_reasons
    assert len(statuses) == 3
    assert len(used) == 6 + dualize


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "options",
    [{"presolve": True}, {"presolve": False}, {"dualize": True}, {"sifting": True}],
    ids=str,
)
def test_random_problems(kind, options):
    for seed in range(80):
        problem, plain = random_problem(kind, seed, largest=40 if "sifting" in options else 14)
        result = rlugpu.solve(
            problem, factor=("inverse", "lu", "eta", "sparse")[seed % 4], **options
        )
        assert_right(problem, result, *highs(plain))


@pytest.mark.parametrize("options", [{"dualize": True}, {"presolve": False}], ids=str)
@pytest.mark.parametrize(
    ("name", "objective"),
    answers("netlib", lambda row: int(row["rows"]) + int(row["columns"]) <= 1000),
)
@pytest.mark.sampled(2)
def test_netlib(name, objective, options):
    problem = read("netlib", name)
    assert_right(problem, rlugpu.solve(problem, threads=1, **options), "optimal", objective)


@pytest.mark.parametrize("family", ["quantile_regression", "cvar_portfolio", "l1_svm"])
def test_structure_is_found_in_disguise(family):
    problem = as_problem(make(family, size=0.1))
    result = rlugpu.solve(hidden := disguised(problem, seed=0, flip=True))
    assert result.stats.dualized
    assert_right(hidden, result, *highs(problem))
    stopped = rlugpu.solve(hidden, iteration_limit=5).basis
    assert stopped.basic_columns.size == stopped.tight_rows.size


def test_abs_as_modelling_layers_write_it_is_dualised():
    rng = np.random.default_rng(0)
    X, y, eye = rng.standard_normal((200, 5)), rng.standard_normal(200), np.eye(200)
    A, c = np.block([[X, -eye], [-X, -eye]]), np.r_[np.zeros(5), np.ones(200)]
    problem = rlugpu.Problem(c, A, row_upper=np.r_[y, -y], lower=None)
    result = rlugpu.solve(problem)
    assert result.stats.dualized
    assert_right(problem, result, *highs(problem))


@pytest.mark.parametrize("dualize", [False, True], ids=["tall", "wide"])
def test_sifting_keeps_the_factor(dualize):
    problem = as_problem(make("minimax_fit", size=0.15))
    result = rlugpu.solve(problem, sifting=True, dualize=dualize)
    assert result.stats.sifting_rounds > 2
    assert result.stats.factorization_reasons["start"] == 1
    assert_right(problem, result, *highs(problem))


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_array])
def test_a_selection_acts_as_a_copy_without_being_one(kind):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((90, 80)) * (rng.random((90, 80)) < 0.6)
    rows, columns, fewer = np.arange(5, 90), np.arange(3, 75), np.arange(1, 70)
    part = select(select(SparseMatrix(kind(A)), rows, columns).T, fewer, fewer)
    expected, x = A[rows][:, columns].T[fewer][:, fewer], rng.random(69)
    np.testing.assert_allclose(part.times(x), expected @ x)
    np.testing.assert_allclose(part.T.norms, np.abs(expected).sum(axis=0))
    np.testing.assert_array_equal(part.densified().as_array(), expected)
    assert part.nonzeros == np.count_nonzero(expected)
    assert "_parts" not in vars(part)
    for copy in (part, pickle.loads(pickle.dumps(part))):
        np.testing.assert_array_equal(copy.compressed().toarray(), expected)


@pytest.mark.parametrize("family", ["quantile_regression", "cvar_portfolio", "l1_svm"])
def test_presolve_does_not_copy_a_sparse_matrix_at_every_step(family):
    arguments = make(family)
    A = as_problem(arguments).A
    before = pickle.dumps(arguments)
    assert allocated(arguments) <= 3 * (A.data.nbytes + A.indices.nbytes)
    assert pickle.dumps(arguments) == before
