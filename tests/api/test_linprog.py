"""SciPy's own tests, run against rlugpu.linprog. None of LinprogCommonTests is excluded."""

from typing import ClassVar

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize.tests import test_linprog as theirs

import rlugpu


@pytest.fixture(autouse=True)
def _replace_linprog(monkeypatch):
    monkeypatch.setattr(theirs, "linprog", rlugpu.linprog)


class TestScipySuite(theirs.LinprogCommonTests):
    method = "highs-ds"
    options: ClassVar = {}
    test_marginals = theirs.LinprogHiGHSTests.test_marginals
    test_complementary_slackness = theirs.LinprogHiGHSTests.test_complementary_slackness


def test_unbounded_zero_column():
    """SciPy expects HiGHS to fail this one, and so skips it for highs-ds."""
    suite = TestScipySuite()
    suite.method = "highs"
    suite.test_zero_column_2()


def test_fields_match_scipy():
    arguments = theirs.very_random_gen(seed=3)
    ours, scipys = rlugpu.linprog(*arguments), scipy.optimize.linprog(*arguments)
    for name in ("x", "fun", "slack", "con", "status", "success"):
        np.testing.assert_allclose(ours[name], scipys[name], atol=1e-8)
    for side in ("ineqlin", "eqlin", "lower", "upper"):
        for name in ("residual", "marginals"):
            np.testing.assert_allclose(ours[side][name], scipys[side][name], atol=1e-8)


def test_integer_problem_is_refused():
    with pytest.raises(ValueError, match="integrality"):
        rlugpu.linprog([1], integrality=1)


def test_ctrl_c_ends_a_loop_of_calls_but_stop_iteration_does_not():
    def solve_raising(error):
        def callback(_):
            raise error

        return rlugpu.linprog(*theirs.very_random_gen(), callback=callback)

    assert solve_raising(StopIteration).status == 1
    with pytest.raises(KeyboardInterrupt):
        solve_raising(KeyboardInterrupt)
