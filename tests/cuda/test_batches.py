"""Batches, solved and certified on the device."""

import numpy as np
import pytest

import rlugpu
from benchmarks import batches
from rlugpu._backend.cpu import CPU, small_scratch
from rlugpu._lp.options import DEFAULTS
from rlugpu._solver.short_path import stack_tolerances
from rlugpu_kernels.cuda.source import Build
from rlugpu_kernels.layout import UNSOLVED
from rlugpu_kernels.small import small
from rlugpu_kernels.small.small_proofs import certify_small
from tests.batch.comparisons import check_batch, mixed_batch
from tests.cuda.mock.using import allow_allocations
from tests.hard_problems import HARDSHIPS, hard_problem

pytestmark = pytest.mark.slow

ON_GPU = {"device": "cuda", "fallback": False}
FIELDS = ("A", "c", "lower", "upper", "row_lower", "row_upper")


@pytest.mark.parametrize(
    ("count", "m", "n", "seed", "shared", "threads"),
    [
        (60, 10, 5, 0, (), 32),
        (60, 6, 9, 1, ("A",), 32),
        (6, 40, 20, 2, (), 32),
        (3, 50, 40, 2, (), 256),
        (3, 300, 14, 2, (), 256),
        (3, 4, 270, 2, ("c",), 256),
    ],
)
def test_every_size_of_block(either, count, m, n, seed, shared, threads):
    from rlugpu_kernels.cuda.batches import build_for

    batch = mixed_batch(count, m, n, seed, shared)
    result = check_batch(batch, maximize=m == 6, **ON_GPU)
    assert (result.device, result.stats.full_solves) == ("cuda:0", 0)
    assert build_for(m, n).threads == threads
    assert count < 60 or len(set(result.status)) == 3
    if seed == 0:  # no ties, so the twins make the same pivots
        assert result.iterations.tolist() == rlugpu.solve_batch(**batch).iterations.tolist()


def test_more_problems_than_blocks(gpu):
    batch = mixed_batch(9000, 3, 2, 0)
    result, expected = (rlugpu.solve_batch(**batch, device=device) for device in ("cuda", "cpu"))
    assert result.status.tolist() == expected.status.tolist()
    np.testing.assert_allclose(result.objective, expected.objective, 1e-9, 1e-12)


def hard_stack(hardship, count):
    problems = [hard_problem(hardship, seed)[0] for seed in range(count)]
    return [np.array([getattr(problem, name) for problem in problems]) for name in FIELDS]


@pytest.mark.parametrize("spoil", [0, 1e-15, 1e-12, 1e-9, 1e-8, 1e-6, 1.0, np.nan, "verdict"])
@pytest.mark.parametrize("hardship", [*HARDSHIPS, "none"])
def test_both_certificates_pass_the_same_answers(gpu, hardship, spoil):
    count, (m, n), rng = 150, (4, 3), np.random.default_rng(0)
    if hardship == "none":
        stack = [mixed_batch(count, m, n, 0)[name] for name in FIELDS]
    else:
        stack = hard_stack(hardship, count)
    values, rays, marks = *np.zeros((2, count, m + n)), np.zeros((count, m + n + 2), np.int64)
    small.solve_small(*stack, 1.0, *small_scratch(m, n), values, rays, marks)
    solved = marks[:, -2] != UNSOLVED
    if spoil == "verdict":
        marks[solved, -2] = (marks[solved, -2] + rng.integers(1, 3, solved.sum())) % 3
    else:
        for array in (values, rays):
            changed = rng.random(array.shape) < 0.2
            array[changed] += (spoil * rng.standard_normal(array.shape) * (abs(array) + 1e-3))[
                changed
            ]
    how, derived = (1.0, *stack_tolerances(DEFAULTS)), np.zeros((count, m + n + 1))
    there = [gpu.upload(a.reshape(count, -1)) for a in (*stack, values, rays, marks, derived)]
    certify = gpu.kernels.built("certify_small", Build(32, 16))
    certify(*there[:6], *how, gpu.xp.zeros((7, 5 * (m + n))), *there[6:], count, m, n, blocks=7)
    certify_small(*stack, *how, np.zeros((5, m)), np.zeros((5, n)), values, rays, marks, derived)
    passed = marks[:, -2] != UNSOLVED
    assert gpu.download(there[8])[:, -2].tolist() == marks[:, -2].tolist()
    sizes = 1 + np.abs(stack[0]).max(axis=(1, 2)) * np.abs(np.nan_to_num(values)).max(axis=1)
    found, expected = (a[passed] / sizes[passed, None] for a in (gpu.download(there[9]), derived))
    np.testing.assert_allclose(found, expected, 1e-9, 1e-12)
    if hardship == "none":
        assert passed.all() if spoil == 0 else spoil == 1e-15 or not passed.all()


def test_device_arrays_stay_there_also_for_the_full_solver(gpu):
    A, c, lower, upper, row_lower, row_upper = hard_stack("big_m", 24)
    host = {
        "c": c.reshape(4, 6, 3),
        "A": A.reshape(4, 6, 4, 3),
        "lower": lower[0],
        "upper": upper[:6],
    }
    host |= {"row_lower": row_lower.reshape(4, 6, 4), "offset": np.arange(6.0)}
    host |= {"row_upper": np.minimum(row_upper, 1e30).reshape(4, 6, 4)}
    expected = rlugpu.solve_batch(**host)
    assert 0 < expected.stats.full_solves < 24
    for device in ("auto", "cpu"):
        result = rlugpu.solve_batch(**{k: gpu.upload(a) for k, a in host.items()}, device=device)
        assert result.status.tolist() == expected.status.tolist()
        np.testing.assert_allclose(result.objective, expected.objective)
        optimal = result.status == "optimal"
        np.testing.assert_allclose(gpu.download(result.x)[optimal], expected.x[optimal], atol=1e-9)


def test_a_bad_member_on_the_device_is_named(gpu):
    A = np.ones((5, 2, 2), np.float32)
    assert rlugpu.solve_batch([1, 1], gpu.upload(A), row_lower=1).objective.tolist() == [1] * 5
    A[3, 1, 0] = np.nan
    with pytest.raises(rlugpu.InputError, match=r"problem 3: A\[3, 1, 0\] is nan"):
        rlugpu.solve_batch([1, 1], gpu.upload(A))


@pytest.mark.parametrize("shape", [(0, 2), (2, 0), (0, 0)])
def test_empty_members(gpu, shape):
    for A in (np.ones((3, *shape)), gpu.upload(np.ones((3, *shape)))):
        result = rlugpu.solve_batch(np.ones(shape[1]), A, row_upper=1, lower=1, **ON_GPU)
        assert result.objective.tolist() == [shape[1]] * 3


def test_a_full_gpu_leaves_the_batch_to_the_cpu(mock_driver, gpu):
    allow_allocations(3)
    with pytest.warns(rlugpu.FallbackWarning, match="out of memory"):
        assert check_batch(mixed_batch(9, 4, 3, 0), device="cuda").device == CPU.name


def test_problems_that_share_a_matrix_share_a_basis(gpu):
    c, A, b = (part[0] for part in batches.make(1, 40, 20))
    sides = b + 0.01 * np.random.default_rng(0).random((40, 40))
    stacked, shared = (
        rlugpu.solve_batch(c, matrices, row_upper=sides, upper=10, **ON_GPU)
        for matrices in (np.tile(A, (40, 1, 1)), A)
    )
    assert shared.iterations.mean() < stacked.iterations.mean() / 3
    assert shared.objective == pytest.approx(stacked.objective)
