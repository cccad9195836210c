import os
import subprocess
import sys
import warnings

import pytest

import rlugpu
from benchmarks.large_sparse import production_plan
from benchmarks.workloads import make
from rlugpu._plan import devices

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


@pytest.mark.parametrize(
    ("change", "device", "cause"),
    [
        ({"devices": 0}, "cuda", "no CUDA device"),
        ({}, "cuda:2", "no cuda:2"),
        ({"free": 100}, "cuda", "out of memory"),
        ({"allocations_left": 0}, "cuda", "out of memory"),
        ({"allocations_left": 25}, "cuda", "out of memory"),
    ],
)
def test_an_unusable_gpu(emulated, change, device, cause):
    vars(emulated.machine).update(change)
    with pytest.raises(rlugpu.DeviceError, match=cause):
        rlugpu.solve(**GAME, device=device, fallback=False)
    with pytest.warns(rlugpu.FallbackWarning, match=cause):
        result = rlugpu.solve(**GAME, device=device)
    assert (result.status, result.device) == ("optimal", "cpu")


def test_memory_runs_out_during_a_solve(emulated):
    def exhaust(_):
        emulated.machine.allocations_left = 0

    whole = rlugpu.solve(**GAME)
    late = whole.iterations - 5
    with pytest.warns(rlugpu.FallbackWarning, match="out of memory"):
        result = rlugpu.solve(
            **GAME, device="cuda", callback=lambda p: p.iteration > late and exhaust(p)
        )
    assert (result.status, result.device) == ("optimal", "cpu")
    assert result.objective == pytest.approx(whole.objective)
    assert late < result.iterations < 1.3 * whole.iterations  # it did not start again


def test_auto_is_silent_and_keeps_small_problems_on_the_cpu(emulated, monkeypatch):
    with warnings.catch_warnings():
        warnings.simplefilter("error", rlugpu.FallbackWarning)
        assert rlugpu.solve(**GAME).device == "cpu"
        monkeypatch.setattr(devices, "GPU_FROM_ENTRIES", 1000)
        assert rlugpu.solve(**GAME).device == "cuda:0"
        emulated.machine.free = 0
        assert rlugpu.solve(**GAME).device == "cpu"


def test_sparse_problems_stay_on_the_cpu(emulated, monkeypatch):
    plan = production_plan(27, 20)
    monkeypatch.setattr(devices, "GPU_FROM_ENTRIES", 1000)
    dense = rlugpu.Problem(plan.c, plan.A.toarray(), plan.row_lower, plan.row_upper)
    assert rlugpu.solve(dense).device == "cpu"
    emulated.machine.free = 10**6
    with pytest.warns(rlugpu.FallbackWarning, match="matrix, held densely, needs"):
        result = rlugpu.solve(plan, device="cuda")
    assert (result.status, result.device, result.stats.factor) == ("optimal", "cpu", "sparse")
    with pytest.raises(rlugpu.DeviceError, match="CPU only"):
        rlugpu.solve(plan, device="cuda", factor="sparse", fallback=False)
