"""Limits, warm starts, certificates and bad input, through the public interface."""

import dataclasses
import multiprocessing
import os
import pickle
import re
import signal
import threading

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.workloads import make
from rlugpu import Problem, solve
from rlugpu._certify import certificates
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.dense import ratio_tests
from tests.reference import assert_right, highs, random_problem

GAME = make("matrix_game", size=0.15)
SMALL = Problem([-3, -2], [[2, 1], [1, 1]], row_upper=[10, 8], offset=1)


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize(
    ("stop", "status", "pivots"),
    [
        ({"iteration_limit": 50}, "iteration_limit", 50),
        ({"time_limit": 0}, "time_limit", 0),
        ({"callback": lambda progress: progress.iteration == 50}, "interrupted", 50),
        (
            {"callback": lambda p: p.iteration == 50 and os.kill(os.getpid(), signal.SIGINT)},
            "interrupted",
            50,
        ),
    ],
)
def test_a_stop_returns_the_basis_reached(method, stop, status, pivots):
    stopped, whole = solve(**GAME, method=method, **stop), solve(**GAME, method=method)
    assert (stopped.status, stopped.iterations) == (status, pivots)
    assert (stopped.basis.basic_columns.size > 0) == (pivots > 0)
    at_lower = stopped.basis.column_status == rlugpu.BasisStatus.LOWER
    assert not stopped.x[at_lower].any()
    tight = stopped.basis.tight_rows
    assert stopped.row_values[tight] == pytest.approx(np.r_[GAME["b_ub"], 1][tight], abs=1e-9)
    resumed = solve(**GAME, method=method, basis=stopped.basis)
    assert resumed.objective == pytest.approx(whole.objective)


def test_auto_takes_the_method_that_needs_no_phase_one():
    assert solve(SMALL, factor="lu").stats.method == "primal"
    assert solve([1, 1], [[-1, -2], [-2, -1]], [-1, -1], factor="lu").stats.method == "dual"


def test_an_optimal_basis_needs_no_pivot():
    for seed in range(150):
        problem, _ = random_problem("plain", seed)
        if (first := solve(problem)).status == "optimal":
            again = solve(problem, basis=first.basis)
            assert (again.status, again.iterations) == ("optimal", 0)


def test_pivots_do_not_depend_on_the_run_or_the_threads():
    game = make("matrix_game", size=0.6)
    first, *others = (solve(**game, threads=threads) for threads in (1, 2, 2))
    for other in others:
        assert (other.iterations, other.basis) == (first.iterations, first.basis)
        assert np.array_equal(other.x, first.x)


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("factor", ["inverse", "sparse"])
def test_compiled_runs_make_the_pivots_of_the_python_drivers(method, factor, monkeypatch):
    options, seen = GAME | {"method": method, "factor": factor}, []
    compiled = solve(**options)
    watched = solve(**options, callback=lambda progress: seen.append(progress.iteration))
    monkeypatch.setattr(Tableau, "compiles_pivots", False)
    for other in (watched, solve(**options)):
        assert (other.iterations, other.basis) == (compiled.iterations, compiled.basis)
    assert seen == list(range(1, compiled.iterations + 1))


def test_threads_are_limited_and_ended():
    before, game = threading.active_count(), make("matrix_game", size=0.6)
    for threads in (1, 2):
        seen = set()
        solve(**game, threads=threads, callback=lambda _, s=seen: s.add(threading.active_count()))
        assert max(seen) <= before + threads - 1
        assert threading.active_count() == before


def _game_value(size):
    return solve(**make("matrix_game", size=size)).objective


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_solves():
    expected = _game_value(0.5)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(_game_value, [0.5]).get(timeout=120) == expected


@pytest.mark.parametrize("method", ["dual", "primal"])
def test_beale_and_klee_minty(method):
    rows = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    beale = Problem([-0.75, 20, -0.5, 6], rows, row_upper=[0, 0, 1])
    assert_right(beale, solve(beale, method=method), "optimal", -1.25)
    i = np.arange(12)
    rows = np.tril(2.0 ** (i[:, None] - i + 1), -1) + np.eye(12)
    cube = Problem(2.0 ** i[::-1], rows, row_upper=5.0 ** (i + 1), maximize=True)
    assert_right(cube, solve(cube, method=method), "optimal", 5.0**12)


@pytest.mark.parametrize("method", ["dual", "primal"])
def test_without_presolve(method):
    for seed in range(200):
        problem, _ = random_problem("degenerate", seed, largest=6)
        assert_right(problem, solve(problem, presolve=False, method=method), *highs(problem))


@pytest.mark.parametrize(
    ("problem", "status", "objective"),
    [
        (Problem([], offset=2), "optimal", 2),
        (Problem([1, -1], upper=3), "optimal", -3),
        (Problem([1, -1]), "unbounded", None),
        (Problem([], np.zeros((2, 0)), row_lower=-1), "optimal", 0),
        (Problem([], np.zeros((2, 0)), row_lower=1), "infeasible", None),
        (Problem([1], lower=2, upper=1), "infeasible", None),
        (Problem([1], [[1]], row_lower=2, row_upper=1), "infeasible", None),
        (Problem([1], lower=np.inf), "infeasible", None),
        (Problem([-1], upper=1e30), "unbounded", None),
        (Problem([-1e-12, 0], [[1, -1]], row_upper=1), "unbounded", None),
        (Problem([1, 1], [[1e-12, 2e-12]], row_lower=4e-12), "optimal", 2),
        (Problem([-1, 0], [[1, 1], [1, 1]], [1, None], [None, 0]), "infeasible", None),
    ],
)
def test_edge_cases(problem, status, objective):
    assert_right(problem, solve(problem), status, objective)


