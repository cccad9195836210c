"""The plan as users see it, and the types that their editors see."""

import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.large_sparse import production_plan
from benchmarks.workloads import make
from rlugpu._cli import main
from rlugpu._lp.options import Options
from rlugpu._lp.plan import CHOICES
from tests.reference import ROOT

GAME = make("matrix_game", size=0.3)


def transport_prices(n):
    """The dual of a transport problem: a row for each pair of columns."""
    rng, half = np.random.default_rng(0), n // 2
    ones, eye = np.ones((half, 1)), sp.eye_array(half)
    A = sp.hstack([sp.kron(eye, ones), sp.kron(ones, eye)])
    return {"c": -np.ones(n), "A_ub": A, "b_ub": rng.random(half * half), "bounds": (None, None)}


def wide_lasso():
    rng = np.random.default_rng(0)
    X, eye = rng.standard_normal((100, 100)), np.eye(100)
    return {"c": np.ones(400), "A_eq": np.c_[X, -X, eye, -eye], "b_eq": rng.standard_normal(100)}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"c": [1]}, {"path": "short", "factor": "tableau"}),
        (GAME, {"path": "full", "storage": "dense", "sifting": False, "start": "slack"}),
        (GAME | {"method": "primal", "factor": "lu"}, {"method": "primal", "factor": "lu"}),
        (make("minimax_fit", size=0.4), {"sifting": True, "dualize": False}),
        (make("quantile_regression", size=0.1), {"dualize": True, "storage": "dense"}),
        (transport_prices(330), {"storage": "sparse", "sifting": True}),
        (wide_lasso(), {"dualize": True, "method": "dual"}),
        ({"problem": production_plan(45, 20)}, {"presolve": "sparse", "start": "crash"}),
        ({"c": [1], "method": "ips"}, {"presolve": "none", "method": "ips"}),
        ({"c": [1], "basis": rlugpu.Basis([0], [])}, {"start": "basis", "method": "dual"}),
    ],
)
def test_each_choice_is_reported_with_a_reason(arguments, expected):
    stats = rlugpu.solve(**arguments).stats
    assert tuple(stats.plan) == CHOICES
    assert all(choice.reason for choice in stats.plan.values())
    assert {name: stats.plan[name].value for name in expected} == expected
    assert (stats.plan["method"].value, stats.plan["dualize"].value) == (
        stats.method,
        stats.dualized,
    )


def test_the_command_line_shows_the_plan(capsys):
    assert main(["solve", str(ROOT / "examples" / "bakery.mps"), "--verbose", "--json"]) == 0
    out, err = capsys.readouterr()
    for name, choice in json.loads(out)["stats"]["plan"].items():
        assert any(line.startswith(name) and choice["reason"] in line for line in err.splitlines())


def test_the_typed_options_are_the_checked_ones():
    assert rlugpu.SolveOptions.__annotations__.keys() == {
        f.name for f in dataclasses.fields(Options)
    }


WRONG_CALLS = [
    "rlugpu.solve([1], time_limt=1)",
    "rlugpu.solve([1], method='barrier')",
    "rlugpu.Model(problem, threads='two')",
    "rlugpu.Model(problem).solve(presolve='yes')",
    "rlugpu.solve_batch([1], factor='qr')",
    "rlugpu.solve_many([], seed=0.5)",
    "rlugpu.iis(problem, verbose='yes')",
    "rlugpu.linprog([1], dualize=2.5)",
    "tableau.kernels.perturb_costs(tableau.state)",
    "tableau.factor.needs_refactorization(1)",
]


def test_mypy_checks_options_kernels_and_factors(tmp_path):
    pytest.importorskip("mypy")
    head = [
        "import rlugpu",
        "from rlugpu._simplex.tableau import Tableau",
        "problem: rlugpu.Problem; tableau: Tableau",
        "rlugpu.solve(problem, method='dual', time_limit=1).stats.plan['start'].reason.upper()",
    ]
    (script := tmp_path / "calls.py").write_text("\n".join(head + WRONG_CALLS))
    command = [sys.executable, "-m", "mypy", script, "rlugpu", "kernels/rlugpu_kernels"]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.splitlines()
    flagged = {int(line.split(":")[1]) for line in lines if "calls.py" in line and "error" in line}
    assert flagged == set(range(len(head) + 1, len(head) + len(WRONG_CALLS) + 1))
