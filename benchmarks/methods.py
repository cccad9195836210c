"""The papers' methods: the textbook ones' cost per iteration, and all on degenerate problems."""

import sys
import time
from itertools import pairwise
from statistics import median

import numpy as np
import scipy.sparse as sp

import rlugpu

TIME_LIMIT = 20
VARIANTS = {
    "default": {},
    "primal": {"method": "primal"},
    "positive edge": {"method": "primal", "pricing": "positive_edge"},
    **{name: {"method": name} for name in ("ps", "ips", "dca", "gdl", "mmcc")},
}
TEXTBOOK = {
    "naive": {"method": "naive"},
    "tableau": {"method": "tableau"},
    "revised": {"method": "revised"},
    "revised, partial pricing": {"method": "revised", "pricing": "partial"},
}


def assignment(size: int, seed: int = 0) -> rlugpu.Problem:
    eye, ones = sp.eye_array(size), np.ones((1, size))
    costs = np.random.default_rng(seed).integers(1, 100, size * size)
    return rlugpu.Problem(costs, sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)]), 1, 1)


def set_partitioning(size: int, seed: int = 0) -> rlugpu.Problem:
    """Duties that each cover a few nearby tasks; a dear single duty can cover any task."""
    rng, covers = np.random.default_rng(seed), np.eye(size, 11 * size)
    for j in range(size, 11 * size):
        tasks = rng.integers(size) + np.cumsum(1 + (rng.random(rng.integers(3, 9)) < 0.15))
        covers[tasks % size, j] = 1
    return rlugpu.Problem(np.r_[np.full(size, 30), rng.integers(10, 30, 10 * size)], covers, 1, 1)


def min_cost_flow(size: int, seed: int = 0) -> rlugpu.Problem:
    """A few sources and sinks, on a ring with random chords of small capacity."""
    rng, arcs = np.random.default_rng(seed), 6 * size
    tails = np.r_[np.arange(size), rng.integers(size, size=arcs - size)]
    heads = (tails + np.r_[np.ones(size, int), rng.integers(1, size, arcs - size)]) % size
    supply = np.r_[np.full(5, 4), np.full(5, -4), np.zeros(size - 10)][rng.permutation(size)]
    A, upper = np.eye(size)[:, tails] - np.eye(size)[:, heads], rng.integers(1, 4, arcs)
    upper[:size] = 20
    return rlugpu.Problem(rng.integers(1, 50, arcs), A, supply, supply, upper=upper)


def milliseconds_per_iteration(m: int, n: int, options: dict) -> float:
    rng, stamps = np.random.default_rng(0), []
    problem = rlugpu.Problem(-rng.random(n), rng.standard_normal((m, n)), row_upper=1, upper=1e3)
    rlugpu.solve(
        problem,
        iteration_limit=8,
        callback=lambda _: stamps.append(time.perf_counter()),
        **options,
    )
    return 1e3 * median(b - a for a, b in pairwise(stamps))


def cost_per_iteration(shapes: list[tuple[int, int]]) -> None:
    print(f"| ms an iteration | {' | '.join(f'{m}×{n}' for m, n in shapes)} |")
    print("| --- " * (len(shapes) + 1) + "|")
    for name, options in TEXTBOOK.items():
        times = (f"{milliseconds_per_iteration(m, n, options):.2f}" for m, n in shapes)
        print(f"| {name} | {' | '.join(times)} |", flush=True)


def on_degenerate_problems(problems: dict[str, rlugpu.Problem]) -> None:
    print(f"\n| iterations, degenerate, seconds | {' | '.join(problems)} |")
    print("| --- " * (len(problems) + 1) + "|")
    for name, options in VARIANTS.items():
        cells = []
        for problem in problems.values():
            rlugpu.solve(problem, time_limit=1, **options)
            result = rlugpu.solve(problem, time_limit=TIME_LIMIT, **options)
            if result.status == "time_limit":
                cells.append(f"over {TIME_LIMIT} s")
                continue
            expected = rlugpu.solve(problem)
            if result.status != "optimal" or abs(result.objective - expected.objective) > 1e-6:
                raise AssertionError(f"{name}: {result}")
            share = result.stats.degenerate_pivots / max(result.iterations, 1)
            cells.append(f"{result.iterations}, {share:.0%}, {result.stats.total_time:.2g}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    cost_per_iteration([(250, 2000), (500, 2000), (1000, 2000), (500, 8000)])
    made = {"assignment": assignment(50), "set partitioning": set_partitioning(150)}
    made["min-cost flow"] = min_cost_flow(200)
    on_degenerate_problems(made | {lp.name.lower(): lp for lp in map(rlugpu.read, sys.argv[1:])})
