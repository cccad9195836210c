"""LPs that real packages build, with HiGHS's answers, which are good to 1e-6."""

import pytest

import rlugpu
from benchmarks import real_models
from tests.reference import REAL

ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="absent; set RLUGPU_TEST_REAL"))
CASES = (
    [pytest.param(row, id=row["name"]) for row in real_models.index(REAL)] if REAL.exists() else []
)


@pytest.mark.parametrize("row", CASES or [ABSENT])
@pytest.mark.parametrize("start", ["auto", "interior"])
@pytest.mark.sampled(3)
def test_cold_and_from_the_basis(row, start):
    problem = real_models.load(REAL, row["name"])
    result = rlugpu.solve(problem, start=start, threads=1)
    assert result.status == row["status"]
    assert rlugpu.verify(problem, result)
    if result.status == "optimal":
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-6, abs=1e-6)
        again = rlugpu.solve(problem, basis=result.basis, threads=1)
        assert (again.status, again.iterations) == ("optimal", 0)
