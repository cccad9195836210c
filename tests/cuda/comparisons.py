"""Single kernels on made-up arguments, for cases that solves of a testable size do not reach."""

import numpy as np
import pytest

from rlugpu._backend.cpu import CPU
from rlugpu._cli.cross_check import KernelCrossCheck, _slack_tableau
from rlugpu_kernels import layout as at


def multiply(gpu, transposed, first, last, depth):
    """The arrays have no spare entries, so that the emulator sees any stray read."""
    rng = np.random.default_rng(0)
    M, x, base = (rng.standard_normal(shape) for shape in ((last, depth), (3, depth), (3, last)))
    matrix, out = gpu.upload(M.T.copy() if transposed else M), gpu.upload(base)
    gpu.kernels.multiply(
        matrix,
        transposed,
        first,
        last,
        depth,
        -1,
        gpu.upload(x),
        out,
        out,
        3,
        out,
        gpu.thread_pool(1).job_buffer,
    )
    base[:, first:] -= x @ M[first:].T
    np.testing.assert_allclose(gpu.download(out), base, atol=1e-10)


def far_rows(gpu):
    """The last row starts beyond 2**31 entries. Only the pages that are touched take memory."""
    pitch, A = 2**30 + 8, np.arange(12.0).reshape(3, 4)
    try:
        gpu.check_room(8 * 3 * pitch, "the test")
    except MemoryError as error:
        pytest.skip(str(error))
    matrix, ones = gpu.xp.empty((3, pitch))[:, :4], gpu.upload(np.ones((1, 4)))
    for i in range(3):
        matrix[i] = gpu.upload(A[i])
    for transposed, M in enumerate((A, A.T)):
        (size, depth), out, job_buffer = (
            M.shape,
            gpu.xp.zeros((1, 4)),
            gpu.thread_pool(1).job_buffer,
        )
        gpu.kernels.multiply(
            matrix, transposed, 0, size, depth, 1, ones, out, out, 1, out, job_buffer
        )
        gpu.kernels.weighted_sums(
            matrix, transposed, at.MAGNITUDES, ones[0], out[0], size, depth, job_buffer
        )
        gpu.kernels.accurate_sums(matrix, transposed, ones[0], out[0], gpu.xp.zeros(4), size, depth)
        assert gpu.download(out)[0, :size].tolist() == (3 * M.sum(axis=1)).tolist()
    gpu.gather(
        matrix,
        False,
        np.array([2, 0]),
        np.arange(4),
        np.ones(2),
        np.ones(4),
        out := gpu.xp.zeros((2, 4)),
    )
    assert gpu.download(out).tolist() == A[[2, 0]].tolist()
    gpu.kernels.update_inverse(matrix, ones, ones, 3, 0, 3, 1.0, ones, job_buffer)
    assert gpu.download(matrix[2])[:3].tolist() == [7, 8, 9]
    del matrix
    gpu.xp.get_default_memory_pool().free_all_blocks()


def _on_both(gpu, name, step, *arrays):
    """Each device's record and arrays after a kernel whose record comes last, or second."""
    results = []
    for backend in (gpu, CPU):
        own, copies = at.Step.from_buffer_copy(step), [backend.upload(a.copy()) for a in arrays]
        given = [*copies, record := backend.new_record(own)]
        getattr(backend.kernels, name)(
            *(given if "ratio" in name else [given[0], record, given[1]])
        )
        backend.receive(own, record)
        results.append((own, [backend.download(copy) for copy in copies]))
    assert bytes(results[0][0]) == bytes(results[1][0])
    return results


def ratio_test(gpu, size, dual, seed):
    """Small whole numbers, so that ties abound and no sum is rounded. Returns those passed."""
    rng, (m, n) = np.random.default_rng([size, seed]), (1, size) if dual else (size, 1)
    state, alpha = np.zeros((at.FIELDS, m + n)), np.zeros((at.VECTORS, at.padded(size)))
    alpha[0, :size] = rng.choice([-4, -1, -(2.0**-10), 0, 2.0**-10, 1, 2], size)
    distances = rng.integers(0, 2 + size // (1 + seed % 3 * 20), size)
    distances = np.sort(distances) if seed % 4 == 3 else distances
    step = at.Step(m=m, n=n, start=m, direction=1.0, pivot_tolerance=1e-7, phase_one=not dual)
    step.primal_tolerance = step.dual_tolerance = 2.0 ** -(20 if seed % 2 else 1)
    slope = 1 + int(size * rng.random() ** 4)
    if dual:
        step.leaving, step.entering, state[at.VALUE, 0] = 0, at.NO_VARIABLE, -slope
        state[at.MOVE, m:] = move = rng.choice([-1, 1], size)
        state[at.REDUCED_COST, m:] = move * distances
        state[at.UPPER, m:] = np.where(rng.random(size) < seed % 2 * 0.01, np.inf, 1.0)
    else:
        step.leaving, step.entering, state[at.REDUCED_COST, m] = at.NO_VARIABLE, 0, -slope
        state[at.UPPER], state[at.UPPER, m] = 3.0 * size, np.inf if seed % 3 else size // 2 + 1
        state[at.COST, :m] = -1.0 * (rng.random(size) < 0.7)
        state[at.VALUE, :m] = np.where(state[at.COST, :m], -1.0 - distances, size + distances)
    scratch = np.zeros((5, 2 * max(m, n) + 2)), np.zeros(2 * max(m, n) + 2, np.int64)
    name = "dual_ratio_test" if dual else "primal_ratio_test"
    found, expected = (
        arrays[-1][: own.passed].tolist()
        for own, arrays in _on_both(gpu, name, step, state, alpha, *scratch)
    )
    assert found == expected
    return len(found)


def pricing(gpu, size):
    """The best variable is the last."""
    state = np.zeros((at.FIELDS, size))
    state[at.VALUE] = state[at.REDUCED_COST] = -np.arange(size)
    state[at.WEIGHT] = state[at.MOVE] = state[at.UPPER] = 1.0
    for name, step in (("choose_leaving", at.Step(m=size)), ("choose_entering", at.Step(n=size))):
        own = _on_both(gpu, name, step, state, np.zeros((2, at.MOST_BLOCKS)))[0][0]
        assert max(own.leaving, own.entering) == size - 1


def stopped_run(gpu):
    """Every kernel of both drivers, after a pivot has left its choices in the record."""
    from rlugpu_kernels.cuda.runs import QueuedPivots
    from rlugpu_kernels.drivers import PLAIN_FACTOR, dual_pivots, primal_pivots

    tableau = _slack_tableau(KernelCrossCheck(gpu)._boxed_problem((20, 30)), gpu, "inverse")
    tableau.restore()
    tableau.prepare_weights(True)
    assert tableau.run(at.DUAL, 3, PLAIN_FACTOR)[1] == 3
    tableau.configure(queued=True, stopped=True)
    arrays = tableau._arrays(tableau.factor)
    on_device = [a for a in arrays if not isinstance(a, np.ndarray)]
    before = [gpu.download(a).tobytes() for a in on_device]
    for method, driver in ((at.DUAL, dual_pivots), (at.PRIMAL, primal_pivots)):
        pivots = QueuedPivots(gpu.kernels, arrays, method, 20, True)
        assert driver(pivots, at.Step(side=1.0, pivot=1.0), 2, PLAIN_FACTOR, 0.0)[1] == 2
    assert [gpu.download(a).tobytes() for a in on_device] == before
