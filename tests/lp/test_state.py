"""Who owns what: nothing that one object shares can change another, or outlast its call."""

import copy
import pickle
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg

import rlugpu
from benchmarks.solvers import as_problem
from benchmarks.workloads import make
from tests.reference import assert_right, highs

COPIES = {
    "itself": lambda value: value,
    "pickled": lambda value: pickle.loads(pickle.dumps(value)),
    "deep copy": copy.deepcopy,
}
MATRIX = [[2.0, 1.0], [1.0, 1.0]]


def bakery(form=np.array):
    return rlugpu.Problem([-3, -2], form(MATRIX), row_upper=[10, 8])


@pytest.mark.parametrize("copied", COPIES)
@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.csc_matrix, sp.coo_array])
def test_a_problem_cannot_be_changed_through_its_arrays(form, copied):
    problem = COPIES[copied](bakery(form))
    changes = ["A *= 2", "A[0, 0] = 9", "A.data[:] = 0", "A.data = np.zeros(4)", "A.resize((1, 1))"]
    for change in [*changes, "A.T[0, 1] = 9", "c[0] = 9", "row_upper[:] = 0", "lower += 1"]:
        with suppress(ValueError, AttributeError, TypeError, NotImplementedError):
            exec(f"problem.{change}")
    assert sp.csr_array(problem.A).toarray().tolist() == MATRIX
    assert rlugpu.solve(problem).objective == -18


def test_scipy_can_still_work_with_a_problems_matrix():
    A = bakery(sp.csc_array).A
    np.testing.assert_allclose(scipy.sparse.linalg.splu(A).solve(np.array([10.0, 8])), [2, 6])
    assert (A.sum(), A.max(), abs(A)[0, 0], (A @ A.T).nnz, A.tocsr()[[1]].nnz) == (5, 2, 2, 4, 2)
    mine = A.copy()
    mine *= 2
    assert mine.sum() == 10


@pytest.mark.parametrize("copied", COPIES)
def test_a_basis_cannot_be_changed(copied):
    basis = COPIES[copied](rlugpu.solve(bakery()).basis)
    with pytest.raises(ValueError, match="read-only"):
        basis.row_status[0] = 1


@pytest.mark.parametrize("place", ["row", "bound", "entry", "crossed"])
def test_an_exact_iis_keeps_the_fractions(place):
    """x + y >= 3/10 with x <= 1/10 and y <= 2/10 is feasible, but not after a nudge."""
    nudge = dict.fromkeys(("row", "bound", "entry", "crossed"), 0) | {place: Fraction(1, 10**40)}
    problem = rlugpu.Problem(
        [0, 0], [[1, -1], [1 - nudge["entry"], 1]],
        [5 + nudge["crossed"] if place == "crossed" else None, Fraction(3, 10) + nudge["row"]],
        [5, None], upper=[Fraction(1, 10) - nudge["bound"], Fraction(2, 10)],
    )  # fmt: skip
    conflict = rlugpu.iis(problem, exact=True)
    members = {"R1": "lower"}, {"C0": "upper", "C1": "upper"}
    assert (conflict.rows, conflict.bounds) == (
        ({"R0": "both"}, {}) if nudge["crossed"] else members
    )
    assert conflict.irreducible
    assert rlugpu.solve(conflict.problem, exact=True).status == "infeasible"


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("option", ["dualize", "sifting", "presolve"])
def test_an_option_of_a_call_holds_for_that_call_alone(option, first):
    model = rlugpu.Model(as_problem(make("quantile_regression", size=0.1)), **{option: first})
    for turn, wanted in enumerate([first, not first, first, not first]):
        model.set_costs(turn, 3.0)
        result = model.solve() if wanted == first else model.solve(**{option: wanted})
        assert_right(model.problem, result, *highs(model.problem))
        choice = result.stats.plan[option].value
        if option != "presolve":
            assert choice == wanted
        elif not wanted:  # a warm model may do without presolve, even where it is allowed
            assert choice == "none"


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_pickled_snapshot_is_restored_in_a_pickled_model_and_in_no_other(form):
    model = rlugpu.Model(bakery(form))
    model.solve()
    node = COPIES["pickled"](model.snapshot())
    model.set_bounds(0, upper=1)
    for own in (COPIES["pickled"](model), model.copy(), model):
        assert own.solve().objective == -17
        own.restore(node)
        assert own.solve().objective == -18
    with pytest.raises(rlugpu.InputError, match="snapshot of this model"):
        rlugpu.Model(bakery(form)).restore(node)
