"""Badly scaled data: huge bounds, big M, penalties, dust and mixed units, on every path."""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
import scipy.linalg

import rlugpu
from rlugpu import Model, Problem, solve
from rlugpu._exact.pivoter import ExactPivoter
from rlugpu._simplex.limits import Stop
from rlugpu._solver import recovery, stages
from tests.exact.oracle import exact_answer
from tests.hard_problems import HARDSHIPS, hard_problem
from tests.reference import highs

pytestmark = pytest.mark.sampled(2)

INF = np.inf
PATHS = {
    "default": solve,
    "model": lambda problem, **options: Model(problem, **options).solve(),
    "batch": lambda p, **options: rlugpu.solve_batch(
        p.c, p.A, p.row_lower, p.row_upper, p.lower, p.upper, **options
    )[0],
    **{
        name: lambda problem, own=own, **options: solve(problem, **own, **options)
        for name, own in {
            "dual": {"method": "dual", "presolve": False},
            "primal": {"method": "primal", "factor": "lu"},
            "sparse": {"factor": "sparse", "presolve": True},
            "presolve": {"presolve": True},
            "dualize": {"dualize": True},
            "sifting": {"sifting": True},
            "interior": {"start": "interior"},
            "revised": {"method": "revised"},
        }.items()
    },
}


def assert_answer(problem, result, status, objective=None, unit=1.0, **tolerances):
    assert result.status == status
    verification = rlugpu.verify(problem, result, **tolerances)
    assert verification, verification.message
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6 * unit)


def transport(supply, demand, costs):
    m, n, totals = len(supply), len(demand), np.r_[supply, demand]
    A = np.r_[np.repeat(np.eye(m), n, axis=1), np.tile(np.eye(n), m)]
    return Problem(np.ravel(costs), A, totals, totals)


def bell_curves():
    """On a line, the cheapest plan moves what the running totals differ by."""
    t = np.linspace(0, 1, 16)
    a, b = (np.exp(-(((t - at) / width) ** 2)) for at, width in ((0.25, 0.04), (0.7, 0.07)))
    a, b = a / a.sum(), b / b.sum()
    return transport(a, b, np.abs(t[:, None] - t)), "optimal", np.abs(np.cumsum(a - b)).sum() / 15


def normalised_in_float32():
    a, b = (np.float32(v) / np.float32(v).sum() for v in ([1, 1, 1], [1, 2, 4]))
    return transport(a.tolist(), b.tolist(), [[1, 2, 3]] * 3), "optimal", 17 / 7


def objective_held_at_its_optimum():
    rng = np.random.default_rng(79)
    A = (3 * rng.normal(size=(6, 9))).round(2)
    b, c = A @ (1e6 * rng.random(9)).round(), (1e3 * rng.normal(size=9)).round()
    first = solve(Problem(c, A, b, b, upper=1e7))
    held = Problem(np.ones(9), np.r_[A, [c]], np.r_[b, -INF], np.r_[b, first.objective], upper=1e7)
    return held, "optimal", first.x.sum()


def fit_in_monomials():
    t = np.linspace(0, 1, 1000)
    powers, y = np.vander(t, 17), 1 / (1 + 25 * (2 * t - 1) ** 2)
    A = np.c_[np.r_[powers, -powers], -np.ones(2000)]
    return Problem(np.eye(18)[-1], A, None, np.r_[y, -y], None), "optimal", 0.0200103


def banks_in_currency_units():
    used = [[607215, 5274042, 73529], [4750583, 14510670, 667082], [63220, 3163493140, 23128590]]
    made = [[0, 2796073367, 5891604], [12962994, 259258186, 1970281], [83044900, 661256000, 699443]]
    used, made = 1e3 * np.array(used), 1e3 * np.array(made)
    A = np.r_[np.c_[-used[:, 0], used], np.c_[np.zeros(3), made], [[0, 1, 1, 1]]]
    sides = np.r_[[-INF] * 3, made[:, 0], 1], np.r_[np.zeros(3), [INF] * 3, 1]
    return Problem([1, 0, 0, 0], A, *sides), "optimal", 1


def case(*arguments, answer):
    is_number = not isinstance(answer, str)
    return lambda: (Problem(*arguments), *(("optimal", answer) if is_number else (answer, None)))


