"""Store what a release writes: ``python tests/stored/make.py FOLDER``, with that release installed.

``v1`` was made by commit 0580b7a. A stored folder never changes; a new format gets a new folder.
"""

import pickle
import sys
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


if __name__ == "__main__":
    folder, problem = Path(sys.argv[1]), bakery()
    for name, value in public_objects().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
    result = rlugpu.solve(problem)
    for suffix in ("mps", "lp", "mps.gz"):
        rlugpu.write(problem, folder / f"bakery.{suffix}")
    rlugpu.write_basis(problem, result.basis, folder / "bakery.bas")
    for suffix in ("json", "csv"):
        rlugpu.write_solution(problem, result, folder / f"bakery.{suffix}")
