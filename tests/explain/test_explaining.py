"""Ranging and irreducible infeasible sets."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.methods import min_cost_flow
from benchmarks.solvers import highs_for
from rlugpu import Problem
from rlugpu._explain.iis import _Filter
from tests.explain.hard_cases import ranging_miss
from tests.reference import KINDS, ROOT, answers, highs, random_problem, read


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shape", [(8, 12), (20, 7), (220, 240)], ids=str)
def test_ranging_agrees_with_highs(shape, sign):
    for seed in range(2 if shape[0] > 100 else 15):
        rng, (m, n) = np.random.default_rng(seed), shape
        A = rng.standard_normal(shape) * (rng.random(shape) < 12 / n) * 10 ** rng.uniform(-1, 1, n)
        centre, gap = A @ rng.random(n), rng.random(m) * (np.arange(m) > 1)
        bounds = centre - gap, centre + gap, 0, rng.uniform(1, 3, n)
        c = rng.standard_normal(n)
        problem, oracle = Problem(sign * c, A, *bounds, sign < 0), highs_for(Problem(c, A, *bounds))
        ours = rlugpu.ranging(problem, result := rlugpu.solve(problem))
        oracle.run()
        theirs = oracle.getRanging()[1]

        def ends(name, size, theirs=theirs):
            return np.array([getattr(theirs, f"{name}_{e}").value_[:size] for e in ("dn", "up")]).T

        np.testing.assert_allclose((sign * ours.cost)[:, ::sign], ends("col_cost", n), 1e-6, 1e-8)
        for name, status, lower, upper in (
            ("col_bound", result.basis.column_status, ours.lower, ours.upper),
            ("row_bound", result.basis.row_status, ours.row_lower, ours.row_upper),
        ):
            tight = (status != 1) & ((np.arange(status.size) > 1) | (name == "col_bound"))
            active = np.where((status == 0)[:, None], lower, upper)
            np.testing.assert_allclose(active[tight], ends(name, status.size)[tight], 1e-6, 1e-8)


def test_the_basis_is_optimal_just_inside_each_range_and_not_outside():
    names, checked = ("c", "lower", "upper", "row_lower", "row_upper"), 0
    for seed in range(40):
        problem = random_problem("plain", seed, 7)[0]
        if (result := rlugpu.solve(problem)).status != "optimal":
            continue
        ranges = rlugpu.ranging(problem, result)
        for name, twin in zip(names, (None, *names[2:0:-1], *names[:2:-1]), strict=True):
            for (k, side), end in np.ndenumerate(getattr(ranges, "cost" if name == "c" else name)):
                own = {field: getattr(problem, field).copy() for field in names}
                together = twin and own[name][k] == own[twin][k]
                least, most = getattr(ranges, "cost" if name == "c" else name)[k]
                if np.isinf(end) or most - least < 1e-3 or (together and np.isinf(most - least)):
                    continue
                for inside in (True, False):
                    for field in (name, twin)[: 1 + bool(together)]:
                        own[field][k] = end + 1e-4 * (1 - 2 * side) * (1 if inside else -1)
                    changed = Problem(A=problem.A, maximize=problem.maximize, **own)
                    again = rlugpu.solve(changed, basis=result.basis, method="primal")
                    assert (again.status == "optimal" and again.iterations == 0) == inside
                    checked += 1
    assert checked > 300


def test_ranging_by_name_and_its_refusals():
    problem = Problem(
        [3, 2],
        [[2, 1], [1, 1]],
        None,
        [10, 8],
        maximize=True,
        row_names=["a", "b"],
        column_names=["x", "y"],
    )
    ranges = rlugpu.ranging(problem, result := rlugpu.solve(problem))
    assert ranges.column("x")["cost"] == pytest.approx((2, 4))
    assert ranges.row("b")["upper"] == pytest.approx((5, 10))
    with pytest.raises(rlugpu.InputError, match="needs an optimal result"):
        rlugpu.ranging(problem, rlugpu.solve(problem, iteration_limit=0))
    with pytest.raises(rlugpu.InputError, match="not optimal for this problem"):
        rlugpu.ranging(Problem([1, 1], problem.A), result)


def test_an_index_out_of_range_is_named():
    ranges = rlugpu.ranging(problem := Problem([1, 1], [[1, 1]], 1), rlugpu.solve(problem))
    assert ranges.column(-1) == ranges.column(np.int64(1))
    for look_up, which in (ranges.row, 1), (ranges.column, -3):
        with pytest.raises(IndexError, match=f"there is no .* {which}: the problem has") as caught:
            look_up(which)
        assert isinstance(caught.value, rlugpu.InputError)


def test_a_small_rate_limits_a_range_and_round_off_does_not():
    chain = Problem([1, 0, -1], [[1e12, -1, 0], [0, 1, -1], [1, 1, 1e-3]], [0, 0, None], [0, 0, 99])
    chain = Problem(chain.c, chain.A, chain.row_lower, chain.row_upper, 0, [3e-11, np.inf, 5])
    assert rlugpu.ranging(chain, rlugpu.solve(chain)).upper[2] == pytest.approx([0, 30])
    A = [[1, 0, -1], [0, 1, -1], [0.1, 0.2, -0.3]]
    tied = Problem([0, 0, -1], A, [0, 0, None], [0, 0, 1], 0, [np.inf, np.inf, 5])
    assert rlugpu.ranging(tied, rlugpu.solve(tied)).upper[2].tolist() == [0, np.inf]


@pytest.mark.parametrize(
    "seeds", [range(90, 106), pytest.param(range(400), marks=pytest.mark.slow)]
)
def test_ranges_with_extreme_numbers_agree_with_rationals(seeds):
    assert [(seed, miss) for seed in seeds if (miss := ranging_miss(seed, 7))] == []


def is_feasible(problem, x):
    """In fractions, for points so far out that HiGHS does not find them. x is only rounded."""
    A, values = sp.coo_array(problem.A), [Fraction(0)] * problem.shape[0]
    for i, j, entry in zip(A.row, A.col, A.data, strict=True):
        values[i] += Fraction(entry) * Fraction(x[j])
    values, room = np.array(values, float), 1e-7 + 1e-15 * (abs(A) @ np.abs(x))
    rows = (problem.row_lower - room <= values) & (values <= problem.row_upper + room)
    return rows.all() and np.all((problem.lower - 1e-7 <= x) & (x <= problem.upper + 1e-7))


def assert_irreducible(found, most=np.inf):
    """By HiGHS, for every member or for a seeded sample of them."""
    own = found.problem
    assert (found.status, found.irreducible, highs(own)[0]) == ("infeasible", True, "infeasible")
    sides = [np.array(side) for side in (own.row_lower, own.row_upper, own.lower, own.upper)]
    members = [(s, k) for s, side in enumerate(sides) for k in np.flatnonzero(np.isfinite(side))]
    assert len(members) == sum(
        1 + (s == "both") for s in [*found.rows.values(), *found.bounds.values()]
    )
    for s, k in np.random.default_rng(0).permutation(members)[: min(most, len(members))]:
        kept, sides[s][k] = sides[s][k], np.inf if s % 2 else -np.inf
        rest = Problem(own.c, own.A, *sides)
        if highs(rest)[0] != "optimal":
            assert is_feasible(rest, rlugpu.solve(rest, primal_tolerance=1e-11).x)
        sides[s][k] = kept


@pytest.mark.parametrize(("name", "_"), answers("infeasible", lambda row: row["name"] != "cplex2"))
@pytest.mark.parametrize("members", [12, pytest.param(np.inf, marks=pytest.mark.slow)])
def test_the_infeasible_set(name, _, members):
    found = rlugpu.iis(problem := read("infeasible", name), threads=1)
    assert set(found.rows) <= set(problem.row_names)
    assert_irreducible(found, members)


def test_every_status_is_explained():
    seen = set()
    for seed in range(240):
        problem = random_problem(KINDS[(seed % 4 + 5) % 6], seed)[0]
        seen.add((found := rlugpu.iis(problem)).status)
        assert str(found).startswith(found.status)
        assert bool(found.runaway) == (found.status == "unbounded")
        if found.status == "infeasible" and found.problem.A.shape[1]:
            assert_irreducible(found)
    assert len(seen) == 3


def test_names_crossed_bounds_and_limits():
    found = rlugpu.iis(rlugpu.read(ROOT / "examples" / "diet.lp"))
    assert found.rows == {"protein": "lower", "budget": "upper"}
    assert found.bounds == {"beans": "upper", "rice": "lower"}
    assert rlugpu.iis(Problem([1, 1], lower=[0, 2], upper=1)).bounds == {"C1": "both"}
    assert rlugpu.iis(Problem([1], [[1]], 2, 1)).rows == {"R0": "both"}
    runs = Problem([-1, 0, 1], [[1, -2, 0]], 0, 0, column_names=["sell", "make", "idle"])
    assert rlugpu.iis(runs).runaway == {"sell": 1, "make": 0.5}
    assert rlugpu.iis(min_cost_flow(20), time_limit=0).status == "time_limit"


def overdetermined():
    return Problem(np.zeros(12), np.random.default_rng(3).normal(size=(50, 12)), None, -1, None)


def test_the_iteration_limit_is_for_the_whole_search():
    first = rlugpu.solve(problem := overdetermined(), callback=lambda _: None).iterations
    for limit in first + 1, first + 3:
        seen = []
        found = rlugpu.iis(problem, iteration_limit=limit, callback=seen.append)
        assert (highs(found.problem)[0], len(seen) <= limit) == ("infeasible", True)


@pytest.mark.parametrize("step", ["__init__", "_used", "_needed", "_adopt_if_infeasible"])
def test_ctrl_c_leaves_the_set_found_so_far(step, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(_Filter, step, interrupted)
    found = rlugpu.iis(Problem([0, 0, 0], [[1, 1, 0], [0, 1, 1]], [3, 0], None, 0, 1))
    assert (found.irreducible, highs(found.problem)[0]) == (False, "infeasible")


def test_members_that_the_only_ray_needs_take_no_solves(monkeypatch):
    solves, solve = [], rlugpu.Model.solve
    monkeypatch.setattr(rlugpu.Model, "solve", lambda *a, **k: solves.append(a) or solve(*a, **k))
    found = rlugpu.iis(Problem(np.zeros(3000), np.ones((1, 3000)), 3001, None, 0, 1))
    assert (len(found.bounds), found.irreducible, len(solves) <= 3) == (3000, True, True)


def test_a_subspace_is_for_the_first_solve_only():
    assert_irreducible(rlugpu.iis(overdetermined(), method="gdl", subspace=lambda free: free))
