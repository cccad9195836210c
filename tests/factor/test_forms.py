"""The column and row forms beside the reduced form."""

import numpy as np
import pytest

import rlugpu
from tests.reference import KINDS, assert_right, highs, random_problem

FORMS = ("reduced", "column", "row")


def visited(problem, **options):
    points = []
    result = rlugpu.solve(problem, presolve=False, callback=lambda p: points.append(p.x), **options)
    assert result.status == "optimal"
    return np.array(points)


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("factor", ["lu", "eta", "inverse"])
@pytest.mark.parametrize("shape", [(60, 15), (50, 50), (15, 60)], ids=str)
def test_the_three_forms_make_the_same_pivots(shape, factor, method):
    rng = np.random.default_rng(0)
    A = rng.standard_normal(shape)
    centre = A @ rng.random(shape[1])
    problem = rlugpu.Problem(rng.standard_normal(shape[1]), A, centre - 1, centre + 1, upper=1)
    first, *others = (visited(problem, form=f, factor=factor, method=method) for f in FORMS)
    assert len(first) > 15
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-7)


@pytest.mark.parametrize("form", FORMS[1:])
def test_every_status(form):
    for seed in range(180):
        problem, plain = random_problem(KINDS[seed % 6], seed, largest=25)
        factor = ("lu", "eta", "inverse")[seed // 6 % 3]
        result = rlugpu.solve(problem, form=form, factor=factor, sifting=seed % 5 == 0)
        assert_right(problem, result, *highs(plain))


@pytest.mark.parametrize(
    ("form", "expected"), [("reduced", [0, 0]), ("column", [1, 0]), ("row", [0, 1])]
)
def test_which_additions_cost_a_factorisation(form, expected):
    model = rlugpu.Model(rlugpu.Problem([-3, -2], [[2, 1], [1, 1]], row_upper=[10, 8]), form=form)
    model.solve()
    model.add_rows([1, 0], upper=1)
    after_row = model.solve()
    model.add_columns([-5], [1, 1, 1])
    assert [after_row.stats.factorizations, model.solve().stats.factorizations] == expected
