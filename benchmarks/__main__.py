"""Time rlugpu on the CPU and the GPU beside HiGHS, on the dense workloads."""

import argparse
import json
import math
import os
import platform
import re
import tempfile
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

from tqdm import tqdm

from benchmarks import peers, pivot_profile, report
from benchmarks.solvers import HIGHS, OURS, STARTS, Solver, available
from benchmarks.workloads import FAMILIES, make


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--sizes", nargs="+", type=float, default=[0.2, 0.5, 1.0])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=600.0, help="seconds for each run")
    parser.add_argument(
        "--race", action="store_true", help="stop a HiGHS method that has lost to the other"
    )
    parser.add_argument(
        "--peers", nargs="*", choices=peers.NAMES, help="add these if present; by default all"
    )
    parser.add_argument("--starts", action="store_true", help="add each start, forced, on the CPU")
    parser.add_argument("--out", type=Path, default=Path("benchmark-results"))
    return parser.parse_args(arguments)


def machine(gpu: str) -> dict[str, Any]:
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", listing.read_text() if listing.exists() else "")
    packages = {name: version(name) for name in ("rlugpu", "numpy", "scipy", "numba", "highspy")}
    about = {
        "cpu": model[1] if model else platform.processor(),
        "cores": os.cpu_count(),
        "gpu": gpu,
    }
    return about | {"system": platform.system(), "python": platform.python_version()} | packages


def agree(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-7)


def measure(solvers: dict[str, Solver], options: argparse.Namespace) -> list[dict[str, Any]]:
    """The solvers take turns on each problem, so that a busy spell falls on all of them."""
    runs = []
    cases = list(product(options.sizes, options.families, options.seeds, range(options.repeats)))
    for size, family, seed, _ in (bar := tqdm(cases, unit="problem")):
        arguments, objectives, peer_limit = make(family, seed, size), [], options.time_limit
        for name, solver in solvers.items():
            bar.set_description(f"{family} {size:g} {name}")
            seconds, objective = solver(
                arguments, peer_limit if name in HIGHS else options.time_limit
            )
            case = {"family": family, "size": size, "seed": seed, "solver": name}
            runs.append(case | {"seconds": seconds, "objective": objective})
            if objective is not None and name in peers.NAMES:
                if objectives and not agree(objective, objectives[0]):
                    runs[-1] |= {"objective": None, "wrong_objective": objective}
            elif objective is not None:
                objectives.append(objective)
                peer_limit = seconds if options.race and name in HIGHS else peer_limit
            elif name in HIGHS:  # a run that failed early must not count as the faster one
                runs[-1]["seconds"] = max(seconds, peer_limit)
        if not all(agree(z, objectives[0]) for z in objectives):
            raise AssertionError(f"the objectives of {family}, seed {seed}, differ: {objectives}")
    return runs


def main(arguments: list[str] | None = None) -> None:
    options, (solvers, gpu) = parse(arguments), available()
    options.sizes.sort()
    if options.starts:
        solvers = {"cpu": solvers["cpu"]} | STARTS | solvers
    if options.peers is not None:
        wanted = options.peers or peers.NAMES
        solvers |= {name: peer for name, peer in peers.installed().items() if name in wanted}
    ours = {name: "cuda" if name == "gpu" else name for name in solvers if name in OURS}
    warmed = [name for name in solvers if name in (*OURS, *STARTS)]
    for family, name in tqdm(list(product(options.families, warmed)), "warming up"):
        solvers[name](make(family, size=min(options.sizes[-1], 1.0)), options.time_limit)
    results = {
        "machine": machine(gpu),
        "solvers": list(solvers),
        **{name: getattr(options, name) for name in ("families", "sizes", "seeds", "race")},
        "runs": measure(solvers, options),
        "profiles": {
            f"{family}, {name}": pivot_profile.microseconds_per_pivot(
                make(family, size=options.sizes[-1]), device
            )
            for family, (name, device) in product(options.families, ours.items())
        },
        "traffic": {} if "gpu" in solvers else pivot_profile.counted_traffic(),
    }
    options.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.out) as draft:  # no half-written file is left
        (Path(draft) / "results.json").write_text(json.dumps(results, indent=1))
        (Path(draft) / "table.md").write_text(report.table(results))
        report.plot(results, Path(draft))
        for path in list(Path(draft).iterdir()):
            path.replace(options.out / path.name)
    print(report.table(results), f"Written to {options.out}", sep="\n")


if __name__ == "__main__":
    main()
