"""LPs that real packages build, beside HiGHS's dual simplex and its interior point method."""

import argparse
import csv
import time
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import scipy.sparse as sp

import rlugpu
from benchmarks.solvers import highs_for


def index(folder: Path) -> list[dict[str, str]]:
    return list(csv.DictReader((folder / "index.csv").read_text(encoding="utf-8").splitlines()))


def load(folder: Path, name: str) -> rlugpu.Problem:
    with np.load(folder / f"{name}.npz") as z:
        A = sp.csr_array((z["data"], z["indices"], z["indptr"]), shape=tuple(z["shape"]))
        return rlugpu.Problem(z["c"], A, z["row_lower"], z["row_upper"], z["lower"], z["upper"])


def time_highs(problem: rlugpu.Problem, method: str) -> float:
    highs = highs_for(problem)
    highs.setOptionValue("solver", method)
    started = time.perf_counter()
    highs.run()
    return time.perf_counter() - started


def time_ours(problem: rlugpu.Problem, row: dict[str, str]) -> tuple[float, int]:
    started, result = time.perf_counter(), rlugpu.solve(problem)
    seconds = time.perf_counter() - started
    if result.status != row["status"]:
        raise AssertionError(f"{row['name']} is {row['status']}, not {result.status}")
    if result.status == "optimal":
        np.testing.assert_allclose(result.objective, float(row["objective"]), 1e-6, 1e-6)
    return seconds, result.iterations


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real_models", description=__doc__)
    parser.add_argument("folder", type=Path, help="with NAME.npz files and index.csv")
    parser.add_argument("--only", nargs="+")
    parser.add_argument("--repeats", type=int, default=3, help="each solver's best run counts")
    options = parser.parse_args(arguments)
    print(
        "| model | rlugpu (s) | pivots | highs-ds (s) | highs-ipm (s) | over ds | over the better |"
    )
    print("| --- " * 7 + "|")
    gains = []
    for row in index(options.folder):
        if options.only and row["name"] not in options.only:
            continue
        runs = []
        for _ in range(options.repeats):
            problem = load(options.folder, row["name"])  # afresh, so that nothing is cached in it
            runs.append(
                (*time_ours(problem, row), *(time_highs(problem, m) for m in ("simplex", "ipm")))
            )
        ours, pivots, dual, interior = np.min(runs, axis=0)
        gains.append((dual / ours, min(dual, interior) / ours))
        times = f"{ours:.4f} | {pivots:,.0f} | {dual:.4f} | {interior:.4f}"
        print(f"| {row['name']} | {times} | {gains[-1][0]:.2f} | {gains[-1][1]:.2f} |", flush=True)
    means = [geometric_mean(column) for column in zip(*gains, strict=True)]
    print(f"| geometric mean | | | | | {means[0]:.2f} | {means[1]:.2f} |")


if __name__ == "__main__":
    main()
