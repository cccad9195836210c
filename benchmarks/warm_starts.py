"""``basis=`` and a ``Model``'s re-solve after a small change, beside a cold solve."""

import argparse
import time
from collections.abc import Callable, Iterator
from statistics import median

import numpy as np

import rlugpu
from benchmarks.solvers import as_problem
from benchmarks.workloads import FAMILIES, make

FIELDS = ("c", "row_lower", "row_upper", "lower", "upper")
Vectors = dict[str, np.ndarray]


def changes(
    family: str, problem: rlugpu.Problem, share: float, seed: int
) -> Iterator[tuple[str, Vectors]]:
    """Each cost, or each row's bounds, moves at random by about ``share`` of itself.

    Where only one cost is not zero, that would just rescale it. There all move by that share of it.
    """
    rng, (m, n) = np.random.default_rng([1, seed]), problem.shape
    sizes = np.abs(problem.c).max() if np.count_nonzero(problem.c) == 1 else problem.c
    c = problem.c + share * sizes * rng.standard_normal(n)
    yield "costs", {"c": c}
    sides = np.where(np.isfinite(problem.row_upper), problem.row_upper, problem.row_lower)
    if np.count_nonzero(sides) < m / 10:  # likewise, by that share of the rows' slack
        sides = np.full(m, np.abs(rlugpu.solve(problem).row_values - sides).mean())
    shift = share * sides * rng.standard_normal(m)
    yield "bounds", {"row_lower": problem.row_lower + shift, "row_upper": problem.row_upper + shift}
    if family == "quantile_regression":
        yield (
            "quantile + 0.02",
            {"c": problem.c + np.r_[np.zeros(n - 2 * m), np.repeat([0.02, -0.02], m)]},
        )


def timed(work: Callable[[], rlugpu.Result]) -> tuple[float, rlugpu.Result]:
    started, result = time.perf_counter(), work()
    return time.perf_counter() - started, result


def compare(problem: rlugpu.Problem, change: Vectors) -> list[tuple[float, rlugpu.Result]]:
    """Cold, from the basis, and by a model. The model's time includes its edits."""
    new = rlugpu.Problem(A=problem.A, **{name: getattr(problem, name) for name in FIELDS} | change)
    model = rlugpu.Model(problem, device="cpu")
    basis = model.solve().basis

    def edit_and_solve() -> rlugpu.Result:
        if "c" in change:
            model.set_costs(slice(None), new.c)
        else:
            model.set_row_bounds(slice(None), new.row_lower, new.row_upper)
        return model.solve()

    runs = [
        timed(lambda: rlugpu.solve(new, device="cpu")),
        timed(lambda: rlugpu.solve(new, device="cpu", basis=basis)),
        timed(edit_and_solve),
    ]
    for _, result in runs:
        if result.status != "optimal" or not rlugpu.verify(new, result):
            raise AssertionError(f"no certified optimum: {result}")
        np.testing.assert_allclose(result.objective, runs[0][1].objective, 1e-6)
    return runs


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.warm_starts", description=__doc__)
    parser.add_argument("--size", type=float, default=0.6)
    parser.add_argument("--share", type=float, default=0.001, help="the size of a change")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    options = parser.parse_args(arguments)
    print("| family | change | cold (s) | pivots | basis= | pivots | Model | pivots |")
    print("| --- " * 8 + "|")
    for family in options.families:
        rows: dict[str, list[list[float]]] = {}
        for seed in options.seeds:
            problem = as_problem(make(family, seed, options.size))
            for name, change in changes(family, problem, options.share, seed):
                repeats = [compare(problem, change) for _ in range(3)]
                cold, given, kept = (min(run[k][0] for run in repeats) for k in range(3))
                pivots = [result.iterations for _, result in repeats[0]]
                rows.setdefault(name, []).append([cold, given / cold, kept / cold, *pivots])
        for name, seeds in rows.items():
            (cold, _, _, *pivots), worst = map(median, zip(*seeds, strict=True)), np.max(seeds, 0)
            figures = f"{pivots[0]:.0f} | {worst[1]:.2f} | {pivots[1]:.0f} | {worst[2]:.2f}"
            print(f"| {family} | {name} | {cold:.3f} | {figures} | {pivots[2]:.0f} |", flush=True)


if __name__ == "__main__":
    main()
