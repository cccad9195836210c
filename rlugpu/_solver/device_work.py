"""A whole solve's work on each device, in the nanoseconds of ``work``, for ``device="auto"``.

The GPU's side is on paper, for a modest one: docs/gpu.md lists what it assumes.
"""

from typing import NamedTuple

from rlugpu._simplex.work import GPU_SPEED_UP, dense_pivot
from rlugpu._start.newton_work import dense_newton_work

_START_UP = 2e9  # importing CuPy, the context, cuBLAS and cuSOLVER, and loading the kernels
_TRANSFER = 0.8  # a float64, from pageable memory
_TABLEAU = 3e6  # the host's calls and waits for setting one up on a GPU, and for its verdict
_PASS = 0.25  # an entry, in a product on the CPU
_LOADING_PASSES, _SIFTING_ROUNDS = 10, 12
_PIVOTS_A_LINE, _WORKING_SET = 4, 6  # times the shorter side
_WARM_SHARE = 0.1  # of the pivots
_MARGIN = 1.5  # by which the GPU must look better, since its rates were never measured
# A problem of a batch: its fixed work and that of each of m n min(m, n) on a core; and on a GPU.
_MEMBER, _MEMBER_CUBED, _MEMBER_GATHERED, _BATCH_SPEED_UP = 1500, 2.4, 300, 100


class Comparison(NamedTuple):
    cpu: float
    gpu: float

    @property
    def gpu_pays(self) -> bool:
        return _MARGIN * self.gpu < self.cpu

    def __str__(self) -> str:
        return (
            f"an estimated {self.gpu / 1e9:.2g} s on a GPU, and {self.cpu / 1e9:.2g} s on the CPU"
        )


def compare_solve(shape: tuple[int, int], sifts: bool, start: str, has_started: bool) -> Comparison:
    """For a dense matrix on the host. ``start`` is "auto", "basis", "interior" or "slack"."""
    way_there = _TRANSFER * shape[0] * shape[1] + _START_UP * (not has_started)
    return Comparison(
        _solve(shape, sifts, start, False), _solve(shape, sifts, start, True) + way_there
    )


def _solve(shape: tuple[int, int], sifts: bool, start: str, on_gpu: bool) -> float:
    short, rounds = min(shape), _SIFTING_ROUNDS * sifts
    passes = (_LOADING_PASSES + rounds) * _PASS * shape[0] * shape[1]
    around = passes / GPU_SPEED_UP + (1 + rounds) * _TABLEAU if on_gpu else passes
    seen = (short, min(_WORKING_SET * short, max(shape))) if sifts else shape
    pivots = _PIVOTS_A_LINE * short * dense_pivot(seen, short // 2, on_gpu)
    interior = dense_newton_work(shape, on_gpu).total
    by_start = {"basis": _WARM_SHARE * pivots, "interior": interior, "slack": pivots}
    return around + by_start.get(start, pivots if sifts else min(pivots, interior))


def compare_batch(
    count: int, shape: tuple[int, int], threads: int, has_started: bool
) -> Comparison:
    """For small problems on the host. Their transfers overlap the GPU's work."""
    (m, n), solving = shape, _MEMBER + _MEMBER_CUBED * shape[0] * shape[1] * min(shape)
    host = _MEMBER_GATHERED + _TRANSFER * (m * n + 6 * (m + n))
    gpu = _TABLEAU + _START_UP * (not has_started) + count * max(host, solving / _BATCH_SPEED_UP)
    return Comparison(count * (_MEMBER_GATHERED + solving / threads), gpu)
