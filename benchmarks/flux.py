"""The two loops that biologists run on a metabolic model, beside a warm highspy model."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import highspy
import numpy as np

import rlugpu
from benchmarks.real_models import load
from benchmarks.solvers import highs_for


class Ours:
    def __init__(self, problem: rlugpu.Problem, primal: bool) -> None:
        self.model, self.pivots = rlugpu.Model(problem), 0

    def add_row(self, row: np.ndarray, upper: float) -> None:
        self.model.add_rows(row, upper=upper)

    def set_cost(self, column: int, cost: float) -> None:
        self.model.set_costs(column, cost)

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self.model.set_bounds(column, lower, upper)

    def solve(self) -> float:
        result = self.model.solve()
        if result.status not in ("optimal", "infeasible"):
            raise AssertionError(result)
        self.pivots += result.iterations
        return result.objective


class Highs:
    def __init__(self, problem: rlugpu.Problem, primal: bool) -> None:
        self.model, self.pivots = highs_for(problem), 0
        self.set_cost, self.set_bounds = self.model.changeColCost, self.model.changeColBounds
        if primal:  # the faster of its methods when only costs change
            self.model.setOptionValue("simplex_strategy", 4)

    def add_row(self, row: np.ndarray, upper: float) -> None:
        columns = np.flatnonzero(row).astype(np.int32)
        self.model.addRow(-np.inf, upper, columns.size, columns, row[columns])

    def solve(self) -> float:
        self.model.run()
        self.pivots += self.model.getInfoValue("simplex_iteration_count")[1]
        solved = self.model.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.model.getObjectiveValue() if solved else np.nan


def flux_variability(solver: type, problem: rlugpu.Problem, columns: list[int]) -> tuple:
    """Hold the objective to 90% of its optimum, then minimise and maximise each column in turn."""
    model, found = solver(problem, primal=True), []
    best = model.solve()
    model.add_row(problem.c, best + 0.1 * abs(best))
    for column in np.flatnonzero(problem.c).tolist():
        model.set_cost(column, 0.0)
    for column in columns:
        for sense in (1.0, -1.0):
            model.set_cost(column, sense)
            found.append(model.solve())
        model.set_cost(column, 0.0)
    return found, model.pivots


def knockouts(solver: type, problem: rlugpu.Problem, columns: list[int]) -> tuple:
    """Fix one column at zero, solve, and free it again."""
    model, found = solver(problem, primal=False), []
    lower, upper = problem.lower.tolist(), problem.upper.tolist()
    model.solve()
    for column in columns:
        model.set_bounds(column, 0.0, 0.0)
        found.append(model.solve())
        model.set_bounds(column, lower[column], upper[column])
    return found, model.pivots


def timed(loop: Callable, solver: type, problem: rlugpu.Problem, columns: list[int]) -> tuple:
    started = time.perf_counter()
    found, pivots = loop(solver, problem, columns)
    return time.perf_counter() - started, pivots, np.array(found)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.flux", description=__doc__)
    parser.add_argument("folder", type=Path, help="with the model as NAME.npz")
    parser.add_argument("--model", default="fba_iJO1366")
    parser.add_argument("--repeats", type=int, default=3, help="each solver's best run counts")
    options = parser.parse_args(arguments)
    problem = load(options.folder, options.model)
    columns = list(range(problem.c.size))
    print("| loop | rlugpu (s) | pivots | HiGHS (s) | pivots | speed-up | largest difference |")
    print("| --- " * 7 + "|")
    for loop in (flux_variability, knockouts):
        loop(Ours, problem, columns[:50])
        runs = [
            [timed(loop, solver, problem, columns) for solver in (Ours, Highs)]
            for _ in range(options.repeats)
        ]
        ours, theirs = (min(side, key=lambda run: run[0]) for side in zip(*runs, strict=True))
        if not np.array_equal(np.isnan(ours[2]), np.isnan(theirs[2])):
            raise AssertionError("the solvers differ on which problems are infeasible")
        difference = np.nanmax(np.abs(ours[2] - theirs[2]) / (1 + np.abs(theirs[2])))
        figures = f"{ours[0]:.2f} | {ours[1]:,} | {theirs[0]:.2f} | {theirs[1]:,}"
        print(f"| {loop.__name__} | {figures} | {theirs[0] / ours[0]:.2f} | {difference:.0e} |")


if __name__ == "__main__":
    main()
