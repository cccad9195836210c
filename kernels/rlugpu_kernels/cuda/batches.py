"""Launching the two kernels for a stack of small problems, each in a block that suits it."""

import math
from typing import Any

import cupy
import numpy as np

from rlugpu_kernels.cuda.launch import CudaKernels
from rlugpu_kernels.cuda.source import BLOCK, WARP, Build
from rlugpu_kernels.layout import MOST_BLOCKS

# The first whose shared memory holds the tableau is taken, else the last. Up to some 40 cells a
# thread, one warp loses less time in its loops than eight do at their barriers.
BUILDS = (Build(WARP, 32, 384), Build(WARP, 16, 1280), Build(BLOCK, 4, 4096))
_PROOFS = Build(WARP, 16)
_SCRATCH_ROWS = 5  # of either kernel, for each variable
_RUN = 4  # the fewest problems to a block when they share a matrix, and so can share a basis


def build_for(m: int, n: int) -> Build:
    return next((build for build in BUILDS if _doubles(m, n) <= build.shared), BUILDS[-1])


def _doubles(m: int, n: int) -> int:
    return (m + 2) * n + _SCRATCH_ROWS * (m + n)


def _grid(work: int, build: Build) -> int:
    return min(work, MOST_BLOCKS * BLOCK // build.threads)


def solve_and_certify(
    kernels: CudaKernels, stack: list[Any], count: int, sign: float, tolerances: tuple[float, float]
) -> tuple[Any, Any, Any, Any]:
    """The values, rays, marks and derived values of ``small/small_proofs.py``. It does not wait."""
    (matrices, m, n), build = stack[0].shape, build_for(*stack[0].shape[1:])
    flat = (part.reshape(len(part), math.prod(part.shape[1:])) for part in stack)
    given = [cupy.broadcast_to(part, (count, part.shape[1])) for part in flat]
    values, rays, derived = (cupy.empty((count, m + n + more)) for more in (0, 0, 1))
    marks = cupy.empty((count, m + n + 2), dtype=np.int64)

    blocks = _grid(-(-count // _RUN) if matrices == 1 else count, build)
    scratch = cupy.empty((blocks, _doubles(m, n) if _doubles(m, n) > build.shared else 1))
    solve = kernels.built("solve_small", build)
    solve(*given, sign, scratch, values, rays, marks, count, m, n, blocks=blocks)

    blocks = _grid(count, _PROOFS)
    scratch = cupy.empty((blocks, _SCRATCH_ROWS * (m + n)))
    certify = kernels.built("certify_small", _PROOFS)
    certify(
        *given, sign, *tolerances, scratch, values, rays, marks, derived, count, m, n, blocks=blocks
    )
    return values, rays, marks, derived
