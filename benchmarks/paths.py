"""Whole parametric paths, beside one cold solve by HiGHS at the path's hardest point."""

import argparse
import time
from typing import Any

import numpy as np
import scipy.sparse as sp

import rlugpu
from benchmarks.solvers import highs_for

Path = tuple[rlugpu.Problem, dict[str, Any]]


def quantiles(rng: np.random.Generator, samples: int = 2000, features: int = 10) -> Path:
    """In the textbook's form, with two residual columns a sample. t is the quantile."""
    x = np.c_[np.ones(samples), rng.standard_normal((samples, features))]
    y = x @ rng.standard_normal(features + 1) + rng.standard_t(3, samples)
    free, ones, eye = np.zeros(features + 1), np.ones(samples), sp.eye_array(samples)
    lower = np.r_[free - np.inf, 0 * ones, 0 * ones]
    problem = rlugpu.Problem(np.r_[free, 0 * ones, ones], sp.hstack([x, eye, -eye]), y, y, lower)
    return problem, {"c": np.r_[free, ones, -ones], "t": (0.05, 0.95)}


def dantzig_selector(rng: np.random.Generator, samples: int = 200, features: int = 400) -> Path:
    """t bounds each correlation with the residual, from where nothing is selected to 1% of that."""
    x = rng.standard_normal((samples, features)) / samples**0.5
    y = x[:, :10] @ rng.normal(0, 3, 10) + rng.normal(0, 0.1, samples)
    gram, correlations = x.T @ x, x.T @ y
    problem = rlugpu.Problem(np.ones(2 * features), np.c_[gram, -gram], correlations, correlations)
    largest = abs(correlations).max()
    return problem, {"row_lower": -1, "row_upper": 1, "t": (largest, 0.01 * largest)}


def by_highs(problem: rlugpu.Problem, method: str) -> tuple[float, float]:
    highs = highs_for(problem)
    highs.setOptionValue("solver", method)
    started = time.perf_counter()
    highs.run()
    return time.perf_counter() - started, highs.getObjectiveValue()


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paths", description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    seeds = parser.parse_args(arguments).seeds
    print("| path | seed | breakpoints | rlugpu (s) | `x` (s) | highs-ds (s) | highs-ipm (s) |")
    print("| --- " * 7 + "|")
    for make in (quantiles, dantzig_selector):
        for seed in seeds:
            (problem, direction), best = make(np.random.default_rng(seed)), np.inf
            for _ in range(3):
                started, path = time.perf_counter(), rlugpu.parametric(problem, **direction)
                best = min(best, time.perf_counter() - started)
            started, _ = time.perf_counter(), path.x
            reading, theirs = time.perf_counter() - started, []
            for k in np.linspace(0, path.t.size - 1, 5).astype(int):
                runs = [by_highs(path.problem(path.t[k]), own) for own in ("simplex", "ipm")]
                np.testing.assert_allclose(path.objective[k], runs[0][1], 1e-7, 1e-9)
                theirs.append([seconds for seconds, _ in runs])
            times = " | ".join(f"{own:.3f}" for own in (best, reading, *np.max(theirs, axis=0)))
            print(f"| {make.__name__} | {seed} | {path.t.size:,} | {times} |", flush=True)


if __name__ == "__main__":
    main()
