"""In an environment of its own in CI: skfolio's cvxpy-base and cvxpy install the same files."""

import subprocess
import sys

import pytest

pytest.importorskip("skfolio")

from skfolio import RiskMeasure
from skfolio.datasets import load_sp500_dataset
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk
from skfolio.preprocessing import prices_to_returns

from rlugpu.plugins.cvxpy import register

REGISTER = "from rlugpu.plugins.cvxpy import register; register()"
IMPORT = "from skfolio import RiskMeasure; from skfolio.optimization import MeanRisk"
FIT = """
import numpy as np
returns = np.random.default_rng(0).normal(0, 0.01, (50, 4))
print(MeanRisk(risk_measure=RiskMeasure.CVAR, solver="RLUGPU").fit(returns).weights_.sum())
"""


@pytest.mark.parametrize("lines", [(REGISTER, IMPORT), (IMPORT, REGISTER)], ids=["ours", "theirs"])
def test_whichever_is_imported_first(lines):
    total = subprocess.check_output([sys.executable, "-c", "\n".join([*lines, FIT])])
    assert float(total) == pytest.approx(1)


@pytest.mark.parametrize("risk", ["CVAR", "CDAR", "MEAN_ABSOLUTE_DEVIATION", "WORST_REALIZATION"])
def test_the_least_risk_is_the_default_solvers(risk):
    register()
    returns, measure = prices_to_returns(load_sp500_dataset())[-300:], RiskMeasure[risk]
    ours, theirs = (
        MeanRisk(risk_measure=measure, **solver).fit(returns).problem_values_["risk"]
        for solver in ({"solver": "RLUGPU"}, {})
    )
    assert ours == pytest.approx(theirs, rel=1e-5)


def test_options_pass_through():
    register()
    returns, seen = prices_to_returns(load_sp500_dataset())[-100:], []
    options = {"callback": seen.append}
    MeanRisk(risk_measure=RiskMeasure.CVAR, solver="RLUGPU", solver_params=options).fit(returns)
    assert seen


def test_workers_get_the_name_and_the_latest_options():
    returns, folds = prices_to_returns(load_sp500_dataset())[-120:], WalkForward(30, 60)
    ours, theirs = (MeanRisk(risk_measure=RiskMeasure.CVAR, solver=s) for s in ("RLUGPU", "HIGHS"))
    right = cross_val_predict(theirs, returns, cv=folds).returns
    register()
    assert cross_val_predict(ours, returns, cv=folds, n_jobs=2).returns == pytest.approx(right)
    register(callback=lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cross_val_predict(ours, returns, cv=folds, n_jobs=2)
    register()
