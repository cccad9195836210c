"""Where ``device="auto"`` solves. A limit of no pivots shows the choice without the work."""

import numpy as np
import pytest

import rlugpu
from benchmarks.large_sparse import production_plan
from benchmarks.solvers import as_problem
from benchmarks.workloads import _smallest_worst_residual, make
from rlugpu._backend import devices
from rlugpu._solver import device_work
from rlugpu._solver.device_work import compare_batch, compare_solve
from tests.batch.comparisons import mixed_batch
from tests.cuda.mock import driver
from tests.cuda.mock.using import allow_allocations

pytestmark = [pytest.mark.filterwarnings("error::rlugpu.FallbackWarning"), pytest.mark.slow]


def chosen(problem, **options):
    return rlugpu.solve(**problem, iteration_limit=0, **options).device


def test_a_tall_fit_that_sifting_solves_stays_on_the_cpu(mock_driver):
    rng = np.random.default_rng(0)
    fit = _smallest_worst_residual(rng.standard_normal((100_000, 25)), rng.standard_normal(100_000))
    devices.gpu(0)
    choice = rlugpu.solve(**fit).stats.plan["device"]
    assert (choice.value, "estimated" in choice.reason) == ("cpu", True)


def test_the_start_up_counts_until_it_is_paid(mock_driver):
    game = make("matrix_game", size=2)
    assert (chosen(game), devices.has_started()) == ("cpu", False)
    devices.gpu(0)
    assert chosen(game) == "cuda:0"
    assert rlugpu.Model(as_problem(game)).solve(iteration_limit=0).device == "cuda:0"
    assert chosen(game, factor="lu") == chosen(make("matrix_game", size=0.5)) == "cpu"
    assert chosen({"problem": production_plan(100, 20)}) == "cpu"


def test_without_a_gpu_it_says_nothing(mock_driver, monkeypatch):
    monkeypatch.setattr(device_work, "_START_UP", 0)
    driver.settings.devices = 0
    assert chosen(make("matrix_game", size=2)) == "cpu"


@pytest.mark.parametrize("allocations", [3, 60, np.inf])
def test_it_goes_on_from_presolve_and_returns_if_memory_runs_out(
    mock_driver, monkeypatch, allocations
):
    problem = make("quantile_regression", size=0.04)
    expected = rlugpu.solve(**problem)
    monkeypatch.setattr("rlugpu._solver.device_rules._GPU_FROM_ENTRIES", 0)
    monkeypatch.setattr(device_work, "_MARGIN", 0)
    devices.gpu(0)
    allow_allocations(min(allocations, 10**9))
    result = rlugpu.solve(**problem, start="interior")
    assert (result.device, result.stats.dualized) == (
        "cpu" if allocations < np.inf else "cuda:0",
        True,
    )
    assert result.objective == pytest.approx(expected.objective)


def test_only_long_work_repays_the_start_up():
    assert compare_solve((6000, 6000), False, "auto", has_started=False).gpu_pays
    assert not compare_solve((2_000_000, 50), True, "auto", has_started=False).gpu_pays
    assert compare_batch(1_000_000, (40, 20), 2, has_started=False).gpu_pays
    assert not compare_batch(1_000_000, (10, 5), 2, has_started=False).gpu_pays
    assert not compare_batch(1_000_000, (10, 5), 64, has_started=True).gpu_pays


def test_a_batch(mock_driver):
    devices.gpu(0)
    for count, device in ((10, "cpu"), (250, "cuda:0")):
        assert rlugpu.solve_batch(**mixed_batch(count, 40, 20, 0), threads=1).device == device
