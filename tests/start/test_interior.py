"""Starts from the interior and from the user's point, and the crossover that both end in."""

import json
import os
import pickle
import signal
import tracemalloc

import numpy as np
import pytest
import qdldl
import scipy.sparse as sp
from scipy.optimize import OptimizeWarning
from threadpoolctl import threadpool_info, threadpool_limits

import rlugpu
from benchmarks.large_sparse import production_plan
from benchmarks.solvers import as_problem
from benchmarks.workloads import FAMILIES, make
from rlugpu import Model, Problem, solve
from rlugpu._backend.cpu import CpuBackend
from rlugpu._cli import main
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._presolve.scaling import scale
from rlugpu._simplex.whole import WholeSimplex
from rlugpu._start.augmented_system import AugmentedSystem
from rlugpu._start.fill import symbolic_factor_size
from rlugpu._start.normal_equations import NormalEquations
from tests.reference import KINDS, ROOT, assert_right, highs, random_problem

pytestmark = pytest.mark.sampled(2)

GAME = as_problem(make("matrix_game", size=0.2))
LARGE_GAME = as_problem(make("matrix_game", size=1.0))


def degenerate_transport(n, seed):
    """With many ties: a whole face is optimal, for the duals too."""
    ones, eye = np.ones((1, n)), sp.eye_array(n)
    A = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)]).tocsr()
    rng = np.random.default_rng(seed)
    totals = np.r_[supplies := rng.integers(1, 6, n), rng.permutation(supplies)]
    return Problem(rng.integers(0, 3, n * n), A, totals, totals)


def pivots_after_the_crossover(result):
    return result.iterations - result.stats.interior_iterations - result.stats.crossover_pivots


@pytest.mark.parametrize("kind", KINDS)
def test_every_start_agrees_with_highs(kind):
    seen, rng = set(), np.random.default_rng(0)
    for seed in range(220 if kind == "free" else 100):
        problem, plain = random_problem(kind, seed, largest=40 if seed % 10 == 0 else 14)
        status, objective = highs(plain)
        seen.add(status)
        options = {"factor": ("auto", "sparse", "lu")[seed % 3], "presolve": seed % 4 == 0}
        point = rng.standard_normal(problem.shape[1]) * 10.0 ** rng.integers(-2, 12)
        for start in ("interior", "crash", point):
            print(seed, start)
            assert_right(problem, solve(problem, start=start, **options), status, objective)
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("family", FAMILIES)
def test_few_iterations_leave_few_pivots(family):
    problem = as_problem(make(family, size=0.2))
    result, plain = (solve(problem, start=start) for start in ("interior", "slack"))
    assert_right(problem, result, "optimal", plain.objective)
    assert 5 <= result.stats.interior_iterations <= 30
    assert result.iterations - result.stats.interior_iterations <= plain.iterations / 10
    assert 0 < result.stats.interior_time < result.stats.total_time
    assert plain.stats.interior_iterations == plain.stats.interior_time == 0


@pytest.mark.parametrize("shape", [(12, 30), (30, 12)])
@pytest.mark.parametrize("storage", ["C", "F", "sparse", "augmented"])
def test_each_newton_system_solves_its_equations(shape, storage):
    rng, (m, n) = np.random.default_rng(0), shape
    A = rng.standard_normal(shape) * (rng.random(shape) < 0.3) * 10.0 ** rng.integers(-3, 4, n)
    A[:, 0] = A[0] = 1.0  # dense lines
    given = np.array(A, order=storage) if storage in "CF" else sp.csr_array(A)
    scaled = scale(Problem(np.ones(n), given, 0, 1)._minimization())
    assert isinstance(scaled.lp.matrix, DenseMatrix if storage in "CF" else SparseMatrix)
    A = A * scaled.row_scale[:, None] * scaled.column_scale
    d, e, g, h = 0.1 + rng.random(n), 0.1 + rng.random(m), rng.random(n), rng.random(m)
    exact = np.linalg.solve(np.block([[-np.diag(d), A.T], [A, np.diag(e)]]), np.r_[g, h])
    is_dense = storage != "augmented"
    system = NormalEquations(scaled, lambda: None) if is_dense else AugmentedSystem(scaled)
    for tolerance in (1e-3, 1e-11) if is_dense else (1e-8, 1e-6):
        system.factorize(d, e, 1.0)
        dx, dy, activity, prices = system.solve(g, h)
        np.testing.assert_allclose(np.r_[dx, dy], exact, atol=tolerance)
        np.testing.assert_allclose(np.r_[activity, prices], np.r_[A @ dx, dy @ A], atol=1e-12)
        system.raise_precision()


