"""Models written the natural CVXPY way: rlugpu's solver time beside that of CVXPY's HiGHS."""

import math

import cvxpy as cp
import numpy as np

from rlugpu.plugins.cvxpy import RLUGPU


def _residual(rng: np.random.Generator, size: float, **attributes: object) -> cp.Expression:
    X = rng.standard_normal((int(4000 * size), int(60 * size)))
    y = X @ rng.standard_normal(X.shape[1]) + rng.standard_t(3, len(X))
    return X @ cp.Variable(X.shape[1], **attributes) - y


def cvar(rng: np.random.Generator, size: float) -> cp.Problem:
    returns = rng.normal(5e-4, 0.01, (int(4000 * size), int(100 * size)))
    weights, level = cp.Variable(returns.shape[1], nonneg=True), cp.Variable()
    shortfall = cp.sum(cp.pos(-returns @ weights - level)) / (0.05 * len(returns))
    return cp.Problem(cp.Minimize(level + shortfall), [cp.sum(weights) == 1])


MODELS = {
    "L1 regression": lambda *a: cp.Problem(cp.Minimize(cp.norm1(_residual(*a)))),
    "L1 regression, boxed": lambda *a: cp.Problem(
        cp.Minimize(cp.norm1(_residual(*a, bounds=[-1, 1])))
    ),
    "minimax fit": lambda *a: cp.Problem(cp.Minimize(cp.norm_inf(_residual(*a)))),
    "CVaR": cvar,
}


def main() -> None:
    print("| model | rlugpu (s) | HiGHS (s) | speed-up |\n" + "| --- " * 4 + "|")
    for name, make in MODELS.items():
        make(np.random.default_rng(1), 0.5).solve(solver=RLUGPU())
        problem, values, times = make(np.random.default_rng(0), 1), [], []
        for solver in (RLUGPU(), cp.HIGHS):
            values.append(problem.solve(solver=solver))
            times.append(problem.solver_stats.solve_time)
        if not math.isclose(*values, rel_tol=1e-6):
            raise AssertionError(f"{name}: {values}")
        print(
            f"| {name} | {times[0]:.2f} | {times[1]:.2f} | {times[1] / times[0]:.0f} |", flush=True
        )


if __name__ == "__main__":
    main()
