"""The exact simplex of the base install, on Python's own fractions."""

import subprocess
import sys

import numpy as np
import pytest

from rlugpu._exact.bareiss import Bareiss
from tests.reference import ROOT

PROGRAM = """
import sys
sys.modules["flint"] = None
import rlugpu
from rlugpu._exact.numbers import HAS_FLINT
from tests.certify.test_hard_numbers import assert_answer, with_truth
from tests.hard_problems import HARDSHIPS
assert not HAS_FLINT
confirmed = 0
for hardship in HARDSHIPS:
    for seed in range(12):
        problem, *truth = with_truth(hardship, seed)
        assert_answer(problem, result := rlugpu.solve(problem), *truth)
        confirmed += "confirm" in result.stats.recovery
print(confirmed)
"""


@pytest.mark.parametrize("seed", range(60))
def test_bareiss_solves_or_finds_a_regular_part(seed):
    rng = np.random.default_rng(seed)
    m = rng.integers(1, 7)
    matrix = rng.integers(-2, 3, (m, m + (seed % 5 == 0))) * (rng.random((m, 1)) < 0.95)
    system, rank = Bareiss(matrix.tolist(), lambda: None), np.linalg.matrix_rank(matrix)
    assert system.is_nonsingular == (rank == max(matrix.shape))
    rows, columns = system.independent()
    assert len(rows) == len(columns) == rank
    assert rank == 0 or np.linalg.matrix_rank(matrix[np.ix_(rows, columns)]) == rank
    for transposed in (False, True) if system.is_nonsingular else ():
        rhs = rng.integers(-9, 9, m)
        numerators, denominator = system.solve(rhs.tolist(), transposed)
        assert denominator
        assert np.array_equal((matrix.T if transposed else matrix) @ numerators, denominator * rhs)


def test_doubtful_answers_are_confirmed_exactly():
    assert int(subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=ROOT)) > 5
