"""Numbers of any library are kept exactly, through any edits, or else refused."""

import pickle
from decimal import Decimal
from fractions import Fraction as F
from importlib import import_module

import numpy as np
import pytest

import rlugpu
from rlugpu import Model, Problem
from rlugpu._lp import unrounded

flint = pytest.importorskip("flint")
pytestmark = pytest.mark.sampled(3)

ODD = 2**70 + 1


class Parts:
    numerator, denominator = 2, 7


class Ratio:
    def as_integer_ratio(self):
        return 2, 7


class Opaque:
    def __float__(self):
        return 1.5


def precise_mpf(mpmath):
    with mpmath.workprec(100):
        return mpmath.mpf(ODD) / 2**70


RATIONALS = {
    "fmpq": ("flint", lambda m: m.fmpq(2, 7), F(2, 7)),
    "fmpz": ("flint", lambda m: m.fmpz(ODD), ODD),
    "arb": ("flint", lambda m: m.arb(ODD), ODD),
    "Rational": ("sympy", lambda m: m.Rational(2, 7), F(2, 7)),
    "Float": ("sympy", lambda m: m.Float(ODD, 40), ODD),
    "mpf": ("mpmath", precise_mpf, F(ODD, 2**70)),
    "mpq": ("gmpy2", lambda m: m.mpq(2, 7), F(2, 7)),
    "mpz": ("gmpy2", lambda m: m.mpz(ODD), ODD),
    "mpfr": ("gmpy2", lambda m: m.mpfr(ODD, 100), ODD),
    "parts": ("math", lambda _: Parts(), F(2, 7)),
    "ratio": ("math", lambda _: Ratio(), F(2, 7)),
    "text": ("math", lambda _: "0.1", F(1, 10)),
    "far bound": ("math", lambda _: 10**20, 10**20),
    "array scalar": ("numpy", lambda m: m.array(2**60 + 1), 2**60 + 1),
}


def objective(*arguments, **named):
    return rlugpu.solve(*arguments, **named, exact=True).exact.objective


@pytest.mark.parametrize("name", RATIONALS)
def test_a_rational_is_kept(name):
    library, make, value = RATIONALS[name]
    a = make(pytest.importorskip(library))
    assert objective(Problem([a, 0.5], lower=[1, 0], offset=a)) == 2 * value
    assert objective(Problem([-1, -1], [[a, 0]], None, 1, upper=[None, a])) == -value - F(1) / value
    assert objective([-1], [[1]], [a]) == objective([-1], bounds=(0, a)) == -value
    assert rlugpu.linprog([a], A_eq=[[1]], b_eq=a, exact=True).exact.objective == value**2
    model = Model(Problem([0.0], maximize=True), exact=True)
    model.set_costs(0, a)
    model.set_bounds(0, upper=a)
    model.add_columns([a])
    model.add_rows([0, a], upper=a)
    assert model.solve().exact.objective == value**2 + value
    model.set_coefficients(0, 0, a)
    model.set_row_bounds(0, lower=a)
    assert model.solve().exact.objective == value


@pytest.mark.parametrize(
    "name", ["flint.fmpq_mat", "flint.fmpz_mat", "sympy.Matrix", "mpmath.matrix"]
)
def test_a_matrix_is_kept(name):
    library, kind = name.split(".")
    pytest.importorskip(library)
    with pytest.importorskip("mpmath").workprec(100):
        make = getattr(import_module(library), kind)
        A, c, b = make([[ODD, 0], [0, 3]]), make([[1, ODD]]), make([[1], [ODD]])
        box, single = make([[ODD, 2 * ODD], [1, 2]]), make([[ODD]])
    right = F(1, ODD) + F(ODD**2, 3)
    assert objective(Problem(c, A, b)) == objective(c, A_eq=A, b_eq=b) == right
    assert objective(c, bounds=box) == 2 * ODD
    model = Model(Problem(c), exact=True)
    model.add_rows(A, b)
    assert model.solve().exact.objective == right
    model.set_costs(0, single)
    assert model.solve().exact.objective == 1 + F(ODD**2, 3)