@pytest.mark.parametrize(
    "change",
    [
        {"x": np.array([2.0, 7.0])},
        {"x": np.array([1.0, 6.0])},
        {"x": np.array([np.nan, 6.0])},
        {"row_duals": np.array([1.0, 1.0])},
        {"reduced_costs": np.ones(2)},
        {"row_values": np.zeros(2)},
        {"objective": -18.0},
        {"status": "infeasible"},
        {"status": "infeasible", "ray": np.array([-1.0, -1.0])},
        {"status": "unbounded", "ray": np.array([1.0, 0.0])},
        {"status": "unbounded", "ray": np.zeros(2)},
        {"status": "time_limit"},
    ],
)
def test_verify_rejects_a_false_claim(change):
    result = solve(SMALL)
    assert rlugpu.verify(SMALL, result)
    assert not rlugpu.verify(SMALL, dataclasses.replace(result, **change))


@pytest.mark.parametrize(("failures", "status"), [(4, "optimal"), (999, "numerical_error")])
def test_no_verdict_without_its_certificate(monkeypatch, failures, status):
    real, calls = certificates.certificate_errors, iter(range(1000))
    monkeypatch.setattr(
        certificates,
        "certificate_errors",
        lambda *a: real(*a) if next(calls) >= failures else (2.0,) * 4,
    )
    assert solve(SMALL, method="dual").status == status


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Problem([1, np.nan]), "c[1] is nan"),
        (lambda: Problem([1, 1], [[1, np.inf]]), "A[0, 1] is inf"),
        (lambda: Problem([1, 1], sp.csc_array([[0, 1], [np.nan, 0]])), "A[1, 0] is nan"),
        (lambda: Problem([1, 1], [[1, 2, 3]]), "A must be a matrix with 2 columns"),
        (lambda: Problem([1, 1], [[1, 2], [3]]), "A is ragged"),
        (lambda: Problem([1, 1], [[1j, 2]]), "A must hold real numbers"),
        (lambda: Problem([1, 1], upper=[1, 2, 3]), "upper has 3 entries"),
        (lambda: Problem([1], [[1]], row_lower=[np.nan]), "row_lower[0] is nan"),
        (lambda: Problem([1], column_names=["a", "b"]), "column_names has 2 entries"),
        (lambda: solve([1, 1], bounds=[(0, None), (np.nan, 1)]), "bounds[1, 0] is nan"),
        (lambda: solve([1], A_eq=[[1]]), "b_eq has 0 entries"),
        (lambda: solve(SMALL, time_limt=1), "did you mean 'time_limit'"),
        (lambda: solve(SMALL, device="gpu"), "device must be"),
        (lambda: solve(SMALL, iteration_limit=-1), "iteration_limit must be"),
        (lambda: solve(SMALL, basis=rlugpu.Basis([0], [1])), "basis has the shape"),
        (lambda: solve(SMALL, bounds=(0, 1)), "holds its own"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(rlugpu.InputError, match=re.escape(message)):
        call()


def test_a_dense_matrix_that_cannot_fit_is_refused_with_its_size():
    n = 1_000_000
    with pytest.raises(MemoryError, match=r"by 1000000 .* needs 7,4\d\d.\d\d GiB"):
        solve(
            np.ones(n),
            A_ub=sp.eye_array(n) + sp.eye_array(n, k=1),
            b_ub=np.ones(n),
            factor="inverse",
            presolve=False,
        )


def test_inputs_are_neither_changed_nor_shared():
    A = np.asfortranarray([[2.0, 1.0], [1.0, 1.0]])
    problem = Problem([-3, -2], A, row_upper=[10, 8])
    assert solve([-3, -2], A, [10, 8]).objective == pytest.approx(-18)
    assert A.tolist() == [[2, 1], [1, 1]]
    A[0, 0] = 100
    assert solve(problem).objective == pytest.approx(-18)


def test_problems_and_results_can_be_pickled():
    problem, result = pickle.loads(pickle.dumps((SMALL, solve(SMALL))))
    assert_right(problem, solve(problem, basis=result.basis), "optimal", -17)


@pytest.mark.parametrize("order", ["ascending", "descending", "organ pipe"])
def test_the_long_step_is_not_quadratic_in_sorted_input(order):
    """Counted in looks at the breakpoints, with the kernel run as Python."""
    count, looks = 2000, []
    ratios = np.arange(count, dtype=float)
    ratios = {"ascending": ratios, "descending": ratios[::-1]}.get(
        order, np.r_[ratios[::2], ratios[::-2]]
    )

    class Counted(np.ndarray):
        def __getitem__(self, index):
            looks.append(1)
            return super().__getitem__(index)

    points = np.array([ratios, *np.ones((4, count))]).view(Counted)
    assert ratio_tests._turning_point.py_func(points, count, 1500.5) == 1500
    assert len(looks) < 60 * count


@pytest.mark.parametrize("kind", ["array", "series"])
def test_none_is_no_bound_in_an_object_array_or_a_series(kind):
    make = np.array if kind == "array" else pytest.importorskip("pandas").Series
    lower, upper = make([None, 1], dtype=object), make([4, None], dtype=object)
    problem = rlugpu.Problem([-1, 1], np.eye(2), lower, upper, lower, upper)
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    assert np.array(bounds).tolist() == [[-np.inf, 1], [4, np.inf]] * 2
    model = rlugpu.Model(rlugpu.Problem([-1, 1]))
    model.set_bounds([0, 1], lower, upper)
    pairs = np.column_stack([lower, upper])
    assert model.solve().objective == rlugpu.solve([-1, 1], bounds=pairs).objective == -3
    assert rlugpu.linprog([-1, 1], bounds=pairs).fun == -3
    with pytest.raises(rlugpu.InputError, match="c"):
        rlugpu.Problem(lower)
