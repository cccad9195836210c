"""Soft constraints with huge penalties, against optima that are planted in integer data."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from tests.certify.test_hard_numbers import PATHS, assert_answer


def soft_constraints(seed):
    """A degenerate problem whose rows may each be missed, at a price from 1e8 to 1e12.

    A point and duals are drawn first, and the bounds and costs then made to suit them. In every
    third problem some rows cannot be met, and so their duals are the penalties.
    """
    rng = np.random.default_rng(seed)
    m, n = rng.integers(*[(4, 12), (30, 90), (90, 140)][seed // 3 % 3], size=2)
    A = rng.integers(-5, 6, (m, n)) * (rng.random((m, n)) < rng.choice([0.1, 0.5, 1]))
    for lines in (A, A.T):  # dependent rows, and dependent columns
        for k in rng.integers(len(lines), size=len(lines) // 4):
            lines[k] = np.clip(
                rng.integers(-1, 2, 2) @ lines[rng.integers(len(lines), size=2)], -20, 20
            )
    penalties = 10 ** rng.integers(8, 13, m if seed % 2 else 1) * np.ones(m, int)
    missed = rng.integers(1, 4, m) * (rng.random(m) < 0.1 * (seed % 3 == 0))
    x, reduced_costs = rng.integers(-4, 7, n), rng.integers(1, 6, n) * (rng.random(n) < 0.3)
    y = np.where(missed > 0, penalties, rng.integers(1, 6, m) * (rng.random(m) < 0.5))
    c, b, eye = A.T @ y + reduced_costs, A @ x + missed, np.eye(m)
    matrix = np.c_[A, eye, -eye]
    problem = rlugpu.Problem(
        np.r_[c, penalties, penalties],
        sp.csr_array(matrix) if seed % 4 == 0 else matrix,
        b,
        np.where(rng.random(m) < 0.3, b, np.inf),
        np.r_[np.where((reduced_costs > 0) | (rng.random(n) < 0.4), x, -np.inf), np.zeros(2 * m)],
    )
    return problem, int(c @ x + penalties @ missed)


@pytest.mark.parametrize(
    "seeds", [range(9), pytest.param(range(9, 160), marks=pytest.mark.slow)], ids=str
)
def test_the_objective_is_right_and_no_solve_stalls(seeds):
    paths = [name for name in PATHS if name != "revised"]
    for seed in seeds:
        problem, optimum = soft_constraints(seed)
        for path in ("default", paths[seed % len(paths)]):
            print(seed, path)
            result = PATHS[path](problem)
            assert_answer(problem, result, "optimal", optimum)
            assert result.iterations < 20 * sum(problem.shape)
            exactly = sum(map(Fraction.__mul__, *(map(Fraction, v) for v in (problem.c, result.x))))
            assert exactly == pytest.approx(optimum, rel=1e-6, abs=1e-6)


def test_the_certificate_counts_what_a_missed_bound_is_worth():
    """A slack of -1e-13 is within any tolerance, yet at a price of 1e12 it is worth 0.1."""
    problem = rlugpu.Problem([0, 1e12], [[1, 1]], 1000, 1000, lower=[1000, 0], offset=5)
    right = rlugpu.solve(problem)
    assert_answer(problem, right, "optimal", 5)
    x, y = np.array([1000, -1e-13]), np.array([-1e12])
    wrong = replace(right, x=x, row_duals=y, reduced_costs=problem.c - y, objective=4.9)
    assert not rlugpu.verify(problem, wrong)
