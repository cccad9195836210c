"""The other peers, where they are installed. A program reports its time, without reading."""

import re
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from benchmarks.interior_peers import run_clarabel, run_piqp
from benchmarks.solvers import Arguments, Solver, as_problem, highs_model

# In a process of its own, because OR-Tools and highspy each bundle a HiGHS.
_GLOP = """
import sys, time
from ortools.linear_solver.python import model_builder as mb
model, solver = mb.Model(), mb.Solver("glop")
model.import_from_mps_file(sys.argv[1])
solver.set_time_limit_in_seconds(float(sys.argv[2]))
started = time.perf_counter()
solved = solver.solve(model) == mb.SolveStatus.OPTIMAL
print("seconds", time.perf_counter() - started)
print(f"optimum {solver.objective_value}" if solved else "")
"""

# The command, then the patterns for its solving time and for its optimal objective.
_PEERS = {
    "soplex": (
        ["soplex", "-t{limit}", "{file}"],
        r"Solving time \(sec\)\s*: (\S+)",
        r"(?s)\[optimal\].*Objective value\s*: (\S+)",
    ),
    "clp": (
        ["clp", "{file}", "-seconds", "{limit}", "-solve"],
        r"iterations time ([\d.]+)",
        r"Optimal objective (\S+)",
    ),
    "glop": (
        [sys.executable, "-c", _GLOP, "{file}", "{limit}"],
        r"seconds (\S+)",
        r"optimum (\S+)",
    ),
}
_LIBRARIES = {"piqp": run_piqp, "clarabel": run_clarabel}
NAMES = (*_PEERS, *_LIBRARIES)


def _run(name: str, arguments: Arguments, limit: float) -> tuple[float, float | None]:
    command, *patterns = _PEERS[name]
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "problem.mps")
        highs_model(arguments).writeModel(file)
        words = [word.replace("{file}", file).replace("{limit}", str(limit)) for word in command]
        output = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    seconds, objective = (re.search(pattern, output) for pattern in patterns)
    if seconds is None:
        raise RuntimeError(f"{name} printed no solving time:\n{output[-500:]}")
    return max(float(seconds[1]), 1e-3), float(objective[1]) if objective else None


def _call(name: str, arguments: Arguments, limit: float) -> tuple[float, float | None]:
    return _LIBRARIES[name](as_problem(arguments), limit)


def installed() -> dict[str, Solver]:
    found = {
        "soplex": shutil.which("soplex"),
        "clp": shutil.which("clp"),
        "glop": find_spec("ortools"),
    }
    programs = {name: partial(_run, name) for name, present in found.items() if present}
    return programs | {name: partial(_call, name) for name in _LIBRARIES if find_spec(name)}
