"""What the host asks of the device, by count."""

import numpy as np
import pytest

import rlugpu
from benchmarks import batches
from benchmarks.pivot_profile import counted_traffic
from benchmarks.workloads import make
from rlugpu_kernels.layout import LONGEST_QUEUE
from tests.cuda.mock import driver
from tests.cuda.traffic import counting

ON_GPU = {"device": "cuda", "fallback": False}
pytestmark = pytest.mark.usefixtures("mock_driver")


@pytest.fixture(autouse=True)
def opened(gpu):
    """So that its first use is not counted."""


@pytest.mark.parametrize(
    ("family", "size", "method"),
    [("matrix_game", 0.25, "dual"), ("resource_packing", 0.15, "primal")],
)
def test_a_whole_solve_waits_once_in_five_pivots_at_most(family, size, method):
    with counting() as counts:
        result = rlugpu.solve(**make(family, size=size), method=method, **ON_GPU)
    assert result.iterations > 200
    assert counts["waits"] <= 0.2 * result.iterations
    assert counts["launches"] <= 9 * (result.iterations + 2 * LONGEST_QUEUE) + 200


@pytest.mark.parametrize("factor", ["inverse", "lu", "eta"])
def test_a_callback_or_another_factor_takes_a_few_waits_a_pivot(factor):
    seen = []
    with counting() as counts:
        result = rlugpu.solve(
            **make("matrix_game", size=0.1),
            factor=factor,
            callback=lambda p: seen.append(p.iteration),
            **ON_GPU,
        )
    assert seen == list(range(1, result.iterations + 1))
    assert counts["waits"] <= (1 if factor == "inverse" else 2) * result.iterations + 40


def test_an_interior_iteration_takes_a_few_waits_and_moves_no_vector():
    problem, counted = make("minimax_fit", size=0.1), []
    for limit in (2, 5):
        with counting() as counts:
            rlugpu.solve(**problem, start="interior", iteration_limit=limit, **ON_GPU)
        counted.append(counts)
    assert 0 < counted[1]["waits"] - counted[0]["waits"] <= 3 * 4
    assert counted[1]["bytes"] - counted[0]["bytes"] < problem["b_ub"].nbytes


@pytest.mark.parametrize("order", "CF")
def test_an_upload_leaves_no_copy_pinned(gpu, order):
    A, before = (
        np.asarray(np.random.default_rng(0).random((1500, 900)), order=order),
        sum(driver.pinned.values()),
    )
    np.testing.assert_array_equal(gpu.download(gpu.upload(A)), A)
    np.testing.assert_array_equal(gpu.download(gpu.upload(A[::2])), A[::2])
    rlugpu.solve(-np.ones(900), A, np.ones(1500), iteration_limit=0, start="slack", **ON_GPU)
    assert sum(driver.pinned.values()) - before < A.nbytes / 10


def test_an_addition_uploads_only_itself():
    rng = np.random.default_rng(0)
    problem = rlugpu.Problem(np.ones(300), rng.random((300, 300)), row_upper=1)
    model = rlugpu.Model(problem, **ON_GPU)
    model.solve()
    with counting() as counts:
        model.add_rows(rng.random(300), upper=1)
    assert counts["bytes"] == 8 * 300
    with counting() as counts:
        assert model.solve().device == "cuda:0"
    assert counts["bytes"] < problem.A.nbytes / 2


def test_a_dlpack_matrix_on_the_second_device_stays_there(emulated):
    import cupy

    with cupy.cuda.Device(1):
        A = cupy.asarray(np.random.default_rng(0).random((400, 400)))

    class Tensor:
        __dlpack_device__, __dlpack__ = A.__dlpack_device__, A.__dlpack__

    with counting() as counts:
        result = rlugpu.solve(-np.ones(400), Tensor(), np.ones(400), iteration_limit=3)
    assert (result.device, result.iterations, cupy.cuda.Device().id) == ("cuda:1", 3, 0)
    assert counts["bytes"] < A.nbytes / 2
    assert rlugpu.solve([1], device="cuda:1").device == "cuda:1"


def test_a_batch_on_the_device_sends_only_its_statuses_and_objectives(gpu):
    host = batches.make(300, 10, 5)
    c, A, b = map(gpu.upload, host)
    with counting() as counts:
        result = rlugpu.solve_batch(c, A, row_upper=b, upper=10)
    assert (result.device, type(result.x), result.stats.full_solves) == ("cuda:0", type(A), 0)
    assert counts["bytes"] <= 300 * 8 * (10 + 5 + 3) + 1000
    np.testing.assert_allclose(result.objective, batches.batch_on(device="cpu")(*host))


def test_a_batch_travels_while_the_one_before_is_solved(mock_driver, monkeypatch):
    monkeypatch.setattr("rlugpu._batch.stacked._GPU_CHUNK", 126 * 10)
    host, mock_driver.traced = batches.make(40, 10, 5), 0
    found = batches.batch_on(**ON_GPU)(*host)
    trace = [tuple(call) for call in mock_driver.trace[: mock_driver.traced]]
    np.testing.assert_allclose(found, batches.batch_on(device="cpu")(*host))
    under_way, overlapped = set(), 0
    for kind, stream in trace:
        overlapped += kind == driver.LAUNCH and bool(under_way - {stream})
        if kind in (driver.LAUNCH, driver.WAIT):
            (under_way.add if kind == driver.LAUNCH else under_way.discard)(stream)
    assert overlapped == 2 * 3  # both kernels of each chunk but the first


def test_the_harness_reports_the_counts():
    (counts,) = counted_traffic().values()
    assert counts["waits"] <= 0.2 < counts["host microseconds"]
