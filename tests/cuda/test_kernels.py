"""Each CUDA kernel beside its numba twin, as NVRTC compiles it and under the emulator's checks."""

import numpy as np
import pytest

from rlugpu._backend.cpu import CPU
from rlugpu._cli.cross_check import AGREEMENT, KernelCrossCheck
from rlugpu_kernels.cuda.source import BLOCK, WARP, kernel_files
from rlugpu_kernels.layout import ENTRIES, MOST_BLOCKS, Step, padded
from tests.cuda import comparisons
from tests.factor.test_factors import follow_random_pivots

pytestmark = pytest.mark.slow


def assert_agree(cross_check):
    assert {name: off for name, off in cross_check.errors.items() if off > AGREEMENT} == {}


def test_the_check_covers_every_kernel(either):
    cross_check = KernelCrossCheck(either)
    for compare in cross_check.comparisons():
        compare()
    assert cross_check.errors.keys() >= kernel_files().keys()
    assert_agree(cross_check)


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("factor", ["inverse", "lu", "eta"])
@pytest.mark.parametrize("shape", [(31, 33), (65, 32), (255, 257), (1100, 20), (20, 1100)], ids=str)
def test_twins_agree(either, shape, method, factor):
    cross_check = KernelCrossCheck(either)
    cross_check.steps(shape, method, factor, 3 if max(shape) < 100 else 41)
    assert cross_check.errors.keys() >= {f"update_{factor}", f"{method}_ratio_test"}
    assert_agree(cross_check)


@pytest.mark.parametrize("name", ["inverse", "lu", "eta"])
@pytest.mark.parametrize(("size", "pivots"), [(2, 40), (66, 60), (530, 25)])
def test_the_four_updates(either, name, size, pivots):
    assert len(follow_random_pivots(either, name, size, pivots, seed=size)) == 4


@pytest.mark.parametrize("transposed", [0, 1])
@pytest.mark.parametrize(
    ("first", "last", "depth"),
    [(0, 0, 5), (3, 9, 0), (37, 101, 700), (0, 3, 70_000), (5, WARP * MOST_BLOCKS + 77, 3)],
)
def test_products_of_every_shape(either, transposed, first, last, depth):
    comparisons.multiply(either, transposed, first, last, depth)


def test_indices_beyond_32_bits(either):
    comparisons.far_rows(either)


@pytest.mark.parametrize("dual", [True, False])
@pytest.mark.parametrize("size", [0, 1, 255, 256, 257, 3000, BLOCK * BLOCK + 5])
def test_ratio_tests_with_ties_and_long_steps(either, size, dual):
    passed = [
        comparisons.ratio_test(either, size, dual, seed)
        for seed in range(4 + 40_000 // (size + 3000))
    ]
    assert size < 255 or max(passed) > 0


def test_kernels_that_stride_beyond_the_cap_on_blocks(either):
    cross_check, size = KernelCrossCheck(either), BLOCK * MOST_BLOCKS + 300
    cross_check.passes((size // 100, 100))
    assert_agree(cross_check)
    comparisons.pricing(either, size)
    rng, p = np.random.default_rng(0), 1500
    inverse, vectors = rng.random((p + 1, padded(p + 1))), rng.random((3, 3, padded(p + 1)))
    there = either.upload(inverse), *map(either.upload, vectors)
    for kernels, (W, row, column, spare), thread_pool in (
        (either.kernels, there, either.thread_pool(1)),
        (CPU.kernels, (inverse, *vectors), CPU.thread_pool(1)),
    ):
        kernels.update_inverse(W, row, column, p, p, p, 0.5, spare, thread_pool.job_buffer)
    np.testing.assert_allclose(
        either.download(there[0])[:, : p + 1], inverse[:, : p + 1], atol=1e-12
    )


def test_a_stopped_run_changes_nothing(either):
    comparisons.stopped_run(either)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda A, x: (A.astype(np.float32), x),
        lambda A, x: (A[:, ::2], x),
        lambda A, x: (A, x.get()),
        lambda A, x: (A[0], x),
    ],
)
def test_a_launch_refuses_arguments_of_another_kind(gpu, spoil):
    A, x = spoil(gpu.xp.zeros((4, 4)), gpu.xp.zeros(4))
    with pytest.raises(TypeError, match="weighted_sums takes"):
        gpu.kernels.weighted_sums(
            A, False, ENTRIES, x, gpu.xp.zeros(4), 4, 2, gpu.thread_pool(1).job_buffer
        )


def test_the_record_travels_both_ways(gpu):
    sent, received = Step(m=3, p=2**40, pivot=-0.5, dual_infeasibility=7.0), Step()
    gpu.send(sent, record := gpu.new_record(received))
    gpu.receive(received, record)
    assert bytes(received) == bytes(sent)
