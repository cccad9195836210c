import _thread
import pickle
import threading
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure

import rlugpu
from benchmarks.paths import dantzig_selector, quantiles
from rlugpu import Problem
from rlugpu._explain import path_following, path_history, path_probes, path_tangent
from rlugpu._simplex.pivot_loop import Restart
from tests.explain.hard_cases import path_miss
from tests.hard_problems import HARDSHIPS, hard_problem
from tests.reference import highs, random_problem

pytestmark = pytest.mark.sampled(2)

BOUNDS = ("row_lower", "row_upper", "lower", "upper")


def moved(problem, direction, t):
    parts = {
        name: getattr(problem, name) + t * np.asarray(direction.get(name, 0))
        for name in ("c", *BOUNDS)
    }
    return Problem(A=problem.A, maximize=problem.maximize, offset=problem.offset, **parts)


def random_direction(problem, seed):
    rng, (m, n) = np.random.default_rng(seed), problem.shape
    t = ((-2, 3), (1, -1), (0, 50))[seed % 3]
    if seed % 4 < 2:
        return {"c": rng.integers(-2, 3, n) + np.eye(n)[0] / 2, "t": t}
    rows, columns, opening = rng.integers(-2, 3, m), rng.integers(-1, 2, n), seed % 5 == 0
    return {
        "row_lower": rows,
        "row_upper": rows + opening,
        "lower": columns,
        "upper": columns,
        "t": t,
    }


def assert_follows(problem, direction, samples=12, oracle=highs, **options):
    path, (start, end) = rlugpu.parametric(problem, **direction, **options), direction["t"]
    assert path.status == "optimal"
    assert (path.intervals[0].start, path.intervals[-1].end) == (start, end)
    assert all(a.end == b.start and a.status != b.status for a, b in pairwise(path.intervals))
    assert np.all(np.diff(path.t) * (end - start) > 0)
    for first, last, status in path.intervals:
        for share in (1e-3, 0.5, 1 - 1e-3) if abs(last - first) > 1e-2 else ():
            assert oracle(moved(problem, direction, first + share * (last - first)))[0] == status
    for k in (
        np.unique(np.linspace(0, path.t.size - 2, samples).astype(int)) if path.t.size > 1 else ()
    ):
        t, objective, x = (
            0.6 * own[k] + 0.4 * own[k + 1] for own in (path.t, path.objective, path.x)
        )
        here, x = moved(problem, direction, t), path.x[k] if "c" in direction else x
        expected = pytest.approx(oracle(here)[1], abs=1e-7)
        assert objective == expected
        assert here.c @ x + here.offset == expected
        values = np.r_[x, here.A @ x]
        noise = 1e-7 * (1 + np.r_[abs(x), abs(here.A) @ abs(x)])
        assert np.all(values >= np.r_[here.lower, here.row_lower] - noise)
        assert np.all(values <= np.r_[here.upper, here.row_upper] + noise)
        assert rlugpu.verify(here, result := path.at(t))
        assert result.objective == expected
    return path


@pytest.fixture
def probes(monkeypatch):
    """The stretches on which the pivots gave way to solves."""
    seen, between = [], path_probes.PointSolver.between
    monkeypatch.setattr(
        path_probes.PointSolver, "between", lambda *given: seen.append(given) or between(*given)
    )
    return seen


@pytest.mark.parametrize(
    "options", [{}, {"factor": "sparse"}, {"factor": "lu"}, {"dualize": True}], ids=str
)
@pytest.mark.parametrize("kind", ["plain", "degenerate", "rank_deficient", "free"])
def test_random_paths_agree_with_highs(kind, options, probes):
    seen = set()
    for seed in range(36):
        problem = random_problem(kind, seed)[0]
        path = assert_follows(problem, random_direction(problem, seed), 4, **options)
        seen |= {interval.status for interval in path.intervals}
    assert len(seen) == 3
    assert len(probes) <= 2


