import numpy as np
import pytest
import scipy.sparse as sp

pulp = pytest.importorskip("pulp")

from rlugpu.plugins.pulp import RLUGPU
from tests.plugins.models import in_pulp
from tests.reference import highs, random_problem

theirs = pytest.importorskip(
    f"pulp.tests.{'test_pulp' if pulp.__version__ < '4' else 'solver_common'}"
)


class _SkippingIntegerModels(RLUGPU):
    def actualSolve(self, lp, **options):
        if self.mip and lp.isMIP():
            pytest.skip("an integer model")
        return super().actualSolve(lp, **options)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
class TestPulpsOwnTests(theirs.BaseSolverTest.PuLPTest):
    solveInst = _SkippingIntegerModels

    @pytest.fixture(autouse=True)
    def _in_a_folder_of_its_own(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)


def constraints(lp):
    return list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())


def status_of(outcome):
    """Version 4 returns statistics, and the others a number."""
    return outcome.status.name if hasattr(outcome, "status") else pulp.LpStatus[outcome]


def test_statuses_and_duals_in_either_sense():
    seen = set()
    for seed in range(60):
        problem = random_problem("loose" if seed % 3 else "plain", seed)[0]
        (lp, x, rows), (status, objective) = in_pulp(problem), highs(problem)
        seen.add(status)
        assert status_of(lp.solve(RLUGPU())).lower() == status
        if status == "optimal":
            assert pulp.value(lp.objective) == pytest.approx(objective)
            y = np.bincount(rows, [row.pi for row in constraints(lp)], problem.shape[0])
            reduced = problem.c - sp.csr_array(problem.A).T @ y
            assert [v.dj or 0 for v in x] == pytest.approx(reduced, abs=1e-8)
            sign = -1 if problem.maximize else 1
            assert all(sign * row.sense * row.pi >= -1e-9 for row in constraints(lp))
            assert all(row.sense * row.slack <= 1e-9 for row in constraints(lp))
    assert len(seen) == 3


def test_warm_starts_options_and_integers():
    lp, solver = pulp.LpProblem("lp", pulp.LpMaximize), RLUGPU(device="cpu")
    new = getattr(lp, "add_variable", pulp.LpVariable)
    x, y = new("x", 0), new("y", 0)
    lp += 3 * x + 2 * y
    lp += 2 * x + y <= 10.5
    lp += x + y <= 8
    assert status_of(lp.solve(RLUGPU(iteration_limit=0))) in ("Not Solved", "IterationLimit")
    assert status_of(lp.solve(interior := RLUGPU(start="interior"))) == "Optimal"
    assert interior.result.stats.interior_iterations > 0
    lp.solve(solver)
    lp += x <= 100
    lp.solve(solver)
    assert (solver.result.iterations, x.value()) == (0, pytest.approx(2.5))
    lp += new("k", 0, 9, cat="Integer") - x == 0
    with pytest.raises(pulp.PulpSolverError, match="mip=False"):
        lp.solve(solver)
    assert status_of(lp.solve(RLUGPU(mip=False))) == "Optimal"
