"""``verify`` rejects answers that are subtly wrong, at every scale."""

from dataclasses import replace

import numpy as np
import pytest

import rlugpu
from rlugpu import Problem, solve
from tests.hard_problems import HARDSHIPS, hard_problem

INF = np.inf


def claim(problem, status, x=None, y=None, ray=None):
    """A result whose fields agree with each other."""
    m, n = problem.shape
    x, y = (
        np.zeros(n) if x is None else np.array(x, float),
        np.zeros(m) if y is None else np.array(y, float),
    )
    derived = problem.A @ x, y, problem.c - y @ problem.A
    ray = None if ray is None else np.array(ray, float)
    return rlugpu.Result(status, problem.c @ x, x, *derived, None, ray, 0, "cpu", rlugpu.Stats())


@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_the_optimum_of_a_neighbour_is_rejected(hardship):
    """A neighbour has one other cost or one bound less, and clearly another objective."""
    rejected = 0
    for seed in range(60):
        problem, unit = hard_problem(hardship, seed)
        right, (m, n) = solve(problem), problem.shape
        given = {
            name: getattr(problem, name)
            for name in ("c", "A", "row_lower", "row_upper", "lower", "upper")
        }
        changes = [{"c": problem.c * (1 - 2 * np.eye(n)[j])} for j in range(n)]
        changes += [
            {"row_upper": np.where(np.arange(m) == i, INF, problem.row_upper)} for i in range(m)
        ]
        for change in changes if right.status in ("optimal", "unbounded") else []:
            other = solve(Problem(**given | change))
            if other.status != "optimal":
                continue
            wrong = claim(problem, "optimal", other.x, other.row_duals)
            blur = 1e-14 * np.abs(problem.c) @ np.abs(other.x)
            worse = (
                wrong.objective - right.objective > 1e-5 * max(abs(wrong.objective), unit) + blur
            )
            # Beside a big M, a point within the tolerance can be better than the optimum.
            better = (
                wrong.objective < right.objective - 1e-3 * max(abs(wrong.objective), unit) - blur
            )
            if worse or (better and hardship not in ("big_m", "spread")):
                assert not rlugpu.verify(problem, wrong), (seed, change)
                rejected += 1
    assert rejected > 20


@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_a_slightly_wrong_objective_is_rejected(hardship):
    for seed in range(30):
        problem, unit = hard_problem(hardship, seed)
        if (right := solve(problem)).status == "optimal":
            off = 1e-5 * max(abs(right.objective), unit) + 1e-14 * np.abs(problem.c) @ np.abs(
                right.x
            )
            assert rlugpu.verify(problem, right)
            assert not rlugpu.verify(problem, replace(right, objective=right.objective + off))


FALSE_CLAIMS = {
    "a gap hidden by a far bound": (
        Problem([4, -2], [[-2, 1]], 0, 7, 0, 1e19),
        "optimal",
        {"x": [5e18, 1e19], "y": [-2]},
    ),
    "a conflict hidden by a wide box": (
        Problem([0, 0], [[1, -1]] * 2, [0.01, -INF], [INF, 0], -1e9, 1e9),
        "optimal",
        {"x": [1e9, 1e9]},
    ),
    "a violation in small units": (Problem([1], [[1]], 2e-9), "optimal", {"x": [1e-9]}),
    "a violation of a small row": (
        Problem([0, 1], [[1e-12, 0], [0, 1]], [2e-12, 1]),
        "optimal",
        {"x": [1, 1], "y": [0, 1]},
    ),
    "a reduced cost that is all of its terms": (
        Problem([1, 0], [[1e8, -3e-7]], -1e8, 0, None, [INF, 0]),
        "optimal",
        {"x": [-1, 0], "y": [1e-8]},
    ),
    "a tiny cost with a lot of room": (Problem([1, -1e-9], upper=1e7), "optimal", {"x": [0, 0]}),
    "a wrong sign on a large row": (
        Problem([-1e-7], [[1e7]], 0, INF, 0, 1e7),
        "optimal",
        {"x": [0], "y": [-1e-14]},
    ),
    "a small cost beside penalties": (
        Problem([1e12 - 1, 1e12], [[1, 1]], 0, 0, [0, -1], [1, 0]),
        "optimal",
        {"x": [0, 0], "y": [1e12]},
    ),
    "a ray across a big M": (
        Problem([0, 0, -1], [[1e12, -1e12, 1], [1, -1, 0]], [-INF, 0], [1, 0]),
        "unbounded",
        {"ray": [1, 1, 1]},
    ),
    "a ray between rows that meet": (
        Problem([-1, 0], [[1, -1], [2.0**-40 - 1, 1]], None, [1, 0]),
        "unbounded",
        {"ray": [1, 1]},
    ),
    "a ray from an infeasible point": (
        Problem([-1, 0], [[0, 1]], 1e-9),
        "unbounded",
        {"ray": [1, 0]},
    ),
    "multipliers that nearly cancel": (
        Problem([0, 0], [[1, -1], [1, -1 - 2.0**-40]], [1, -INF], [INF, 0]),
        "infeasible",
        {"ray": [1, -1]},
    ),
    "a conflict that is noise": (
        Problem([0], [[1], [1]], [1 + 1e-9, -INF], [INF, 1]),
        "infeasible",
        {"ray": [1, -1]},
    ),
    "bounds crossed by an ulp": (
        Problem([0], lower=0.1 + 0.2, upper=0.3),
        "infeasible",
        {"ray": []},
    ),
}


@pytest.mark.parametrize("name", FALSE_CLAIMS)
def test_a_false_claim_is_rejected(name):
    problem, status, fields = FALSE_CLAIMS[name]
    assert not rlugpu.verify(problem, claim(problem, status, **fields))
    assert rlugpu.verify(problem, solve(problem))
