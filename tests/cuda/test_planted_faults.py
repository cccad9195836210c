"""The kernel tests can fail: each fault here, planted in the source, is caught by one of them."""

from functools import partial

import pytest

from rlugpu._backend import devices
from rlugpu._cli import main
from rlugpu._cli.cross_check import KernelCrossCheck
from rlugpu_kernels.cuda import source
from rlugpu_kernels.layout import MOST_BLOCKS
from tests.cuda import comparisons
from tests.cuda.mock.using import forget_devices
from tests.cuda.test_kernels import assert_agree

pytestmark = pytest.mark.slow


def cross_check(name, *arguments):
    def compare(gpu):
        getattr(both := KernelCrossCheck(gpu), name)(*arguments)
        assert_agree(both)

    return compare


def product(*shape):
    return lambda gpu: comparisons.multiply(gpu, *shape)


STRIDE = "item += gridDim.x", "item += 2 * gridDim.x"
PRICING, SOLVE = (
    partial(comparisons.pricing, size=2000),
    cross_check("steps", (31, 33), "primal", "inverse"),
)
FAULTS = {
    "a doubled stride in multiply": (
        "products",
        *STRIDE,
        product(0, 0, 9 * MOST_BLOCKS, 2),
        "Not equal",
    ),
    "a doubled stride in weighted_sums": (
        "sums",
        *STRIDE,
        cross_check("passes", (9 * MOST_BLOCKS, 2)),
        "weighted_sums",
    ),
    "32-bit indices in a product": (
        "products",
        "i * product.pitch",
        "(int)(i * product.pitch)",
        comparisons.far_rows,
        "read out of range",
    ),
    "32-bit indices": (
        "sums",
        "name[(i) * name##_pitch + (j)]",
        "name[(int)((i) * name##_pitch + (j))]",
        comparisons.far_rows,
        "read out of range",
    ),
    "a wrong shuffle mask": (
        "products",
        "ALL_LANES 0xffffffffu",
        "ALL_LANES 0xffffu",
        product(0, 0, 5, 5),
        "mask",
    ),
    "reads out of range": (
        "products",
        "u * sharers < left ? line",
        "true ? line",
        product(1, 0, 5, 5),
        "read out of range",
    ),
    "no fences": ("pricing", "__threadfence();", "", PRICING, "without a fence"),
    "no volatile": (
        "pricing",
        "volatile double* partial",
        "double* partial",
        PRICING,
        "through its cache",
    ),
    "no barrier before a sum": (
        "products",
        "parts[THREAD] = value;\n    __syncthreads();",
        "parts[THREAD] = value;",
        product(1, 0, 40, 90),
        "Not equal",
    ),
    "no barrier after a sum": (
        "products",
        "+ LANE];\n    __syncthreads();",
        "+ LANE];",
        product(1, 0, 40, 90),
        "Not equal",
    ),
    "no barrier after a list": (
        "ratio_tests",
        "size);\n    }\n    __syncthreads();\n    if (all",
        "size);\n    }\n    if (all",
        SOLVE,
        "without a barrier",
    ),
    "a barrier that some skip": (
        "pricing",
        "__threadfence();\n    __syncthreads();",
        "if (THREAD) __syncthreads();",
        PRICING,
        "diverged",
    ),
    "a write out of range": (
        "products",
        "    i64 own_row",
        "    inverse[-1] = 0;\n    i64 own_row",
        SOLVE,
        "wrote out of range",
    ),
    "a kernel that ignores the stop": (
        "queued",
        "if (step->stopped) return;",
        "",
        comparisons.stopped_run,
        "assert",
    ),
}


def plant(monkeypatch, stem, right, wrong):
    """Returns a backend that compiles the faulty source."""
    assert right in source.source(stem, source.Build())

    def faulty(own, build):
        text = source.source(own, build)
        return text.replace(right, wrong) if own == stem else text

    monkeypatch.setattr("rlugpu_kernels.cuda.launch.source", faulty)
    forget_devices()
    from rlugpu._backend.cuda import CudaBackend

    return CudaBackend(0)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(emulated, monkeypatch, fault):
    *change, compare, symptom = FAULTS[fault]
    compare(emulated)
    with pytest.raises(AssertionError, match=symptom):
        compare(plant(monkeypatch, *change))


def test_the_devices_command_names_a_faulty_kernel(mock_driver, monkeypatch, capsys):
    plant(monkeypatch, "feasibility", "upper + margin", "upper + 2 * margin")
    monkeypatch.setattr(devices, "gpu_count", lambda: 1)
    assert main(["devices", "--check"]) == 1
    monkeypatch.undo()
    assert "kernels    cuda:0  WRONG (perturb_bounds is off by" in capsys.readouterr().out
