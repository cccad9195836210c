"""Cut and column loops, and re-solves without a pivot, beside a warm-started highspy model."""

import time
from collections.abc import Callable
from statistics import median

import highspy
import numpy as np

import rlugpu
from benchmarks.solvers import highs_for

Answer = tuple[float, np.ndarray, np.ndarray]


class Ours:
    def __init__(self, problem: rlugpu.Problem) -> None:
        self.model, self.pivots = rlugpu.Model(problem, device="cpu"), 0

    @classmethod
    def with_columns(cls, c: np.ndarray) -> "Ours":
        return cls(rlugpu.Problem(c))

    def add_row(self, row: np.ndarray, upper: float) -> None:
        self.model.add_rows(row, upper=upper)

    def add_column(self, cost: float, column: np.ndarray) -> None:
        self.model.add_columns([cost], column)

    def set_upper(self, row: int, upper: float) -> None:
        self.model.set_row_bounds(row, upper=upper)

    def set_cost(self, column: int, cost: float) -> None:
        self.model.set_costs(column, cost)

    def solve(self) -> Answer:
        result = self.model.solve()
        if result.status != "optimal":
            raise AssertionError(result)
        self.pivots += result.iterations
        return result.objective, result.x, result.row_duals


class Highs:
    _indices = np.arange(10_000, dtype=np.int32)

    def __init__(self, problem: rlugpu.Problem | None) -> None:
        self.model, self.pivots = highs_for(problem) if problem else highspy.Highs(), 0

    @classmethod
    def with_columns(cls, c: np.ndarray) -> "Highs":
        made, n = cls(None), c.size
        made.model.setOptionValue("output_flag", False)
        made.model.addVars(n, np.zeros(n), np.full(n, np.inf))
        made.model.changeColsCost(n, cls._indices[:n], c)
        return made

    def add_row(self, row: np.ndarray, upper: float) -> None:
        self.model.addRow(-np.inf, upper, row.size, self._indices[: row.size], row)

    def add_column(self, cost: float, column: np.ndarray) -> None:
        self.model.addCol(cost, 0, np.inf, column.size, self._indices[: column.size], column)

    def set_upper(self, row: int, upper: float) -> None:
        self.model.changeRowBounds(row, -np.inf, upper)

    def set_cost(self, column: int, cost: float) -> None:
        self.model.changeColCost(column, cost)

    def solve(self) -> Answer:
        self.model.run()
        if self.model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise AssertionError(self.model.getModelStatus())
        self.pivots += self.model.getInfoValue("simplex_iteration_count")[1]
        found = self.model.getSolution()
        return self.model.getObjectiveValue(), found.col_value, found.row_dual


def kelley(solver: type, seed: int, steps: int) -> tuple[float, int]:
    """Minimise a convex quadratic in 60 variables over a box. The oracle's time is left out."""
    rng, n, spent = np.random.default_rng(seed), 60, 0.0
    root, centre = rng.standard_normal((n, n)) / n**0.5, rng.uniform(-0.5, 0.5, n)
    hessian, x = root.T @ root + 0.1 * np.eye(n), np.zeros(n)
    model = solver(
        rlugpu.Problem(np.r_[x, 1], lower=np.r_[x - 1, -np.inf], upper=np.r_[x + 1, np.inf])
    )
    for _ in range(steps):
        slope = hessian @ (x - centre)
        row, upper = np.r_[slope, -1], float(slope @ x - slope @ (x - centre) / 2)
        started = time.perf_counter()
        model.add_row(row, upper)
        x = model.solve()[1]
        spent += time.perf_counter() - started
        x = np.array(x[:n])
    return spent, model.pivots