def test_float32_is_used_first_and_left_when_it_fails(monkeypatch):
    precisions, cholesky = [], CpuBackend.cholesky

    def noting(self, square, *rest):
        precisions.append(square.dtype.itemsize)
        return cholesky(self, square, *rest)

    monkeypatch.setattr(CpuBackend, "cholesky", noting)
    t = np.linspace(0, 1, 400)
    X = t[:, None] ** np.arange(9)  # far too ill-conditioned for float32
    A, y = np.c_[np.r_[X, -X], -np.ones(800)], np.abs(t - 0.4)
    problem = Problem(np.eye(10)[9], A, row_upper=np.r_[y, -y], lower=-np.inf)
    result = solve(problem, start="interior")
    assert_right(problem, result, *highs(problem))
    assert (precisions[0], precisions[-1]) == (4, 8) and precisions == sorted(precisions)
    assert pivots_after_the_crossover(result) < 30


@pytest.mark.parametrize("seed", range(4))
def test_the_foreseen_fill_is_near_the_factors(seed):
    rng = np.random.default_rng(seed)
    A = sp.random_array((300, 500), density=0.004 * (1 + seed), rng=rng, format="csr")
    whole = sp.block_array([[-sp.eye_array(500), A.T], [A, sp.eye_array(300)]])
    entries = qdldl.Solver(sp.csc_matrix(whole)).factors()[0].nnz
    assert symbolic_factor_size(SparseMatrix(A), np.inf)[0] == pytest.approx(entries, rel=0.2)
    assert symbolic_factor_size(SparseMatrix(A), 10)[1] > 10


@pytest.mark.parametrize("factor", ["inverse", "lu", "sparse"])
@pytest.mark.parametrize("seed", range(3))
def test_the_pushes_alone_cross_a_whole_optimal_face(factor, seed):
    problem = degenerate_transport(30, seed)
    result = solve(problem, start="interior", factor=factor)
    assert_right(problem, result, *highs(problem))
    assert np.allclose(result.x, result.x.round())  # a vertex
    assert 0 < result.stats.crossover_pivots < sum(problem.shape)
    assert pivots_after_the_crossover(result) == 0


@pytest.mark.parametrize("factor", ["inverse", "sparse"])
def test_the_dual_pushes_alone_mend_a_degenerate_vertex(factor):
    rng = np.random.default_rng(0)
    A = rng.random((200, 20))  # every row is tight at the optimum
    problem = Problem(-A[:3].sum(axis=0), A, row_upper=A.sum(axis=1), lower=-np.inf)
    result = solve(problem, start="interior", factor=factor)
    assert_right(problem, result, "optimal", -A[:3].sum())
    assert result.stats.crossover_pivots > 0 == pivots_after_the_crossover(result)


def test_auto_leaves_the_simplex_only_where_the_basis_grows_large():
    result = solve(LARGE_GAME)
    assert result.stats.plan["start"].value == "interior" and rlugpu.verify(LARGE_GAME, result)
    assert result.iterations < solve(LARGE_GAME, start="slack").iterations / 3
    assert solve(LARGE_GAME, callback=lambda _: None).iterations == result.iterations
    assert solve(LARGE_GAME, method="dual").stats.interior_iterations == 0
    rng = np.random.default_rng(0)
    low_rank = rng.random((700, 12)) @ rng.random((12, 700))
    easy = Problem(-np.ones(700), low_rank, row_upper=1)
    few_assets = (as_problem(make("cvar_portfolio", seed)) for seed in range(3))
    small = as_problem(make("resource_packing", size=0.3))
    for problem in (easy, small, GAME, production_plan(90, 30), *few_assets):
        assert solve(problem).stats.interior_iterations == 0