def test_numbers_after_a_missing_one_are_kept():
    pd = pytest.importorskip("pandas")
    upper = pd.Series([None, 2**60 + 1], dtype="Int64")
    assert objective(Problem([0, -1], upper=upper)) == -(2**60) - 1


@pytest.mark.parametrize(
    ("library", "make"),
    [
        ("sympy", lambda m: m.sqrt(2)),
        ("mpmath", lambda m: m.pi),
        ("flint", lambda m: m.arb(1) / 3),
        ("math", lambda _: Opaque()),
    ],
    ids=["sqrt", "pi", "ball", "opaque"],
)
def test_an_irrational_is_refused_only_by_an_exact_solve(library, make):
    a = make(pytest.importorskip(library))
    model = Model(pickle.loads(pickle.dumps(Problem([1, 1], [[0, a]], 1))))
    assert model.solve().objective == pytest.approx(1 / float(a))
    with pytest.raises(rlugpu.InputError, match=r"A\[0, 1\]"):
        model.solve(exact=True)
    model.set_coefficients(0, 1, float(a))
    assert model.solve(exact=True).exact.objective == 1 / F(float(a))
    with pytest.raises(rlugpu.InputError, match=r"c\[0\]"):
        rlugpu.linprog([a], exact=True)


def test_numbers_beyond_the_range_of_floats():
    with pytest.raises(rlugpu.InputError, match=r"upper\[0\]"):
        objective(Problem([-1], upper=Decimal("1e400")))
    with pytest.raises(rlugpu.InputError, match="absurd"):
        Problem([pytest.importorskip("mpmath").mpf("1e-999999999")])


@pytest.mark.parametrize("seed", range(6))
def test_edits_and_snapshots_agree_with_a_plain_table(seed, monkeypatch):
    """The table has the costs in its first row, and the rows' upper bounds in its first column."""
    monkeypatch.setattr(unrounded, "_SPARE", 40 * seed)
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        return rng.integers(1, 9, shape).astype(object) * F(1, int(rng.integers(1, 4)))

    def problem_of(table):
        return Problem(table[0, 1:], table[1:, 1:], None, table[1:, 0])

    model, saved = Model(problem_of(table := numbers(4, 4))), []
    for _ in range(150):
        saved.append((model.snapshot(), table.copy()))
        (m, n), edit, (value,) = model.shape, rng.integers(8), numbers(1)
        i, j = int(rng.integers(m)), int(rng.integers(n))
        if edit == 0:
            table = np.r_[table, numbers(1, n + 1)]
            model.add_rows(table[-1, 1:], upper=table[-1, 0])
        elif edit == 1:
            table = np.c_[table, numbers(m + 1, 1)]
            model.add_columns(table[0, -1], table[1:, -1])
        elif edit == 2 and m > 1:
            table = np.delete(table, i + 1, 0)
            model.delete_rows(i)
        elif edit == 3 and n > 1:
            table = np.delete(table, j + 1, 1)
            model.delete_columns(j)
        elif edit == 4:
            snapshot, table = saved[rng.integers(len(saved))]
            table = table.copy()
            model.restore(snapshot)
        else:
            table[i + 1, j + 1] = table[0, j + 1] = table[i + 1, 0] = value
            model.set_coefficients(i, j, value)
            model.set_costs(j, value)
            model.set_row_bounds(i, upper=value)
    for snapshot, table in saved[::-1]:
        model.restore(pickle.loads(pickle.dumps(snapshot)) if seed % 2 else snapshot)
        assert model.problem._unrounded == problem_of(table)._unrounded


def test_edits_copy_fractions_only_in_proportion_to_themselves(monkeypatch):
    merged, copied = unrounded._merged, []
    model = Model(Problem(np.ones(10), [[F(1, 3)] * 10] * 300, None, 1))
    monkeypatch.setattr(unrounded, "_merged", lambda *own: copied.append(own[0]) or merged(*own))
    root = model.snapshot()
    for _ in range(500):
        model.restore(root)
        model.add_rows([F(1, 7)] * 10, upper=F(1, 7))
        model.set_bounds(0, upper=F(1, 9))
    assert sum(map(len, copied)) <= 500 * 12
