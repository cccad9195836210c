"""A whole solve's work on each device, in the nanoseconds of ``work``, for ``device="auto"``.

The GPU's rates are unmeasured estimates for a modest card: docs/gpu.md lists the assumptions.
"""

from typing import NamedTuple

from rlugpu._simplex.work import GPU_SPEED_UP, Shape, dense_pivot
from rlugpu._start.newton_work import dense_newton_work

_START_UP = 2e9  # importing CuPy, the context, cuBLAS and cuSOLVER, and loading the kernels
_TRANSFER = 0.8  # uploading one float64 from pageable memory
_TABLEAU = 3e6  # the host's calls and waits to set up a tableau on a GPU, and to read its status
_PASS = 0.25  # one entry of a matrix-vector product on the CPU
_LOADING_PASSES, _SIFTING_ROUNDS = 10, 12
_PIVOTS, _WORKING_SET = 4, 6  # pivots in a solve, and sifting's working set, over min(m, n)
_WARM_FRACTION = 0.1  # a warm start's pivots over a cold start's
_MARGIN = 1.5  # the factor by which the GPU must look faster, since its rates were never measured
# One problem of a batch: a core's fixed work, its work per m n min(m, n), and stacking the data.
_MEMBER, _MEMBER_CUBED, _MEMBER_GATHERED = 1500, 2.4, 300
_BATCH_SPEED_UP = 100  # a GPU's speed over one core's


class Comparison(NamedTuple):
    cpu: float
    gpu: float

    @property
    def gpu_pays(self) -> bool:
        return _MARGIN * self.gpu < self.cpu

    def __str__(self) -> str:
        cpu, gpu = self.cpu / 1e9, self.gpu / 1e9
        return f"an estimated {gpu:.2g} s on a GPU, and {cpu:.2g} s on the CPU"


def compare_solve(shape: Shape, sifts: bool, start: str, has_started: bool) -> Comparison:
    """One solve of a dense host matrix. ``start`` is "auto", "basis", "interior" or "slack"."""
    overhead = _TRANSFER * shape[0] * shape[1] + _START_UP * (not has_started)
    cpu, gpu = _solve(shape, sifts, start, False), _solve(shape, sifts, start, True)
    return Comparison(cpu, gpu + overhead)


def _solve(shape: Shape, sifts: bool, start: str, on_gpu: bool) -> float:
    short, rounds = min(shape), _SIFTING_ROUNDS * sifts
    passes = (_LOADING_PASSES + rounds) * _PASS * shape[0] * shape[1]
    setup = passes / GPU_SPEED_UP + (1 + rounds) * _TABLEAU if on_gpu else passes
    working_shape = (short, min(_WORKING_SET * short, max(shape))) if sifts else shape
    pivots = _PIVOTS * short * dense_pivot(working_shape, short // 2, on_gpu)
    interior = dense_newton_work(shape, on_gpu).total
    by_start = {"basis": _WARM_FRACTION * pivots, "interior": interior, "slack": pivots}
    return setup + by_start.get(start, pivots if sifts else min(pivots, interior))


def compare_batch(count: int, shape: Shape, threads: int, has_started: bool) -> Comparison:
    """A batch of small problems on the host. Their transfers overlap the GPU's work."""
    (m, n), solving = shape, _MEMBER + _MEMBER_CUBED * shape[0] * shape[1] * min(shape)
    host = _MEMBER_GATHERED + _TRANSFER * (m * n + 6 * (m + n))
    gpu = _TABLEAU + _START_UP * (not has_started) + count * max(host, solving / _BATCH_SPEED_UP)
    return Comparison(count * (_MEMBER_GATHERED + solving / threads), gpu)