def test_auto_does_without_the_interior_if_memory_is_short(monkeypatch):
    def refuse(*_):
        raise MemoryError("no room")

    monkeypatch.setattr(CpuBackend, "scaled_block", refuse)
    assert rlugpu.verify(LARGE_GAME, result := solve(LARGE_GAME)) and result.status == "optimal"
    with pytest.raises(MemoryError, match="no room"):
        solve(LARGE_GAME, start="interior")


def test_the_interior_start_takes_less_than_three_times_the_matrix():
    solve(LARGE_GAME, start="interior")
    tracemalloc.start()
    solve(LARGE_GAME, start="interior")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * LARGE_GAME.A.nbytes


def test_the_callback_sees_each_iteration_with_the_users_columns(capsys):
    problem, seen = as_problem(make("quantile_regression", size=0.1)), []
    result = solve(
        problem,
        start="interior",
        verbose=True,
        callback=lambda p: seen.append((p.iteration, p.method, p.x.size, p.objective)),
    )
    assert result.stats.dualized
    assert [own[0] for own in seen] == list(range(1, result.iterations + 1))
    interior = [own for own in seen if own[1] == "interior"]
    assert len(interior) == result.stats.interior_iterations
    assert interior[-1][2:] == (problem.shape[1], pytest.approx(result.objective, rel=1e-3))
    shown = capsys.readouterr().err
    assert "interior  iteration 1 " in shown and "interior iterations and" in shown


@pytest.mark.parametrize("problem", [GAME, degenerate_transport(20, 0)], ids=["game", "ties"])
def test_a_stop_at_any_iteration_leaves_a_basis_to_go_on_from(problem):
    whole = solve(problem, start="interior")
    for limit in range(0, whole.iterations, 3):
        for status, stop in {
            "iteration_limit": {"iteration_limit": limit},
            "interrupted": {"callback": lambda p, k=limit: p.iteration >= k},
        }.items():
            result = solve(problem, start="interior", **stop)
            assert (result.status, result.stats.plan["start"].value) == (status, "interior")
            assert result.iterations == max(limit, status == "interrupted")
        assert_right(problem, solve(problem, basis=result.basis), "optimal", whole.objective)


def test_ctrl_c_and_the_clock_end_it_and_blas_gets_its_threads_back():
    def press(progress):
        if progress.method == "interior":
            os.kill(os.getpid(), signal.SIGINT)

    with threadpool_limits(2):
        before, result = threadpool_info(), solve(LARGE_GAME, callback=press)
        assert threadpool_info() == before
    assert (result.status, result.stats.interior_iterations) == ("interrupted", 1)
    assert result.basis.basic_columns.size > 0  # that of the first pivots
    assert solve(LARGE_GAME, start="interior", time_limit=0.01).status == "time_limit"


def test_a_model_and_ranging_go_on_from_its_vertex():
    model = Model(GAME, start="interior")
    first = model.solve()
    assert first.stats.interior_iterations > 0
    assert first.basis.basic_columns.tolist() == solve(GAME).basis.basic_columns.tolist()
    assert rlugpu.ranging(GAME, first) is not None
    model.set_bounds(int(first.x[:-1].argmax()), upper=0)
    again = model.solve()
    assert again.stats.factorizations == again.stats.interior_iterations == 0
    assert_right(model.problem, again, *highs(model.problem))
    assert model.solve(start="interior").stats.interior_iterations > 0


