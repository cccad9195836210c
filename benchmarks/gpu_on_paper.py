"""An estimate of a dual pivot's time on an A100. It needs NVRTC, and no GPU.

Blocks are those that the launcher would ask for, and registers those that the compiler reports.
Bytes and the dependent trips to memory are counted from the source. No cache is assumed to help.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rlugpu_kernels import layout
from rlugpu_kernels.cuda.grids import blocks_for
from rlugpu_kernels.cuda.source import BLOCK, OPTIONS, Build, kernel_files, source
from rlugpu_kernels.dense.runs import DenseArrays
from rlugpu_kernels.drivers import PLAIN_FACTOR, dual_pivots

BANDWIDTH, ACHIEVED = 1.555e6, 0.9  # bytes a microsecond, and the share that a full grid reaches
GAP, TRIP = 2.0, 0.3  # microseconds between two kernels, and for a load that must be waited for
PROCESSORS, THREADS, REGISTERS, SHARED = 108, 2048, 65536, 164 * 1024  # and what each one has


class Cost(NamedTuple):
    step: str
    matrix_words: int  # of the matrix and the inverse, which make the bandwidth limit
    other_words: int
    trips: int


def costs(m: int, n: int, p: int) -> list[Cost]:
    """In the order of the launches. An entry of a column takes a whole sector of four words."""
    return [
        Cost("price", 0, 4 * m, 6),
        Cost("load the row", 0, 2 * n, 2),
        Cost("solve for it", p * p, 3 * p, 7),
        Cost("complete it", p * (n - p), 2 * n, 7),
        Cost("ratio test", 0, 9 * n, 23),
        Cost("load the column", 0, 7 * m + p, 3),
        Cost("solve for it", p * p, 9 * p, 7),
        Cost("complete it, and measure", p * (m - p), 6 * m + 4 * p, 13),
        Cost("update, and apply", 2 * p * p, 23 * m + 7 * n, 15),
    ]


class _Recorder:
    """In the place of ``CudaKernels``: a launch only notes its kernel and its blocks."""

    def __init__(self, launches: list[tuple[str, int]], name: str = "") -> None:
        self._launches, self._name = launches, name

    def __getattr__(self, name: str) -> "_Recorder":
        return _Recorder(self._launches, name)

    def bind(self, *arguments: Any, blocks: int | None = None) -> Callable[[], None]:
        launch = self._name, blocks or blocks_for(self._name, arguments)
        return lambda: self._launches.append(launch)


def launches(m: int, n: int, p: int) -> list[tuple[str, int]]:
    from rlugpu_kernels.cuda.runs import WENT_WELL, QueuedPivots, size_for

    shapes = {"matrix": (m, n), "state": (1, m + n), "row": (1, n), "column": (1, m)}
    arrays = DenseArrays(
        *(np.broadcast_to(0, shapes.get(name, ())) for name in DenseArrays._fields)
    )
    noted: list[tuple[str, int]] = []
    pivots = QueuedPivots(_Recorder(noted), arrays, layout.DUAL, size_for(p), refining=False)
    dual_pivots(pivots, WENT_WELL, 1, PLAIN_FACTOR, 0.0)
    return noted


@cache
def resources(name: str, build: Build) -> tuple[int, int]:
    """Registers a thread, and bytes of shared memory a block."""
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(source(kernel_files()[name], build), "kernel.cu", [], [])
    # NVRTC may answer from a cache, and then reports nothing.
    nvrtc.compileProgram(program, [*OPTIONS, "-arch=sm_80", "--ptxas-options=-v", "--no-cache"])
    used = re.search(
        rf"function '{name}'.*?Used (\d+) registers(.*?)$",
        nvrtc.getProgramLog(program),
        re.S | re.M,
    )
    shared = re.search(r"(\d+) bytes smem", used[2])
    return int(used[1]), int(shared[1]) if shared else 0


def resident_blocks(name: str, build: Build) -> int:
    """On one multiprocessor. Registers come in eights, and each block reserves a KiB."""
    registers, shared = resources(name, build)
    by_registers = REGISTERS // (build.threads * (registers + -registers % 8))
    return min(by_registers, THREADS // build.threads, SHARED // (shared + 1024), 32)


def print_pivot(p: int) -> None:
    m, n, total = 2 * p, 4 * p, 0.0
    print(f"| p = {p:,} in {m:,}×{n:,} | kernel | blocks | MB | registers | occupancy | µs |")
    print("| --- " * 7 + "|")
    for cost, (name, blocks) in zip(costs(m, n, p), launches(m, n, p), strict=True):
        size, build = 8 * (cost.matrix_words + cost.other_words), Build()
        occupancy = min(resident_blocks(name, build), blocks / PROCESSORS) * BLOCK / THREADS
        total += (time := GAP + cost.trips * TRIP + size / (ACHIEVED * BANDWIDTH))
        figures = f"{blocks:,} | {size / 1e6:.2f} | {resources(name, build)[0]} | {occupancy:.0%}"
        print(f"| {cost.step} | `{name}` | {figures} | {time:.1f} |")
    limit = 8 * sum(cost.matrix_words for cost in costs(m, n, p)) / BANDWIDTH
    summary = f"a pivot: {total / limit:.1f} times the limit of {limit:.0f} µs"
    print(f"| {summary} | | | | | | {total:.0f} |\n")


def print_batches() -> None:
    from rlugpu_kernels.cuda.batches import build_for

    print(
        "| problem | threads | registers | shared memory (KiB) | problems at once |\n"
        + "| --- " * 5
        + "|"
    )
    for m, n in ((10, 5), (40, 20), (60, 50)):
        registers, shared = resources("solve_small", build := build_for(m, n))
        at_once = PROCESSORS * resident_blocks("solve_small", build)
        print(f"| {m}×{n} | {build.threads} | {registers} | {shared / 1024:.0f} | {at_once:,} |")


def main() -> None:
    print("Every figure is an estimate: none was measured on a GPU.\n")
    for p in (1000, 4000):
        print_pivot(p)
    print_batches()


if __name__ == "__main__":
    main()
