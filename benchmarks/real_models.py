"""LPs that real packages build, beside HiGHS's dual simplex and its interior point method."""

import argparse
import csv
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import scipy.sparse as sp

import rlugpu
from benchmarks.interior_peers import run_clarabel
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


def time_ours(problem: rlugpu.Problem, row: dict[str, str], start: str) -> float:
    started, result = time.perf_counter(), rlugpu.solve(problem, start=start)
    seconds = time.perf_counter() - started
    if result.status != row["status"]:
        raise AssertionError(f"{row['name']} is {row['status']}, not {result.status}")
    if result.status == "optimal":
        np.testing.assert_allclose(result.objective, float(row["objective"]), 1e-6, 1e-6)
    return seconds


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real_models", description=__doc__)
    parser.add_argument("folder", type=Path, help="with NAME.npz files and index.csv")
    parser.add_argument("--only", nargs="+")
    parser.add_argument("--repeats", type=int, default=3, help="each solver's best run counts")
    parser.add_argument("--starts", action="store_true", help="add each start, forced")
    parser.add_argument("--clarabel", action="store_true", help="add it as a peer")
    options = parser.parse_args(arguments)
    ours = {"rlugpu": "auto"} | {start: start for start in ("slack", "interior") * options.starts}
    peers = {"highs-ds": partial(time_highs, method="simplex")}
    peers["highs-ipm"] = partial(time_highs, method="ipm")
    if options.clarabel:
        peers["clarabel"] = lambda problem: run_clarabel(problem, 600)[0]
    titles = ["model", *(f"{name} (s)" for name in (*ours, *peers)), "over ds", "over the better"]
    print(f"| {' | '.join(titles)} |\n" + "| --- " * len(titles) + "|")
    gains = []
    for row in index(options.folder):
        if options.only and row["name"] not in options.only:
            continue
        fresh = partial(load, options.folder, row["name"])  # so that nothing is cached in it
        time_ours(fresh(), row, "auto")  # loads the kernels
        runs = [
            [time_ours(fresh(), row, start) for start in ours.values()]
            + [peer(fresh()) for peer in peers.values()]
            for _ in range(options.repeats)
        ]
        best = np.min(runs, axis=0)
        dual, interior = best[len(ours) : len(ours) + 2]
        gains.append((dual / best[0], min(dual, interior) / best[0]))
        figures = [*(f"{seconds:.4f}" for seconds in best), *(f"{gain:.2f}" for gain in gains[-1])]
        print(f"| {row['name']} | {' | '.join(figures)} |", flush=True)
    means = (f"{geometric_mean(column):.2f}" for column in zip(*gains, strict=True))
    print(f"| geometric mean |{' |' * (len(titles) - 3)} {' | '.join(means)} |")


if __name__ == "__main__":
    main()