@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_hard_numbers_agree_with_single_solves(hardship):
    for seed in range(16):
        problem = hard_problem(hardship, seed, (6, 5))[0]
        given = random_direction(problem, seed)
        path = rlugpu.parametric(problem, **given)
        assert path.status == "optimal"
        # On a shorter piece the bounds move by less than the tolerances of a single solve.
        for k in np.flatnonzero(abs(np.diff(path.t)) > 1e-7):
            t, objective = (own[k : k + 2].mean() for own in (path.t, path.objective))
            result = rlugpu.solve(here := moved(problem, given, t))
            assert abs(result.objective - objective) <= 1e-7 * abs(here.c) @ abs(result.x)


@pytest.mark.parametrize("fault", ["a stall", "a wrong step"])
def test_solves_take_over_where_the_pivots_fail(fault, monkeypatch, probes):
    def stalled(_):
        raise Restart

    def overshooting(self, *given, segments=path_tangent.Tangent.segments):
        return (own._replace(slope=own.slope * 1.01 + 1) for own in segments(self, *given))

    for seed in range(12):
        problem = random_problem("plain", seed)[0]
        sound = rlugpu.parametric(problem, **(direction := random_direction(problem, seed)))
        with monkeypatch.context() as patch:
            patch.setattr(
                path_tangent.Tangent,
                *(("_solve", stalled) if fault == "a stall" else ("segments", overshooting)),
            )
            path = assert_follows(problem, direction)
        if "c" in direction and fault == "a stall":
            assert path.t == pytest.approx(sound.t, abs=1e-5)
    assert probes


@pytest.mark.parametrize("has_ties", [False, True])
def test_all_quantiles_in_the_dual(has_ties, probes):
    problem, direction = quantiles(np.random.default_rng(0), 300, 4)
    if has_ties:
        y = problem.row_lower.round()
        problem = Problem(problem.c, problem.A.toarray().round(), y, y, problem.lower)
    path = assert_follows(problem, direction | {"t": (0, 1)})
    assert path._frame.line.lp.matrix.shape[0] == 5
    assert np.all(abs(np.diff(path.x[:-1], axis=0)).max(axis=1) > 1e-9)  # no breakpoint is idle
    assert path.at(0.3456).iterations == 0
    assert not probes


@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 150), marks=pytest.mark.slow)])
def test_paths_with_extreme_numbers_agree_with_rationals(seeds, is_small, monkeypatch):
    if not is_small:
        monkeypatch.setattr(path_following, "_SMALL_ENTRIES", 0)
    assert [(seed, miss) for seed in seeds if (miss := path_miss(seed))] == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", [100055, 100463, 100778, 200287, 300199])
def test_edges_and_breakpoints_within_rounding(seed):
    assert path_miss(seed) is None


def test_a_flat_piece_keeps_its_digits_beside_a_far_bound():
    path = rlugpu.parametric(Problem([-1, 1], lower=[0, 2], upper=1e15), c=[3, 1], t=(0, 9))
    assert np.interp(0.5, path.t, path.objective) == pytest.approx(3)


@pytest.mark.parametrize("last_cost", [1, 1e6])
def test_the_whole_quantile_path_takes_few_solves(last_cost, monkeypatch):
    """Its objective ends at zero, far below the round-off of the slopes that were summed."""
    solves, at = [], path_probes.PointSolver.at
    monkeypatch.setattr(
        path_probes.PointSolver, "at", lambda *a, **k: solves.append(a) or at(*a, **k)
    )
    given, direction = quantiles(np.random.default_rng(1), 200, 3)
    y = given.row_lower
    problem = Problem(np.r_[given.c[:-1], last_cost], given.A, y, y, given.lower)
    path = rlugpu.parametric(problem, c=direction["c"])
    assert (path.status, path.t.size > 200, len(solves) < 20) == ("optimal", True, True)


