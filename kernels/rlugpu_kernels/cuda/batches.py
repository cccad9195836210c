"""Launching ``solve_small`` and ``certify_small`` on a stack of problems, a CUDA block to each."""

import math

import cupy
import numpy as np

from rlugpu_kernels.cuda.launch import CudaKernels
from rlugpu_kernels.cuda.source import BLOCK, WARP, Build
from rlugpu_kernels.layout import MOST_BLOCKS

# The first build whose shared memory holds the tableau is used, or else the last. Up to about 40
# entries per thread, a block of one warp loses less time in its loops than eight do at barriers.
BUILDS = (Build(WARP, 32, 384), Build(WARP, 16, 1280), Build(BLOCK, 4, 4096))
_PROOFS = Build(WARP, 16)
_SCRATCH_ROWS = 5  # doubles of scratch that either kernel needs for each variable
_PROBLEMS_PER_BLOCK = 4  # the fewest, if they share a matrix and so can share a basis


def build_for(m: int, n: int) -> Build:
    return next((build for build in BUILDS if _doubles(m, n) <= build.shared), BUILDS[-1])


def _doubles(m: int, n: int) -> int:
    """The memory that ``solve_small`` needs for one problem: its tableau and its scratch."""
    return (m + 2) * n + _SCRATCH_ROWS * (m + n)


def _grid(work: int, build: Build) -> int:
    return min(work, MOST_BLOCKS * BLOCK // build.threads)


def solve_and_certify(
    kernels: CudaKernels,
    stack: list[cupy.ndarray],
    count: int,
    sign: float,
    tolerances: tuple[float, float],
) -> tuple[cupy.ndarray, cupy.ndarray, cupy.ndarray, cupy.ndarray]:
    """Queue both kernels, without waiting. ``small/small_proofs.py`` describes the results."""
    matrices, m, n = stack[0].shape
    build = build_for(m, n)
    flat = (part.reshape(len(part), math.prod(part.shape[1:])) for part in stack)
    given = [cupy.broadcast_to(part, (count, part.shape[1])) for part in flat]
    values, rays, derived = (cupy.empty((count, m + n + more)) for more in (0, 0, 1))
    marks = cupy.empty((count, m + n + 2), dtype=np.int64)

    blocks = _grid(-(-count // _PROBLEMS_PER_BLOCK) if matrices == 1 else count, build)
    scratch = cupy.empty((blocks, _doubles(m, n) if _doubles(m, n) > build.shared else 1))
    solve = kernels.built("solve_small", build)
    solve(*given, sign, scratch, values, rays, marks, count, m, n, blocks=blocks)

    blocks = _grid(count, _PROOFS)
    scratch = cupy.empty((blocks, _SCRATCH_ROWS * (m + n)))
    certify = kernels.built("certify_small", _PROOFS)
    results = values, rays, marks, derived
    certify(*given, sign, *tolerances, scratch, *results, count, m, n, blocks=blocks)
    return results
