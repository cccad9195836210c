"""Store what a release writes: ``python tests/stored/make.py FOLDER``, with that release installed.

``v1`` was made by commit 0580b7a, and ``v2`` by f2bf7d8. A stored folder never changes; a new
format gets a new folder.
"""

import pickle
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import rlugpu
from rlugpu.plugins.cvxpy import RLUGPU as ForCvxpy
from rlugpu.plugins.pulp import RLUGPU as ForPulp


def bakery(form=np.array):
    """The optimum is 19, at (2, 6)."""
    return rlugpu.Problem(
        [3, 2], form([[2.0, 1.0], [1.0, 1.0], [1.0, 0.0]]), [None, 1, None], [10, 8, 5], upper=7,
        maximize=True, offset=1, row_names=["oven", "flour", "tins"],
        column_names=["cake", "bread"], name="bakery",
    )  # fmt: skip


def edited_model(**options):
    """The optimum is 18, at (1, 7)."""
    model = rlugpu.Model(bakery(), **options)
    model.solve()
    model.add_rows([1, 0], upper=1, names="icing")
    model.solve()
    model.add_rows([1, 1], upper=100)
    return model


def public_objects():
    problems = {
        f"problem_{name}": bakery(form)
        for name, form in (
            ("dense", np.array),
            ("by_column", np.asfortranarray),
            ("csr", sp.csr_array),
            ("csc", sp.csc_array),
        )
    }
    for problem in problems.values():  # a solve leaves cached values in the matrix
        result = rlugpu.solve(problem, method="dual")
    conflict, pivots = rlugpu.Problem([1, 1], [[1, 1], [1, 1]], [2, None], [None, 1]), {}
    for method in ("naive", "tableau", "ips"):
        seen = []
        rlugpu.solve(problem, method=method, callback=lambda p, s=seen: s.append(p.pivot))
        pivots[f"pivot_{method}"] = seen[-1]
    return {
        **problems,
        **pivots,
        "tableau_view": pivots["pivot_tableau"].tableau,
        "result": result,
        "result_short_path": rlugpu.solve(problem),
        "result_infeasible": rlugpu.solve(conflict),
        "stats": result.stats,
        "status": result.status,
        "basis": result.basis,
        "basis_status": rlugpu.BasisStatus.UPPER,
        "verification": rlugpu.verify(problem, result),
        "ranging": rlugpu.ranging(problem, result),
        "iis": rlugpu.iis(conflict),
        "batch": rlugpu.solve_batch([-3, -2], [[2, 1], [1, 1]], row_upper=[[10, 8], [-1, 8]]),
        "model": edited_model(time_limit=60),
        "snapshot_dense": edited_model().snapshot(),
        "snapshot_sparse": edited_model(factor="sparse").snapshot(),
        "errors": [
            getattr(rlugpu, name)("why")
            for name in rlugpu.__all__
            if name.endswith(("Error", "Warning"))
        ],
        "functions": [rlugpu.solve, rlugpu.linprog, rlugpu.verify, rlugpu.solve_batch, rlugpu.iis],
        "plugin_cvxpy": ForCvxpy(time_limit=60),
        "plugin_pulp": ForPulp(msg=False),
    }


def reducible(form=np.array):
    """An L1 fit on which each of the dense reductions has something to do."""
    rng, m, inf = np.random.default_rng(0), 12, np.inf
    x, y, eye = rng.normal(size=(m, 3)), rng.normal(size=m), np.eye(m)
    x = np.c_[x, -x[:, 0]]  # parallel columns
    others = np.zeros((5, 4 + m + 1))
    others[:4, :4] = [[1, 1, 0, -1], [2, 2, 0, -2], [0, 1, 0, 0], [0, 1, 1, 0]]
    others[3, -1] = 1  # a slack; before it come parallel rows and a singleton, and after it no row
    A = np.r_[np.c_[x, -eye, np.zeros(m)], np.c_[-x, -eye, np.zeros(m)], others]
    return rlugpu.Problem(
        np.r_[np.zeros(4), np.ones(m), 0], form(A),
        np.r_[np.full(2 * m, -inf), -3, -inf, -2, 1, -inf], np.r_[y, -y, inf, 1, 2, 1, 1],
        np.r_[0, -inf, -inf, 0, np.zeros(m // 2), np.full(m // 2, -inf), 0],
    )  # fmt: skip


def paths():
    moving = np.r_[np.linspace(-1, 1, 12), -np.linspace(-1, 1, 12), np.zeros(5)]
    forced = {"presolve": True, "dualize": True}
    return {
        "path_costs": rlugpu.parametric(bakery(), c=[4, -1]),
        "path_bounds": rlugpu.parametric(bakery(sp.csr_array), row_upper=[-12, 0, 0], t=(1, 0)),
        "path_dualized": rlugpu.parametric(reducible(), row_upper=moving, **forced),
        "path_dualized_sparse": rlugpu.parametric(
            reducible(), c=np.r_[0, 3, np.zeros(15)], factor="sparse", **forced
        ),
    }


def thirds():
    """The optimum is exactly 1/9."""
    return rlugpu.Problem([Fraction(1, 3)], [[1]], Fraction(1, 3), name="thirds")


def samples():
    x = np.random.default_rng(0).normal(size=(30, 2))
    return x, x @ [1, 2] + 3


def objects_since_v2():
    from rlugpu.plugins import optlang
    from rlugpu.plugins.sklearn import QuantileRegressor

    cake, bread = optlang.Variable("cake", lb=0), optlang.Variable("bread", lb=0)
    in_optlang = optlang.Model(name="bakery")
    in_optlang.add([optlang.Constraint(2 * cake + bread, ub=10, name="oven")])
    in_optlang.add([optlang.Constraint(cake + bread, ub=8, name="flour")])
    in_optlang.objective = optlang.Objective(3 * cake + 2 * bread, direction="max")
    in_optlang.optimize()
    exact, in_fractions = rlugpu.solve(thirds(), exact=True), rlugpu.Model(thirds(), exact=True)
    return {
        **paths(),
        "choice": rlugpu.solve(bakery()).stats.plan["path"],
        "problem_exact": thirds(),
        "result_exact": exact,
        "exact_solution": exact.exact,
        "model_exact": in_fractions,
        "snapshot_exact": in_fractions.snapshot(),
        "estimator": QuantileRegressor(alpha=0, warm_start=True).fit(*samples()),
        "estimator_quantiles": QuantileRegressor(quantile=[0.2, 0.8], alpha=0).fit(*samples()),
        "optlang_model": in_optlang,
        "linprog_result": rlugpu.linprog([-3, -2], [[2, 1], [1, 1]], [10, 8]),
        "functions_v2": [rlugpu.parametric, rlugpu.precompile, rlugpu.solve_many, rlugpu.ranging],
        "classes": [getattr(rlugpu, name) for name in rlugpu.__all__ if name[0].isupper()],
    }


if __name__ == "__main__":
    folder, problem = Path(sys.argv[1]), bakery()
    for name, value in (public_objects() | objects_since_v2()).items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
    result = rlugpu.solve(problem)
    for suffix in ("mps", "lp", "mps.gz"):
        rlugpu.write(problem, folder / f"bakery.{suffix}")
    rlugpu.write_basis(problem, result.basis, folder / "bakery.bas")
    for suffix in ("json", "csv"):
        rlugpu.write_solution(problem, result, folder / f"bakery.{suffix}")
