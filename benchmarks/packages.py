"""scikit-learn and cobrapy through their own functions, beside their default solvers."""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def race(name: str, runs: list[Callable[[], Any]], repeats: int, tolerance: float) -> None:
    """Ours and theirs take turns. Each returns numbers, which must agree."""
    best, found = [np.inf, np.inf], [None, None]
    for k in [0, 1] * repeats:
        started, found[k] = time.perf_counter(), runs[k]()
        best[k] = min(best[k], time.perf_counter() - started)
    np.testing.assert_allclose(*found, tolerance, tolerance)
    print(f"| {name} | {best[0]:.3g} | {best[1]:.3g} | {best[1] / best[0]:.1f} |", flush=True)


def quantile_fits(share: float, repeats: int) -> None:
    from sklearn import linear_model

    from rlugpu.plugins.sklearn import QuantileRegressor

    rng = np.random.default_rng(0)
    X = rng.standard_normal((int(10_000 * share), 20))
    y = X @ rng.standard_normal(20) + rng.standard_t(3, len(X))
    QuantileRegressor().fit(X, y)  # loads the kernels
    for alpha in (0, 0.01):
        runs = [
            lambda kind=kind, alpha=alpha: kind(quantile=0.7, alpha=alpha).fit(X, y).coef_
            for kind in (QuantileRegressor, linear_model.QuantileRegressor)
        ]
        race(f"`QuantileRegressor`, alpha {alpha}", runs, repeats, 1e-6)


def flux_analyses(name: str, repeats: int) -> None:
    """Each run has a fresh copy of the model, and one process."""
    import cobra
    from cobra import flux_analysis

    import rlugpu.plugins.optlang

    def deletions(delete: Callable[..., Any]) -> Callable[[Any], Any]:
        def growth(model: Any) -> Any:
            table = delete(model, processes=1)
            rates = table.growth.where(table.status == "optimal", -1.0)
            return rates[table.ids.map(min).sort_values().index].to_numpy()

        return growth

    theirs = cobra.io.load_model(name)
    ours = theirs.copy()
    ours.solver = rlugpu.plugins.optlang
    for title, analysis in {
        "flux variability": lambda model: flux_analysis.flux_variability_analysis(
            model, processes=1
        ),
        "single reaction deletions": deletions(flux_analysis.single_reaction_deletion),
        "single gene deletions": deletions(flux_analysis.single_gene_deletion),
    }.items():
        copies = [[model.copy() for _ in range(repeats)] for model in (ours, theirs)]
        runs = [lambda own=own, run=analysis: run(own.pop()) for own in copies]
        # At the greatest growth, GLPK's tolerance of 1e-7 meets duals of some thousands.
        race(f"cobrapy's {title}, {name}", runs, repeats, 1e-3)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.packages", description=__doc__)
    parser.add_argument("--repeats", type=int, default=2, help="each solver's best run counts")
    parser.add_argument("--share", type=float, default=1.0, help="of the 10,000 samples")
    parser.add_argument("--model", default="iJO1366", help="one that cobrapy ships")
    options = parser.parse_args(arguments)
    print("| work | rlugpu (s) | default solver (s) | speed-up |\n" + "| --- " * 4 + "|")
    quantile_fits(options.share, options.repeats)
    flux_analyses(options.model, options.repeats)


if __name__ == "__main__":
    main()
