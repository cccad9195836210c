"""Start-up after a real install, as whole processes: first runs, SciPy, and the shipped kernels.

It builds a wheel and installs it in a new virtual environment, so it needs a package index.
"""

import argparse
import json
import os
import pickle
import shutil
import subprocess
import tempfile
import time
import venv
from pathlib import Path
from statistics import geometric_mean, median

from tqdm import trange

import rlugpu
from benchmarks.large_sparse import production_plan
from benchmarks.solvers import as_problem
from benchmarks.workloads import FAMILIES, make

ROOT = Path(__file__).parents[1]
DENSE_SCRIPT = """
import numpy as np
from {module} import {function} as solve
rng = np.random.default_rng(0)
A, b, c = rng.normal(size=(2000, 50)), rng.uniform(1, 2, 2000), rng.normal(size=50)
assert solve(c, A, b, bounds=(None, None)).status in (0, "optimal")
"""
SOLVE_TIMES = """
import json, pickle, sys, rlugpu
def seconds(problem):
    results = [rlugpu.solve(problem) for _ in range(4)]
    assert all(result.status == "optimal" for result in results)
    return min(result.stats.total_time for result in results)
with open(sys.argv[1], "rb") as file:
    print(json.dumps({name: seconds(problem) for name, problem in pickle.load(file).items()}))
"""


class Install:
    """A new virtual environment, with the wheel that pip builds from this checkout."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.python = folder, folder / "venv" / "bin" / "python"
        # As for a user: bytecode is cached, and nothing points at other code or another cache.
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PYTHON", "NUMBA_", "XDG_CACHE"))
        }
        venv.create(folder / "venv", with_pip=True)
        self.build_seconds = self.seconds("-m", "pip", "wheel", "-q", "--no-deps", ROOT)
        (self.wheel,) = folder.glob("*.whl")
        self.install_seconds = self.seconds("-m", "pip", "install", "-q", self.wheel)

    def run(self, *arguments: object, **environment: str) -> str:
        command = [self.python, *map(str, arguments)]
        return subprocess.check_output(
            command, cwd=self.folder, env=self.environment | environment, text=True
        )

    def seconds(self, *arguments: object, **environment: str) -> float:
        started = time.perf_counter()
        self.run(*arguments, **environment)
        return time.perf_counter() - started

    def first_and_later(self, *arguments: object) -> tuple[float, float]:
        """Installs again and takes an empty home folder, so that nothing has been cached."""
        self.run("-m", "pip", "install", "-q", "--no-deps", "--force-reinstall", self.wheel)
        with tempfile.TemporaryDirectory() as home:
            return self.seconds(*arguments, HOME=home), self.seconds(*arguments, HOME=home)

    def compiled_for_the_host(self) -> dict[str, str]:
        """The environment of a copy that has lost its shipped kernels, and compiled its own."""
        copy = self.folder / "host"
        self.run("-m", "pip", "install", "-q", "--no-deps", "--target", copy, self.wheel)
        shutil.rmtree(copy / "rlugpu_kernels" / "compiled")
        self.run("-m", "rlugpu", "compile", PYTHONPATH=str(copy))
        return {"PYTHONPATH": str(copy)}


def show(name: str, pairs: list[tuple[float, float]]) -> float:
    """Medians of the times and of their ratios, which were taken in turns."""
    ratio = median(a / b for a, b in pairs)
    a, b = map(median, zip(*pairs, strict=True))
    print(f"| {name} | {a:.3g} | {b:.3g} | {ratio:.2f} |", flush=True)
    return ratio


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} | ratio |\n| --- | --- | --- | --- |")


def first_runs(install: Install, sparse_file: Path, repeats: int) -> None:
    heading("work", "first run (s)", "later run (s)")
    commands = {
        "a dense script": ("-c", DENSE_SCRIPT.format(module="rlugpu", function="solve")),
        f"rlugpu solve {sparse_file.name}": ("-m", "rlugpu", "solve", sparse_file),
    }
    for name, command in commands.items():
        show(name, [install.first_and_later(*command) for _ in trange(repeats, leave=False)])


def beside_scipy(install: Install, repeats: int) -> None:
    heading("a dense script that calls", "rlugpu (s)", "SciPy's linprog (s)")
    theirs = DENSE_SCRIPT.format(module="scipy.optimize", function="linprog")
    for function in ("solve", "linprog"):
        scripts = DENSE_SCRIPT.format(module="rlugpu", function=function), theirs
        pairs = [
            (install.seconds("-c", scripts[0]), install.seconds("-c", scripts[1]))
            for _ in trange(3 * repeats, leave=False)
        ]
        show(function, pairs)


def beside_the_hosts_kernels(install: Install, sparse_file: Path, repeats: int) -> None:
    problems = {family: as_problem(make(family, size=0.7)) for family in FAMILIES}
    problems |= {"production_plan": production_plan(180, 50), "the file": rlugpu.read(sparse_file)}
    (file := install.folder / "problems.pickle").write_bytes(pickle.dumps(problems))
    kinds = {}, install.compiled_for_the_host()
    runs = [
        [json.loads(install.run("-c", SOLVE_TIMES, file, **kind)) for kind in kinds]
        for _ in trange(repeats, leave=False)
    ]
    heading("solve", "shipped kernels (s)", "compiled for the host (s)")
    ratios = [show(name, [(a[name], b[name]) for a, b in runs]) for name in problems]
    print(f"| geometric mean | | | {geometric_mean(ratios):.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.start_up", description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="a sparse LP; else one is made up")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        install = Install(Path(folder))
        print(f"Building the wheel: {install.build_seconds:.0f} s")
        print(f"Installing it, with its dependencies: {install.install_seconds:.0f} s")
        print(f"Its size: {install.wheel.stat().st_size / 1e6:.1f} MB")
        file = (options.file or Path(folder, "plan.mps")).absolute()
        if options.file is None:
            rlugpu.write(production_plan(45, 20), file)
        first_runs(install, file, options.repeats)
        beside_scipy(install, options.repeats)
        beside_the_hosts_kernels(install, file, options.repeats)


if __name__ == "__main__":
    main()
