"""The GPU beside the CPU, at growing sizes, and the size from which it wins. It needs no peer."""

import argparse
import math
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import rlugpu
from benchmarks import batches
from benchmarks.__main__ import machine
from benchmarks.report import crossover
from benchmarks.workloads import FAMILIES, make
from rlugpu._backend import devices

Solve = Callable[..., rlugpu.Result | rlugpu.BatchResult]
BATCHES = {"batch of 10×5": (10, 5), "batch of 40×20": (40, 20)}
_BATCH_ENTRIES = 5_000_000  # at size 1; they grow as the families' do


class Row(NamedTuple):
    size: float
    shape: str
    cpu: float
    gpu: float
    auto: str  # the device that it takes


def workload(name: str, size: float) -> tuple[Solve, str]:
    if name in BATCHES:
        m, n = BATCHES[name]
        c, A, b = batches.make(max(int(size * size * _BATCH_ENTRIES / (m * n)), 1), m, n)
        return partial(rlugpu.solve_batch, c, A, row_upper=b, upper=10), f"{len(c):,} problems"
    arguments = make(name, size=size)
    rows = sum(len(arguments.get(side, ())) for side in ("b_ub", "b_eq"))
    return partial(rlugpu.solve, **arguments), f"{rows:,}×{len(arguments['c']):,}"


def measure(name: str, options: argparse.Namespace) -> Iterator[Row]:
    """The best of each device's runs, from host arrays to host arrays. The first may compile."""
    for size in sorted(options.sizes):
        (solve, shape), best = workload(name, size), {"cpu": math.inf, options.device: math.inf}
        auto = solve()
        for device in list(best) * options.repeats:
            started, result = time.perf_counter(), solve(device=device, fallback=False)
            best[device] = min(best[device], time.perf_counter() - started)
            np.testing.assert_array_equal(result.status, auto.status, f"{name} on {device}")
            np.testing.assert_allclose(result.objective, auto.objective, 1e-6, 1e-7, True, name)
        yield Row(size, shape, *best.values(), auto.device)
        if max(best.values()) > options.longest:
            return


def main(arguments: list[str] | None = None) -> None:
    parser, names = (
        argparse.ArgumentParser("python -m benchmarks.gpu", description=__doc__),
        [*FAMILIES, *BATCHES],
    )
    parser.add_argument("--families", nargs="+", choices=names, default=names)
    parser.add_argument("--sizes", nargs="+", type=float, default=[0.25, 0.5, 1, 2, 4, 8])
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--longest", type=float, default=5, help="seconds; no larger size follows")
    parser.add_argument("--gpu", type=int, default=0, help="its index")
    options = parser.parse_args(arguments)
    try:
        gpu = devices.gpu(options.gpu)
    except rlugpu.DeviceError as error:
        sys.exit(f"no GPU to compare: {error}")
    options.device, found = gpu.name, {}
    print(", ".join(f"{name} {value}" for name, value in machine(gpu.description()).items()))
    print(
        "\n| family | size | shape | cpu (s) | gpu (s) | cpu / gpu | auto takes |\n"
        + "| --- " * 7
        + "|"
    )
    for name in options.families:
        for row in measure(name, options):
            found.setdefault(name, {})[row.size] = [row.cpu, row.gpu]
            times = f"{row.cpu:.3g} | {row.gpu:.3g} | {row.cpu / row.gpu:.2f}"
            print(f"| {name} | {row.size:g} | {row.shape} | {times} | {row.auto} |", flush=True)
    print("", *(f"{name}: the GPU wins {crossover(own)}" for name, own in found.items()), sep="\n")


if __name__ == "__main__":
    main()