def column_generation(solver: type, seed: int, steps: int) -> tuple[float, int]:
    """Cover 100 dense rows; each step adds the best-priced column of a large pool."""
    rng, m, spent = np.random.default_rng(seed), 100, 0.0
    pool = rng.random((30 * steps, m))
    costs = pool.mean(axis=1) + 0.01 * rng.random(len(pool))
    model = solver(rlugpu.Problem(np.ones(m), np.eye(m), row_lower=rng.uniform(0.95, 1.05, m)))
    y = model.solve()[2]
    for step in range(steps):
        offered = slice(30 * (step + 1))
        best = int(np.argmin(costs[offered] - pool[offered] @ np.array(y)))
        started = time.perf_counter()
        model.add_column(float(costs[best]), pool[best])
        y = model.solve()[2]
        spent += time.perf_counter() - started
    return spent, model.pivots


def idle_edits(shape: tuple[int, int], steps: int) -> dict[str, list[float]]:
    """The median microseconds of an edit and a re-solve that makes no pivot."""
    rng, (m, n) = np.random.default_rng(0), shape
    problem = rlugpu.Problem(-rng.random(n), rng.random(shape), row_upper=1 + rng.random(m))
    row, column = rng.random(n), rng.random(m)
    edits: dict[str, Callable] = {
        "add a row": lambda model, k: model.add_row(row, 1e3 + k),
        "add a column": lambda model, k: model.add_column(1.0 + k, column),
        "change a bound": lambda model, k: model.set_upper(0, problem.row_upper[0] + 1e-7 * k),
        "change a cost": lambda model, k: model.set_cost(0, problem.c[0] + 1e-7 * k),
    }
    times = {}
    for name, edit in edits.items():
        models, spent = [Ours(problem), Highs(problem)], np.zeros((2, steps))
        for side, model in enumerate(models):
            model.solve()
            model.pivots = 0
            for k in range(steps):
                started = time.perf_counter()
                edit(model, k)
                model.solve()
                spent[side, k] = time.perf_counter() - started
            if model.pivots:
                raise AssertionError(f"{name} needed {model.pivots} pivots")
        times[name] = [1e6 * median(side) for side in spent]
    return times


def built_row_by_row(solver: type, seed: int) -> float:
    """The seconds to make a model of 12 columns, add 8 rows one at a time, and solve it."""
    rng = np.random.default_rng(seed)
    c, rows, sides = -rng.random(12), list(rng.random((8, 12))), (1 + rng.random(8)).tolist()
    started = time.perf_counter()
    model = solver.with_columns(c)
    for row, side in zip(rows, sides, strict=True):
        model.add_row(row, side)
    model.solve()
    return time.perf_counter() - started


def main(steps: int = 1000, seeds: tuple[int, ...] = (0, 1, 2)) -> None:
    print("| loop | seed | rlugpu (s) | pivots | HiGHS (s) | pivots | speed-up |")
    print("| --- " * 7 + "|")
    for loop in (kelley, column_generation):
        loop(Ours, 0, min(steps, 100))
        for seed in seeds:
            (ours, own), (theirs, other) = (loop(solver, seed, steps) for solver in (Ours, Highs))
            figures = f"{ours:.2f} | {own:,} | {theirs:.2f} | {other:,} | {theirs / ours:.1f}"
            print(f"| {loop.__name__} | {seed} | {figures} |", flush=True)
    print("\n| no pivot | shape | rlugpu (µs) | HiGHS (µs) |\n" + "| --- " * 4 + "|")
    for m, n in ((10, 5), (100, 60), (1000, 60)):
        for name, (ours, theirs) in idle_edits((m, n), min(steps, 50)).items():
            print(f"| {name} | {m}×{n} | {ours:.0f} | {theirs:.0f} |", flush=True)
    runs = [[built_row_by_row(solver, seed) for solver in (Ours, Highs)] for seed in range(steps)]
    ours, theirs = 1e6 * np.median(runs, axis=0)
    print(f"\n8×12, built row by row and solved: rlugpu {ours:.0f} µs, HiGHS {theirs:.0f} µs")


if __name__ == "__main__":
    main()