@pytest.mark.parametrize("family", FAMILIES)
def test_a_point_at_or_near_the_optimum_saves_the_pivots(family):
    problem = as_problem(make(family, size=0.2))
    cold, rng = solve(problem), np.random.default_rng(0)
    exact = solve(problem, start=cold.x)
    assert_right(problem, exact, "optimal", cold.objective)
    assert (exact.iterations, exact.stats.plan["start"].value) == (0, "point")
    near = cold.x * (1 + 1e-7 * rng.standard_normal(cold.x.size))
    result = solve(problem, start=near)
    assert_right(problem, result, "optimal", cold.objective)
    assert pivots_after_the_crossover(result) <= cold.iterations / 3


def test_the_vertex_is_no_worse_than_a_feasible_point():
    problem = degenerate_transport(12, 0)
    supplies, demands = np.split(problem.row_upper, 2)
    point, objectives = np.outer(supplies, demands).ravel() / supplies.sum(), []
    before = point.copy()

    def note(progress):
        if progress.method == "crossover":
            objectives.append(progress.objective)

    assert_right(problem, solve(problem, start=point, callback=note), *highs(problem))
    assert len(objectives) > 100 and np.all(np.diff([problem.c @ point, *objectives]) <= 1e-9)
    assert np.array_equal(point, before)


def test_points_in_a_model_a_batch_and_the_papers_methods():
    x = solve(GAME).x
    model = Model(GAME, start=x)
    assert pickle.loads(pickle.dumps(model)).solve().iterations == 0
    assert model.solve().iterations == 0
    model.add_columns([1.0], np.ones(GAME.shape[0]))
    assert model.solve().iterations == 0
    with pytest.raises(rlugpu.InputError, match="start has 141 entries, but 142"):
        model.solve(start=x)
    assert model.basis is not None
    assert solve(GAME, start=x, method="revised").iterations == 0
    batch = rlugpu.solve_batch([[-1, -1]] * 2, [[1, 3], [3, 1]], row_upper=4, start=[1, 1])
    assert batch.iterations.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "inner"}, "start must be one of 'auto', 'slack', 'crash', 'interior', or a"),
        ({"start": 1.0}, "start must be one of"),
        ({"start": [1]}, "start has 1 entries, but 2 are needed"),
        ({"start": [1, np.nan]}, r"start\[1\] is nan"),
        ({"start": ["a", "b"]}, "start must hold real numbers"),
        ({"start": [0, 0], "basis": rlugpu.Basis([0, 0], [])}, "not both"),
        ({"start": "interior", "method": "ips"}, "start='interior' does not go with method='ips'"),
    ],
)
def test_a_bad_start_is_refused(options, message):
    with pytest.raises(rlugpu.InputError, match=message):
        solve([1, 1], **options)


def test_linprog_uses_x0_or_says_why_not():
    arguments = [-1, -1], [[1, 3], [3, 1]], [4, 4]
    assert rlugpu.linprog(*arguments, x0=[1, 1]).nit == 0 < rlugpu.linprog(*arguments).nit
    with pytest.warns(OptimizeWarning, match="x0 is ignored: x0 has 3 entries"):
        assert rlugpu.linprog(*arguments, x0=[1, 1, 1]).fun == pytest.approx(-2)


def test_the_command_line(capsys):
    command = ["solve", str(ROOT / "examples" / "bakery.mps"), "--start", "interior"]
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["stats"]["interior_iterations"] > 0
    main(command)
    assert "interior    " in capsys.readouterr().out


def test_a_basis_that_cannot_be_pivoted_from_is_given_up(monkeypatch):
    problem, run = make("matrix_game", size=0.1), WholeSimplex.run

    def fail_after_the_crossover(pivoter, *arguments):
        if pivoter.tableau.is_nearly_done:
            return pivoter.reached(rlugpu.Status.NUMERICAL_ERROR)
        return run(pivoter, *arguments)

    cold = rlugpu.solve(**problem, start="slack", factor="inverse")
    monkeypatch.setattr(WholeSimplex, "run", fail_after_the_crossover)
    result = rlugpu.solve(**problem, start="interior")
    assert result.stats.recovery == ("forget_the_interior_point",)
    assert result.objective == cold.objective
