"""Where a pivot's time goes, and what it asks of a GPU."""

import json
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest import mock

import rlugpu
from benchmarks.solvers import Arguments
from rlugpu._simplex.dense_tableau import DenseTableau as Tableau

STEPS = {
    "choose_leaving": "pricing",
    "choose_entering": "pricing",
    "compute_row": "pivot row",
    "compute_column": "pivot column",
    "dual_ratio_test": "ratio test",
    "primal_ratio_test": "ratio test",
    "measure_pivot": "update",
    "pivot": "update",
    "refactorize": "refactorise",
}


def microseconds_per_pivot(arguments: Arguments, device: str) -> dict[str, float]:
    """From a solve of its own, with the drivers as Python and a wait after every step."""
    spent: Counter[str] = Counter()

    def timed(name: str) -> Any:
        step = getattr(Tableau, name)

        def run(tableau: Tableau, *given: Any, **named: Any) -> Any:
            started = time.perf_counter()
            outcome = step(tableau, *given, **named)
            tableau.backend.receive(tableau.step, tableau.record)
            spent[STEPS[name]] += time.perf_counter() - started
            return outcome

        return run

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(Tableau, "compiles_pivots", False))
        for name in STEPS:
            patches.enter_context(mock.patch.object(Tableau, name, timed(name)))
        result = rlugpu.solve(**arguments, device=device)
    spent["outside pivots"] = result.stats.total_time - spent.total()
    return {name: 1e6 * seconds / max(result.iterations, 1) for name, seconds in spent.items()}


def counted_traffic() -> dict[str, dict[str, float]]:
    """From the tests' mock driver, which needs a process of its own. Empty if it cannot run."""
    if not find_spec("cupy") or not shutil.which("g++"):
        return {}
    command = [sys.executable, "-m", "tests.cuda.traffic", "--cases", "1"]
    run = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    return {} if run.returncode else json.loads(run.stdout)
