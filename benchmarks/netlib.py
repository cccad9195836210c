"""Netlib beside HiGHS's dual simplex, both with default options and reading time left out."""

import argparse
import csv
import time
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rlugpu
from benchmarks.disguise import disguised
from benchmarks.solvers import highs_for

SHIFT = 0.05


def run_highs(problem: rlugpu.Problem, limit: float) -> tuple[float, int]:
    highs = highs_for(problem)
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("time_limit", limit)
    started = time.perf_counter()
    highs.run()
    return time.perf_counter() - started, highs.getInfo().simplex_iteration_count


def plot(times: np.ndarray, picture: Path) -> None:
    figure = Figure(figsize=(6, 3.5), layout="constrained")
    axes = figure.add_subplot(xscale="log", ylabel="share of the problems")
    axes.set_xlabel("time, as a multiple of the faster solver's")
    ratios = times / times.min(axis=0)
    for name, own in zip(("rlugpu", "HiGHS dual simplex"), ratios, strict=True):
        shares = np.r_[1 : own.size + 1, own.size] / own.size
        axes.step(np.r_[np.sort(own), ratios.max()], shares, where="post", label=name)
    axes.legend(loc="lower right")
    figure.savefig(picture)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.netlib", description=__doc__)
    parser.add_argument("folder", type=Path, help="with NAME.mps.gz files and answers.csv")
    parser.add_argument("--only", nargs="+", help="by default all but qap12 and qap15")
    parser.add_argument("--disguise", action="store_true", help="shuffle and rescale each problem")
    parser.add_argument("--time-limit", type=float, default=600.0)
    parser.add_argument("--picture", type=Path, default=Path("netlib.png"))
    options = parser.parse_args(arguments)
    warnings.simplefilter("ignore", rlugpu.FormatWarning)
    answers = csv.DictReader((options.folder / "answers.csv").read_text().splitlines())
    known = {row["name"]: float(row["objective"]) for row in answers}
    names = options.only or [name for name in known if name not in ("qap12", "qap15")]
    for name in (
        "25fv47",
        "scsd1",
        "fit1d",
        "fit2d",
        "adlittle",
        "afiro",
    ):  # compile or load every kernel first
        for own in ({}, {"method": "primal"}, {"start": "interior"}):
            rlugpu.solve(rlugpu.read(options.folder / f"{name}.mps.gz"), **own)
    print("| problem | rlugpu (s) | pivots | HiGHS (s) | pivots | answer |\n" + "| --- " * 6 + "|")
    runs = []
    for name in names:
        problem = rlugpu.read(options.folder / f"{name}.mps.gz")
        problem = disguised(problem, seed=1) if options.disguise else problem
        started = time.perf_counter()
        result = rlugpu.solve(problem, time_limit=options.time_limit)
        ours, (theirs, pivots) = (
            time.perf_counter() - started,
            run_highs(problem, options.time_limit),
        )
        right = abs(result.objective - known[name]) <= 1e-7 * max(abs(known[name]), 1)
        answer = result.status if result.status != "optimal" else "right" if right else "WRONG"
        figures = f"{ours:.3f} | {result.iterations} | {theirs:.3f} | {pivots}"
        print(f"| {name} | {figures} | {answer} |", flush=True)
        runs.append((ours, theirs, result.iterations, pivots, answer == "right"))
    table = np.array(runs).T
    means, totals = np.exp(np.log(table[:2] + SHIFT).mean(axis=1)) - SHIFT, table.sum(axis=1)
    print(f"\n{totals[4]:.0f} of {len(runs)} right. rlugpu, then HiGHS:")
    print(f"shifted geometric mean {means[0]:.4f} s, {means[1]:.4f} s: {means[0] / means[1]:.2f}")
    print("total {:.1f} s, {:.1f} s; pivots {:,.0f}, {:,.0f}".format(*totals))
    print(
        "beyond ten times HiGHS plus 1 s:", np.array(names)[table[0] > 10 * table[1] + 1].tolist()
    )
    plot(table[:2], options.picture)


if __name__ == "__main__":
    main()