ROUNDOFF_BOUND, LEFTOVER = math.cos(math.pi / 2), 0.1 + 0.2 - 0.3
CASES = {
    "dust alone in a column": case(
        [0, -2, 0, -1],
        [[3, -1, 0, 0], [0, 0, 2, ROUNDOFF_BOUND]],
        [6, 8],
        [6, None],
        0,
        30,
        answer=-90,
    ),
    "dust alone in a row": case(
        [1, 1], [[ROUNDOFF_BOUND, 0], [1, 1]], [0, 3], [0, None], 1, answer=3
    ),
    "dust that binds": case([-1, 0], [[ROUNDOFF_BOUND, 1]], None, 1, answer=-1 / ROUNDOFF_BOUND),
    "thirds to nine places": lambda: (
        transport([0.333333333] * 3, [0.5] * 2, [[1, 2], [2, 1], [1, 1]]),
        "optimal",
        1,
    ),
    "a leftover side": case([1, 1], [[1, -1], [-1, 1]], [LEFTOVER, 0], [LEFTOVER, 0], answer=0),
    "a tiny cost": case([1, -LEFTOVER], [[1, 0]], 1, answer="unbounded"),
    "bounds crossed by an ulp": case([1], None, None, None, 0.1 + 0.2, 0.3, answer=0.3),
    "a conflict in small units": case(
        [1, 1], [[1, 1], [1, 1]], [2e-9, None], [None, 1e-9], answer="infeasible"
    ),
    "bounds crossed in small units": case([1], None, None, None, 2e-9, 1e-9, answer="infeasible"),
    "1e15 for no bound": case([-5, 2], [[3, -0.4]], -1e15, -0.01, 0, 1e15, answer=0.05),
    "a tie in a wide box": case([3, 7], [[3, 7]], 0.37, 0.37, -1e12, 1e12, answer=0.37),
    "a tie that reaches 1e19": case([4, -2], [[-2, 1]], 0, 7, 0, 1e19, answer=-14),
    "a far bound that binds": case([-1, 1], [[1, -1]], 3, None, 0, 1e15, answer=-1e15),
    "a conflict in a wide box": case(
        [0, 0], [[1, -1]] * 2, [0.01, None], [None, 0], -1e9, 1e9, answer="infeasible"
    ),
    "a conflict beside 1e18": case(
        [0] * 3, [[0, 1, -3], [4, 0, -3]], 0, 0, [0, -5, -1e18], [1e18, -2, 0], answer="infeasible"
    ),
    "rows that meet at 2^30": case(
        [-1, 0], [[1, -1], [2.0**-30 - 1, 1]], None, [1, 0], answer=-(2.0**30)
    ),
    "rows that meet at 2^45": case(
        [-1, 0], [[1, -1], [2.0**-45 - 1, 1]], None, [1, 0], answer=-(2.0**45)
    ),
    "a big M that cancels": case(
        [0, 0, -1], [[1e9, -1e9, 1], [1, -1, 0], [-1, 0, 1]], [None, 0, None], [1, 0, 0], answer=-1
    ),
    "a big M that is switched on": case(
        [0, 0], [[1, -1e9], [0, 1]], [5 - 1e9, 1], None, 0, [3, 1], answer="infeasible"
    ),
    "a tiny dual on a large row": case(
        [1e7, -1, -1e7 - 1],
        [[0, -1e7, 0], [1e7, -1, -1e7]],
        0,
        [None, 0],
        [-2, None, -3],
        [-2, None, 0],
        answer=0,
    ),
    "a tiny reduced cost": case(
        [1, 0],
        [[0, -2e7], [1e8, -3e-7]],
        [None, -1e8],
        [None, 0],
        None,
        [None, 0],
        answer="unbounded",
    ),
    "penalties": case(
        [0, -4, *[1e12] * 3],
        [[0, -4, 0, -1, 0], [-4, 0, 0, 0, -1], [0, 4, 1, 0, 0]],
        [0, 0, -5],
        [4, 4, None],
        [None, -2, 0, 0, 0],
        [-1, 0, None, None, None],
        answer=0,
    ),
    "an empty column that runs away": case(
        [0, -3, -5], [[-1e9, -1e-6, 0]], None, 0, [0, None, 0], [None, 0, None], answer="unbounded"
    ),
    "sizes near overflow": case([1e300, 1], [[1e300, 1e-300], [1, 1]], 1, answer=2),
    **{
        make.__name__: make
        for make in (
            bell_curves,
            normalised_in_float32,
            objective_held_at_its_optimum,
            fit_in_monomials,
            banks_in_currency_units,
        )
    },
}


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("name", CASES)
def test_known_answers(name, path):
    problem, status, objective = CASES[name]()
    if path == "revised" and problem.shape[0] > 100:  # the textbook's tableau is square in the rows
        c, A, b = problem.c, problem.A[::37], problem.row_upper[::37]
        problem = Problem(c, A, None, b, None)
        # HiGHS is wrong on the monomials, so it gets an orthonormal basis of the same functions.
        objective = highs(Problem(c, np.c_[np.linalg.qr(A[:, :-1])[0], A[:, -1]], None, b, None))[1]
    assert_answer(problem, PATHS[path](problem), status, objective)


