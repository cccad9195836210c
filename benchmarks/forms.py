"""The claims of Gleixner's section 5: the reduced form beside the column and row forms."""

import sys
import time
from collections import defaultdict
from contextlib import ExitStack
from statistics import mean, median
from unittest import mock

import numpy as np
from matplotlib.figure import Figure

import rlugpu
from rlugpu._factor.lu import LuFactor
from rlugpu._simplex.dense_tableau import DenseTableau

FORMS = ("reduced", "column", "row")
SHAPES = {"tall": (1000, 100), "square": (300, 300), "wide": (100, 1000)}
_TIMED = {
    "factorisation (ms)": [(LuFactor, "factorize")],
    "update (ms)": [(LuFactor, "update")],
    "pivot row and column (ms)": [(DenseTableau, "compute_row"), (DenseTableau, "compute_column")],
}


def measure(shape: tuple[int, int], form: str) -> dict[str, float]:
    """All forms use the Forrest-Tomlin LU and the dual simplex, and make the same pivots."""
    rng, (m, n) = np.random.default_rng(0), shape
    A, inside = rng.standard_normal(shape), rng.uniform(0.4, 0.6, n)
    problem = rlugpu.Problem(rng.standard_normal(n), A, A @ inside - 1, A @ inside + 1, upper=1)
    options = {"form": form, "factor": "lu", "threads": 1, "presolve": False, "sifting": False}
    calls, sizes = defaultdict(list), []

    def timed(owner: type, name: str) -> object:
        original = getattr(owner, name)

        def run(self: object, *arguments: object) -> object:
            started = time.perf_counter()
            outcome = original(self, *arguments)
            calls[name].append(1e3 * (time.perf_counter() - started))
            if name == "factorize":
                sizes.append(sum(array.nbytes for array in self._arrays()) / 1e6)
            return outcome

        return mock.patch.object(owner, name, run)

    whole = min(rlugpu.solve(problem, method="dual", **options).stats.total_time for _ in range(2))
    with ExitStack() as patches:
        for steps in _TIMED.values():
            for step in steps:
                patches.enter_context(timed(*step))
        rlugpu.solve(problem, method="dual", **options)
    found = {title: sum(mean(calls[name]) for _, name in steps) for title, steps in _TIMED.items()}
    found |= {"factor memory (MB)": max(sizes), "solve from scratch (ms)": 1e3 * whole}
    for title in ("after a new row (ms)", "after a new column (ms)"):
        model, times = rlugpu.Model(problem, **options), []
        result = model.solve()
        for _ in range(15):
            row, column = rng.standard_normal(n), rng.standard_normal(m)
            started = time.perf_counter()
            if "row" in title:  # each is only just worth having, as late in a cut or column loop
                model.add_rows(row, upper=row @ result.x - 1e-3)
            else:
                model.add_columns([column @ result.row_duals - 1e-3], column, upper=1e-2)
            result = model.solve()
            times.append(1e3 * (time.perf_counter() - started))
        found[title] = median(times)
    return found


def main(picture: str) -> None:
    found = {(name, form): measure(SHAPES[name], form) for name in SHAPES for form in FORMS}
    figure = Figure(figsize=(12, 5.5), layout="constrained")
    for place, title in enumerate(found["tall", "row"], 1):
        axes = figure.add_subplot(2, 4, place, title=title, yscale="log")
        axes.set_xticks(range(len(SHAPES)), list(SHAPES))
        for k, form in enumerate(FORMS):
            values = [found[name, form][title] for name in SHAPES]
            axes.bar(np.arange(len(SHAPES)) + (k - 1) / 4, values, 1 / 4, label=form)
            print(f"{title:28}{form:9}", *(f"{value:9.3g}" for value in values))
    figure.legend(*axes.get_legend_handles_labels(), loc=(0.83, 0.2))
    figure.savefig(picture, dpi=80)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "forms.png")