@pytest.mark.parametrize(
    ("owner", "step"),
    [
        (path_probes.PointSolver, "at"),
        (path_history.History, "lengthen"),
        (path_history.History, "extend"),
        (path_tangent.Tangent, "_advance"),
    ],
)
def test_ctrl_c_in_any_step_leaves_a_true_path_and_no_thread(owner, step, monkeypatch):
    problem = Problem([20, 35, 50, 60], [[1, 1, 1, 1]], 0, 0, 0, 2)
    direction, threads = {"row_lower": 1, "row_upper": 1, "t": (0, 8)}, threading.active_count()
    whole, sound = rlugpu.parametric(problem, **direction), getattr(owner, step)
    for fatal in range(4):
        calls = iter(range(10**6))

        def interrupted(*given, calls=calls, fatal=fatal, **keywords):
            found = sound(*given, **keywords)
            if next(calls) == fatal:
                raise KeyboardInterrupt
            return found

        monkeypatch.setattr(owner, step, interrupted)
        path = rlugpu.parametric(problem, **direction, threads=2)
        assert (path.status, threading.active_count()) == ("interrupted", threads)
        assert path.objective == pytest.approx(whole.objective[: path.t.size])


def test_a_dantzig_selector_down_to_equations(probes):
    problem, direction = dantzig_selector(np.random.default_rng(0), 30, 50)
    path = assert_follows(problem, direction | {"t": (direction["t"][0], 0)})
    assert (path.objective[0], path.t.size > 30, probes) == (0, True, [])
    assert pickle.loads(pickle.dumps(path)).at(0.5).objective == path.at(0.5).objective


def test_a_supply_curve_that_starts_and_ends_infeasible():
    plants = Problem(
        [20, 35, 50],
        [[1, 1, 1]],
        0,
        0,
        [1, 0, 0],
        [4, 3, 2],
        column_names=["wind", "_gas", "$oil$"],
    )
    path = rlugpu.parametric(plants, row_lower=1, row_upper=1, t=(0, 10))
    assert np.c_[path.t, path.objective] == pytest.approx(
        np.array([[1, 20], [4, 80], [7, 185], [9, 285]])
    )
    assert [own.status for own in path.intervals] == ["infeasible", "optimal", "infeasible"]
    assert (path.at(5).row_duals[0], path.at(9.5).status) == (pytest.approx(35), "infeasible")
    figure = path.plot(axes=Figure().subplots(2))
    assert [len(axes.lines) for axes in figure.axes] == [1, 3]
    assert len(path.plot(["wind"], Figure().subplots(2)).axes[1].lines) == 1
    with pytest.raises(rlugpu.InputError, match="coal"):
        path.plot(["coal"])
    nowhere = rlugpu.parametric(plants, row_lower=1, row_upper=1, t=(10, 20))
    assert (nowhere.x.shape, nowhere.intervals) == ((0, 3), ((10, 20, "infeasible"),))
    single = rlugpu.parametric(plants, row_lower=1, row_upper=1, t=(9, 20))
    assert single.x.tolist() == [[4, 3, 2]]


def test_limits_ctrl_c_and_progress(capsys):
    problem, direction = quantiles(np.random.default_rng(0), 300, 4)
    whole = rlugpu.parametric(problem, **direction, verbose=True)
    assert "100%" in capsys.readouterr().err
    for status, options in (
        ("iteration_limit", {"iteration_limit": 150}),
        (
            "interrupted",
            {"callback": lambda progress: progress.iteration > 150 and progress.objective},
        ),
        (
            "interrupted",
            {"callback": lambda progress: progress.iteration == 150 and _thread.interrupt_main()},
        ),
    ):
        path = rlugpu.parametric(problem, **direction, **options)
        assert (path.status, 50 < path.t.size < whole.t.size) == (status, True)
        assert path.objective == pytest.approx(whole.objective[: path.t.size])
    assert rlugpu.parametric(problem, **direction, time_limit=0).status == "time_limit"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "give a direction"),
        ({"c": 1, "upper": 1}, "not for both"),
        ({"c": [1, 2, 3]}, "c has 3 entries"),
        ({"lower": [0, np.nan]}, r"lower\[1\] is nan"),
        ({"c": 1, "t": (0, np.inf)}, r"t\[1\] is inf"),
        ({"c": 1, "exact": True}, "not exact"),
    ],
)
def test_bad_input_is_named(given, cause):
    with pytest.raises(rlugpu.InputError, match=cause):
        rlugpu.parametric(Problem([1, 1]), **given)