@pytest.mark.parametrize("path", PATHS)
def test_a_looser_tolerance_is_heeded(path):
    problem = Problem([1, 2], [[1, 1], [1, 1]], [5, None], [None, 5 - 3e-5])
    assert_answer(problem, PATHS[path](problem), "infeasible")
    result = PATHS[path](problem, primal_tolerance=1e-4)
    assert_answer(problem, result, "optimal", 5, unit=100, primal_tolerance=1e-4)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("name", ["a tie in a wide box", "a tie that reaches 1e19"])
def test_a_tie_is_not_broken_toward_a_far_bound(name, path):
    problem, _, objective = CASES[name]()
    result = PATHS[path](problem)
    assert problem.c @ result.x == pytest.approx(objective, rel=1e-12)
    assert solve(problem, basis=result.basis).x == pytest.approx(result.x)


@cache
def with_truth(hardship, seed):
    problem, unit = hard_problem(hardship, seed)
    return problem, *exact_answer(problem), unit


@pytest.mark.parametrize("hardship", HARDSHIPS)
@pytest.mark.parametrize(
    "seeds", [range(20), pytest.param(range(20, 150), marks=pytest.mark.slow)], ids=str
)
def test_every_path_agrees_with_exact_arithmetic(hardship, seeds):
    statuses = set()
    for seed in seeds:
        problem, *truth = with_truth(hardship, seed)
        for path, run in PATHS.items():
            print(seed, path)
            assert_answer(problem, run(problem), *truth)
        statuses.add(truth[0])
    assert len(statuses) > 1


@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_problems_too_large_for_exact_pivots(hardship):
    """Many small ones side by side, whose optima add up."""
    drawn = (with_truth(hardship, seed) for seed in range(20))
    parts = 4 * [part for part in drawn if part[1] == "optimal"]
    fields = ("c", "row_lower", "row_upper", "lower", "upper")
    c, *bounds = (np.concatenate([getattr(part[0], name) for part in parts]) for name in fields)
    problem = Problem(c, scipy.linalg.block_diag(*(part[0].A for part in parts)), *bounds)
    for path in ("default", "model", "primal", "sparse"):
        result = PATHS[path](problem)
        assert_answer(problem, result, "optimal", sum(part[2] for part in parts), parts[0][3])
        assert "pivot_exactly" not in result.stats.recovery


@pytest.mark.parametrize(
    "step",
    [
        recovery.refine,
        recovery.pivot_exactly,
        recovery.drop_the_scales,
        recovery.try_the_other_method,
        recovery.rescale_by_the_proof,
    ],
    ids=lambda step: step.__name__,
)
def test_each_step_of_recovery_can_finish_a_solve(step, monkeypatch):
    """The first attempt is given up at once, so that the step does all the work."""
    real, statuses = stages.pivot, set()
    monkeypatch.setattr(recovery, "RECOVERY", ((step, 1),))

    def pivot(job, setup):
        if job.recovery.steps:
            return real(job, setup)
        unproved = setup.pivoter.reached(rlugpu.Status.UNBOUNDED)
        unproved.ray = np.ones(unproved.x.size)
        return unproved

    monkeypatch.setattr(stages, "pivot", pivot)
    for seed in range(20):
        problem, *truth = with_truth("tiny_costs", seed)
        result = solve(problem, presolve=False)
        if result.stats.recovery == (step.__name__,):
            assert_answer(problem, result, *truth)
            statuses.add(result.status)
    assert len(statuses) == 3


