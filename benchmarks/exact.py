"""Exact answers beside SoPlex's exact mode. Both read the same file's decimals exactly."""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np

import rlugpu
from benchmarks.solvers import as_problem
from benchmarks.workloads import make

FAMILIES = {"minimax_fit": 0.5, "matrix_game": 0.3, "basis_pursuit": 0.4}
_EXACT = ["--readmode=1", "--solvemode=2", "--int:syncmode=1", "-f0", "-o0"]
_EXPONENT = re.compile(r"(?<= )-?[\d.]+e-\d+$", re.MULTILINE)
Run = tuple[float, Fraction | None]  # no objective if it was stopped


def by_rlugpu(problem: rlugpu.Problem, limit: float) -> Run:
    started, result = time.perf_counter(), rlugpu.solve(problem, exact=True, time_limit=limit)
    return time.perf_counter() - started, result.exact and result.exact.objective


def by_soplex(file: Path, limit: float) -> Run:
    """Without its reading time. Its objective is worked out from its point, which is exact."""
    command = ["soplex", *_EXACT, f"-t{limit}", f"-X={file}.x", file]
    try:
        report = subprocess.run(command, capture_output=True, text=True, timeout=limit + 10).stdout
    except subprocess.TimeoutExpired:
        return limit, None
    seconds = re.search(r"Solving time \(sec\)\s*: (\S+)", report)
    if not seconds or "[optimal]" not in report:
        return limit, None
    x = dict(re.findall(r"^(\S+)\s+(-?[\d/]+)$", Path(f"{file}.x").read_text(), re.MULTILINE))
    costs = re.findall(r"^ +(\S+) +obj +(\S+)$", file.read_text(), re.MULTILINE)
    return float(seconds[1]), sum(
        (Fraction(c) * Fraction(x.get(j, 0)) for j, c in costs), Fraction(0)
    )


def race(problem: rlugpu.Problem, limit: float) -> tuple[Run, Run]:
    with tempfile.TemporaryDirectory() as folder:
        rlugpu.write(problem, file := Path(folder, "problem.mps"))
        # SoPlex takes a power of ten from floating point, so 1e-05 is written out.
        file.write_text(_EXPONENT.sub(lambda found: f"{Decimal(found[0]):f}", file.read_text()))
        ours, theirs = by_rlugpu(rlugpu.read(file, exact=True), limit), by_soplex(file, limit)
    if None not in (ours[1], theirs[1]) and ours[1] != theirs[1]:
        raise AssertionError(f"the objectives of {problem} differ")
    return ours, theirs


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.exact", description=__doc__)
    parser.add_argument(
        "--netlib", type=Path, help="a folder of NAME.mps.gz, instead of the families"
    )
    parser.add_argument("--time-limit", type=float, default=60.0)
    options, times = parser.parse_args(arguments), []
    sys.set_int_max_str_digits(0)
    if options.netlib:
        files = sorted(options.netlib.glob("*.mps.gz"), key=lambda file: file.stat().st_size)
        problems = ((file.name.removesuffix(".mps.gz"), rlugpu.read(file)) for file in files)
    else:
        problems = (
            (f"{name} {size}", as_problem(make(name, size=size))) for name, size in FAMILIES.items()
        )
    print("| problem | rlugpu (s) | SoPlex (s) | speed-up |\n" + "| --- " * 4 + "|")
    for name, problem in problems:
        rlugpu.solve(problem, time_limit=0.2)  # loads the kernels
        runs = race(problem, options.time_limit)
        times.append([seconds for seconds, _ in runs])
        ours, theirs = (f"{'>' * (found is None)}{seconds:.3g}" for seconds, found in runs)
        print(f"| {name} | {ours} | {theirs} | {runs[1][0] / runs[0][0]:.1f} |", flush=True)
    means = np.exp(np.log(np.array(times) + 0.05).mean(axis=0)) - 0.05
    print(
        f"| mean, shifted by 0.05 s | {means[0]:.3g} | {means[1]:.3g} | {means[1] / means[0]:.1f} |"
    )


if __name__ == "__main__":
    main()
