import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import rlugpu
from benchmarks.large_sparse import production_plan
from benchmarks.workloads import make
from rlugpu._backend import devices
from tests.cuda.mock import driver
from tests.cuda.mock.using import allow_allocations

GAME = make("matrix_game", size=0.05) | {"factor": "inverse"}
PROGRAM = """
import sys, warnings, rlugpu
from rlugpu._cli import main
warnings.simplefilter("always")
assert rlugpu.solve([1]).device == "cpu" and not sys.modules.get("cupy")
assert [rlugpu.solve([1], device="cuda").device for _ in range(2)] == ["cpu", "cpu"]
try:
    rlugpu.solve([1], device="cuda", fallback=False)
except rlugpu.DeviceError:
    main(["devices"])
"""


@pytest.mark.parametrize("hide_cupy", [True, False])
def test_without_a_gpu_it_warns_once_with_the_cause(hide_cupy):
    if not hide_cupy:
        pytest.importorskip("cupy")
    program = "import sys; sys.modules['cupy'] = None" * hide_cupy + PROGRAM
    run = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | {"CUDA_VISIBLE_DEVICES": ""},
        capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert run.stderr.count("FallbackWarning") == 1
    causes = ["CuPy is not installed"] if hide_cupy else ["NVIDIA driver", "no CUDA device"]
    assert any(cause in run.stderr and cause in run.stdout for cause in causes)


def assert_falls_back(device, cause, start="auto"):
    with pytest.raises(rlugpu.DeviceError, match=cause):
        rlugpu.solve(**GAME, device=device, fallback=False, start=start)
    with pytest.warns(rlugpu.FallbackWarning, match=cause):
        result = rlugpu.solve(**GAME, device=device, start=start)
    assert (result.status, result.device) == ("optimal", "cpu")


@pytest.mark.parametrize(
    ("change", "device", "cause"),
    [({"devices": 0}, "cuda", "no CUDA device"), ({}, "cuda:2", "no cuda:2")],
)
def test_an_absent_gpu(mock_driver, change, device, cause):
    vars(driver.settings).update(change)
    assert_falls_back(device, cause)


@pytest.mark.parametrize("allocations", [0, 25, 60])
def test_a_full_gpu(mock_driver, allocations):
    allow_allocations(allocations)
    assert_falls_back("cuda", "out of memory")


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize(
    ("library", "status"), [("cublas", 1), ("cublas", 3), ("cusolver", 2), ("cusolver", 7)]
)
def test_a_library_without_room_for_its_handle(mock_driver, is_open, library, status):
    from cupy_backends.cuda.libs import cublas, cusolver

    if is_open:
        devices.gpu(0)
    kind = cublas.CUBLASError if library == "cublas" else cusolver.CUSOLVERError
    driver.settings.handle_error = kind(status)
    with ThreadPoolExecutor(1) as pool:  # each thread makes handles of its own
        pool.submit(assert_falls_back, "cuda", "out of memory", "interior").result()
        driver.settings.handle_error = None
        assert pool.submit(rlugpu.solve, **GAME, device="cuda").result().device == "cuda:0"


def test_memory_runs_out_during_a_solve(mock_driver):
    whole = rlugpu.solve(**GAME, device="cpu")
    late = whole.iterations - 5
    with pytest.warns(rlugpu.FallbackWarning, match="out of memory"):
        result = rlugpu.solve(
            **GAME, device="cuda", callback=lambda p: p.iteration > late and allow_allocations(0)
        )
    assert (result.status, result.device) == ("optimal", "cpu")
    assert result.objective == pytest.approx(whole.objective)
    assert late < result.iterations < 1.3 * whole.iterations  # it did not start again


def test_sparse_problems_stay_on_the_cpu(mock_driver):
    import cupy

    plan = production_plan(27, 20)
    devices.gpu(0)
    cupy.get_default_memory_pool().free_all_blocks()
    driver.settings.memory = (
        sum(driver.allocated.values()) - cupy.get_default_memory_pool().free_bytes() + 10**6
    )
    with pytest.warns(rlugpu.FallbackWarning, match="matrix, held densely, needs"):
        result = rlugpu.solve(plan, device="cuda")
    assert (result.status, result.device, result.stats.factor) == ("optimal", "cpu", "sparse")
    with pytest.raises(rlugpu.DeviceError, match="CPU only"):
        rlugpu.solve(plan, device="cuda", factor="sparse", fallback=False)