def test_a_model_follows_far_bounds_as_they_come_to_bind_and_cease_to():
    model = Model(Problem([1, 1], [[1, -1]], 3, None, -1e15, 1e15))
    for costs, objective in (([1, -1], 3), ([-1, 0], -1e15), ([2, -2], 6), ([1, -1], 3)):
        model.set_costs([0, 1], costs)
        assert_answer(model.problem, model.solve(), "optimal", objective)


def test_ranging_ends_at_a_far_bound():
    problem = Problem([3, 7], [[3, 7]], 0.37, 0.37, -1e12, 1e12)
    ends = rlugpu.ranging(problem, solve(problem)).row(0)["lower"]
    assert sorted(map(abs, ends)) in (pytest.approx([3e12] * 2), pytest.approx([7e12] * 2))


@pytest.mark.parametrize("hardship", ["big_m", "spread", "far_bounds"])
def test_an_infeasible_set_is_really_infeasible(hardship):
    found = [rlugpu.iis(hard_problem(hardship, seed)[0]) for seed in range(0, 240, 4)]
    sets = [one.problem for one in found if one.status == "infeasible"]
    assert len(sets) >= 3
    for own in sets:
        dense = Problem(own.c, own.A, own.row_lower, own.row_upper, own.lower, own.upper)
        assert exact_answer(dense)[0] == "infeasible"


@pytest.mark.parametrize("path", PATHS)
def test_no_overflow_escapes(path):
    """With entries from 1e-300 to 1e300, four problems in five still get a certified answer."""
    statuses = Counter()
    for seed in range(25):
        rng = np.random.default_rng(seed)
        table = rng.choice([-1, 0, 1], (5, 4)) * 10.0 ** rng.choice(
            [-300, -150, 0, 0, 150, 300], (5, 4)
        )
        problem = Problem(
            table[0, 1:],
            table[2:, 1:],
            table[2:, 0].clip(max=1e19),
            None,
            table[1, 1:].clip(max=1e19),
        )
        result = PATHS[path](problem, time_limit=60)
        statuses[result.status] += 1
        if result.status == "numerical_error":
            assert "likely cause" in result.message
        else:
            assert rlugpu.verify(problem, result)
    assert statuses["numerical_error"] <= 5
    assert len(statuses.keys() - {"numerical_error"}) == 3


def test_a_numerical_error_names_its_likely_cause():
    """The optimum, 1e400, is no float."""
    A = [[1e-200, -1.0], [0, 1e-200]]
    problem = Problem([-1, 0], A, None, [0, 1], column_names=["flow", "cap"])
    for result in (solve(problem), Model(problem).solve()):
        assert result.status == "numerical_error"
        assert "column cap" in result.message
    assert "likely cause" in rlugpu.linprog(problem.c, A, [0, 1]).message
    batch = rlugpu.solve_batch([[1, 0], [-1, 0]], A, None, [0, 1])
    assert ["likely cause" in result.message for result in batch] == [False, True]


@pytest.mark.parametrize("options", [{}, {"dualize": True}, {"sifting": True}], ids=str)
@pytest.mark.slow
def test_a_model_moves_between_hard_problems(options):
    """Each step takes the bounds or the costs of another problem, or deletes a row and adds it."""
    rng = np.random.default_rng(0)
    kinds = ("far_bounds", "penalties", "tiny_bounds", "tiny_costs")
    for seed in range(4):
        model = Model(hard_problem("far_bounds", seed)[0], **options)
        for step in range(40):
            other, edit = hard_problem(kinds[rng.integers(4)], step)[0], rng.integers(4)
            if edit == 0:
                model.set_costs(slice(None), other.c)
            elif edit == 1:
                model.delete_rows(0)
                model.add_rows(other.A[0], other.row_lower[0], other.row_upper[0])
            else:
                model.set_bounds(slice(None), other.lower, other.upper)
                model.set_row_bounds(slice(None), other.row_lower, other.row_upper)
            print(seed, step, edit)
            problem = model.problem
            unit = min(np.abs(problem.c).max(), 1)
            assert_answer(problem, model.solve(), *exact_answer(problem), unit)


def test_a_limit_that_cuts_a_confirmation_short_gives_no_verdict(monkeypatch):
    def out_of_time(*_):
        raise Stop(rlugpu.Status.TIME_LIMIT)

    problem = CASES["a big M that cancels"]()[0]
    assert solve(problem).stats.recovery[-1] == "confirm"
    monkeypatch.setattr(ExactPivoter, "run", out_of_time)
    assert solve(problem).status == "time_limit"
