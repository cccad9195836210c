"""``exact=True``. Each answer's proof is checked here in plain fractions."""

import _thread
import csv
import io
import json
import pickle
import subprocess
import sys
import threading
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.sparse as sp

pytest.importorskip("flint")

import rlugpu
from benchmarks.solvers import as_problem
from benchmarks.workloads import make
from rlugpu import Problem
from rlugpu._cli import main
from rlugpu._exact.factor import ExactFactor
from rlugpu._exact.numbers import ratio
from rlugpu._solver import exact_status
from tests.hard_problems import HARDSHIPS, hard_problem
from tests.reference import KINDS, highs, random_problem, read, smallest_netlib

pytestmark = pytest.mark.sampled(2)

TINY = F(1, 10**40)


def fractions(values):
    values = np.asarray(values, dtype=object)
    own = [v if v in (np.inf, -np.inf) else F(v) for v in values.ravel().tolist()]
    return np.array(own, dtype=object).reshape(values.shape)


def assert_proved(problem, result, **given):
    """``given`` has the arguments that were not floats."""
    arguments = {"A": sp.csr_array(problem.A).toarray()} | vars(problem) | given
    A, c = fractions(arguments["A"]), fractions(arguments["c"])
    lower, upper = (
        np.r_[fractions(arguments[side]), fractions(arguments[f"row_{side}"])]
        for side in ("lower", "upper")
    )
    exact, sign = result.exact, -1 if problem.maximize else 1

    def with_rows(x):
        return np.r_[fractions(x), A @ fractions(x)]

    def least(weights):
        return sum(
            w * (a if w > 0 else b) for w, a, b in zip(weights, lower, upper, strict=True) if w
        )

    if result.status == "infeasible":
        ray = fractions(exact.ray)
        assert np.any(lower > upper) or least(np.r_[-ray @ A, ray]) > 0
    else:
        assert np.all((lower <= with_rows(exact.x)) & (with_rows(exact.x) <= upper))
        assert result.x.tolist() == list(map(float, exact.x))
    if result.status == "unbounded":
        rates = with_rows(exact.ray)
        assert np.all(((rates >= 0) | (lower == -np.inf)) & ((rates <= 0) | (upper == np.inf)))
        assert sign * (c @ fractions(exact.ray)) < 0
    elif result.status != "infeasible":
        y, cost = fractions(exact.row_duals), c @ fractions(exact.x)
        assert least(sign * np.r_[c - y @ A, y]) == sign * cost
        assert exact.objective == cost + F(arguments["offset"])
        assert (result.status, result.objective) == ("optimal", float(exact.objective))
    assert rlugpu.verify(problem, result)
    return result.status


@pytest.mark.parametrize("kind", KINDS)
def test_random_problems(kind):
    problems = [random_problem(kind, seed)[0] for seed in range(60)]
    assert len({assert_proved(own, rlugpu.solve(own, exact=True)) for own in problems}) > 1


@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_hard_numbers(hardship):
    for seed in range(40):
        problem = hard_problem(hardship, seed, (7, 6))[0]
        assert_proved(problem, rlugpu.solve(problem, exact=True))


@pytest.mark.parametrize("refines", [True, False])
def test_differences_that_no_float_shows(refines, monkeypatch):
    if not refines:
        monkeypatch.setattr(exact_status, "refined", lambda vertex, _: (vertex, "optimal"))
    changed = set()
    for seed in range(300):
        rng, plain = (
            np.random.default_rng(seed),
            random_problem("degenerate", seed, 6 + seed % 9)[0],
        )
        given = {"A": sp.csr_array(plain.A).toarray()} | {
            name: getattr(plain, name) for name in ("c", "row_lower", "row_upper")
        }
        shifts = {
            name: rng.integers(-1, 2, own.shape).astype(object) * TINY
            for name, own in given.items()
        }
        shifts["row_upper"] = shifts["row_lower"]
        given = {name: fractions(own) + shifts[name] for name, own in given.items()}
        problem = Problem(**given, lower=plain.lower, upper=plain.upper, maximize=plain.maximize)
        changed.add(
            (
                rlugpu.solve(plain).status,
                assert_proved(problem, rlugpu.solve(problem, exact=True), **given),
            )
        )
    assert {("optimal", "infeasible"), ("optimal", "unbounded"), ("optimal", "optimal")} <= changed


@pytest.mark.parametrize(
    "family", ["minimax_fit", "quantile_regression", "matrix_game", "basis_pursuit"]
)
def test_dense_families(family):
    arguments = make(family, size=0.08)
    result = rlugpu.solve(**arguments, exact=True)
    assert result.exact.objective == pytest.approx(highs(as_problem(arguments))[1])
    assert result.exact.objective == fractions(arguments["c"]) @ fractions(result.exact.x)


@pytest.mark.parametrize(("name", "objective"), smallest_netlib(12))
def test_netlib(name, objective):
    problem = read("netlib", name)
    assert_proved(problem, result := rlugpu.solve(problem, exact=True))
    assert result.objective == pytest.approx(objective)


@pytest.mark.parametrize("seed", range(40))
def test_the_factor_solves_or_finds_the_rank(seed):
    rng, size = np.random.default_rng(seed), 3 + seed
    B = rng.integers(-3, 4, (size, size)) * (rng.random((size, size)) < (0.08, 0.15, 1)[seed % 3])
    B += np.eye(size, dtype=int) * (seed % 2)
    B[0] = B[1] + B[2] if seed % 4 == 0 else B[0]
    factor = ExactFactor(
        [{j: ratio(int(a), 3) for j, a in enumerate(row) if a} for row in B], size, lambda: None
    )
    rank = np.linalg.matrix_rank(B)
    assert factor.is_nonsingular == (rank == size)
    if rank < size:
        rows, columns = factor.independent()
        assert (
            len(rows)
            == len(columns)
            == rank
            == np.linalg.matrix_rank(np.pad(B[np.ix_(rows, columns)], 1))
        )
    for transposed in (False, True) if rank == size else ():
        rhs = [ratio(k, 7) for k in range(size)]
        x = np.array(factor.solve(rhs, transposed), dtype=object)
        assert list((B.T if transposed else B).astype(object) @ x / 3) == rhs


BIG = 10**30 + 1


@pytest.mark.parametrize(
    "a",
    [F(1, 3), Decimal("0.1"), 0.1, 2**53 + 1, np.int64(2**53 + 1), BIG, F(1, 10**400)],
    ids=lambda a: type(a).__name__,
)
def test_a_number_is_kept_as_it_is_in_every_argument(a):
    value = F(a) if not isinstance(a, np.integer) else F(int(a))

    def objective(*arguments, **named):
        return rlugpu.solve(*arguments, **named, exact=True).exact.objective

    assert objective(Problem([a, 0.5], lower=[1, 0])) == objective(Problem([1], offset=a)) == value
    assert (
        objective(Problem([1], [[1]], a))
        == objective(Problem([1], upper=[a], maximize=True))
        == value
    )
    assert objective(Problem([1, 1], [[a, 0.0]], 1)) == 1 / value
    assert objective([-1], [[1]], [a]) == objective([-1], bounds=(0, a)) == -value
    assert (
        objective([1, 1], [[1, 1]], [np.inf], [[0, a]], [1], [(a, None), (0, None)])
        == value + 1 / value
    )
    for exact in (True, np.True_):
        assert rlugpu.linprog([a], bounds=(1, 2), exact=exact).exact.objective == value


def test_big_integers_in_arrays():
    A = np.array([[0, 2**60 + 1]])
    for given in (A, sp.csr_array(A), sp.csc_matrix(A)):
        assert rlugpu.solve(Problem([1, 1], given, 1), exact=True).exact.x == [0, F(1, 2**60 + 1)]
    with pytest.raises(rlugpu.InputError, match="absurd"):
        Problem([Decimal("1e-999999999")])


def test_a_model_keeps_its_fractions_through_edits():
    model = rlugpu.Model(Problem([F(1, 3), 1], [[1, 1]], F(1, 7)), exact=True)

    def objective(own=model):
        return own.solve().exact.objective

    assert objective() == F(1, 21)
    first = model.snapshot()
    model.add_rows(np.array([0.0, 1.0]), lower=2**53 + 1)
    assert objective() == 2**53 + 1
    model.set_row_bounds(1, lower=F(1, 9))
    model.add_columns([F(1, 11)], [[0], [F(1, 5)]], upper=F(1, 3))
    assert objective() == F(1, 33) + F(2, 45) + (F(1, 7) - F(2, 45)) / 3
    model.delete_rows(0)
    model.delete_columns(0)
    assert objective() == objective(pickle.loads(pickle.dumps(model))) == F(1, 33) + F(2, 45)
    model.set_bounds(1, upper=None)
    model.set_coefficients(0, 1, F(1, 6))
    assert objective(model.copy()) == F(2, 33)
    model.set_costs(1, 0.125)
    with pytest.raises(rlugpu.InputError):
        model.set_costs([0, 1], [F(1, 3)] * 3)
    assert objective() == F(1, 12)
    model.restore(first)
    assert objective() == F(1, 21)
    assert model.solve(exact=False).exact is None


LP = """max
 0.1 x + 0.2 x - y + 0.7
st
 r: 0.3 x + 0.1 <= 0.3
bounds
 3 y >= 0.1
 x <= 1e30
end"""
MPS = """NAME
ROWS
 N c
 G r
COLUMNS
 x c -.3 r 3D-1
 y c 1
RHS
 b r -0.1 c 0.7
RANGES
 w r 0.3
BOUNDS
 LO b y 0.1
ENDATA"""


@pytest.mark.parametrize(
    ("text", "objective"), [(LP, F(13, 15)), (MPS, F(-4, 5))], ids=["lp", "mps"]
)
def test_files(text, objective, tmp_path, capsys):
    (path := tmp_path / "model.txt").write_text(text)
    problem = rlugpu.read(path, exact=True)
    result = rlugpu.solve(problem, exact=True)
    assert (result.exact.objective, result.exact.x[0]) == (objective, F(2, 3))
    assert rlugpu.solve(rlugpu.read(path), exact=True).exact.objective != objective
    assert (
        rlugpu.solve_many([path], exact=True)[0].exact == pickle.loads(pickle.dumps(result)).exact
    )
    assert (
        main(["solve", str(path), "--exact", "--json", "--solution", str(tmp_path / "a.csv")]) == 0
    )
    assert json.loads(capsys.readouterr().out)["exact"]["x"]["x"] == "2/3"
    lines = list(csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text())))
    assert [F(lines[0]["exact_value"]), F(lines[-1]["exact_dual"])] == [
        objective,
        *result.exact.row_duals,
    ]
    for absurd in ("1e999999999", "1e-999999999", "1e-99999999999999999999999", "1" * 30000):
        with pytest.raises(rlugpu.FormatError, match="line"):
            rlugpu.read(io.StringIO(text.replace("0.1", absurd)), exact=True)


def test_a_constant_that_we_wrote_reads_back_exactly(tmp_path):
    rlugpu.write(Problem([0.3], lower=0.1, offset=0.7), path := tmp_path / "a.mps")
    assert rlugpu.solve(rlugpu.read(path, exact=True), exact=True).exact.objective == F(73, 100)


def test_a_fraction_of_any_length_is_written(tmp_path):
    problem = Problem([1], lower=F(10**5000 + 1, 10**5000))
    rlugpu.write_solution(problem, rlugpu.solve(problem, exact=True), tmp_path / "a.json")
    assert len(json.loads((tmp_path / "a.json").read_text())["exact"]["objective"]) == 10003


def test_verify_sees_the_least_error():
    problems = [
        Problem([1, 2], [[3, 1]], 1),
        Problem([1], [[1], [3]], [1, None], [None, 1], None),
        Problem([-1, 0], [[3, -1]], 0, 0),
    ]
    for problem in problems:
        result = rlugpu.solve(problem, exact=True)
        for name, value in vars(result.exact).items():
            if value is not None:
                wrong = value + TINY if name == "objective" else [value[0] + TINY, *value[1:]]
                assert not rlugpu.verify(
                    problem, replace(result, exact=replace(result.exact, **{name: wrong}))
                )
    assert not rlugpu.verify(
        problems[0], replace(rlugpu.solve(problems[0], exact=True), objective=0.3333)
    )


def test_limits_and_ctrl_c():
    game = make("matrix_game", size=1.2)
    basis = rlugpu.solve(**game).basis
    stopped = rlugpu.solve(**game, basis=basis, exact=True, time_limit=0.5)
    assert (stopped.status, stopped.exact) == ("time_limit", None)
    threading.Timer(0.5, _thread.interrupt_main).start()
    assert rlugpu.solve(**game, basis=basis, exact=True).status == "interrupted"
    tie = Problem([1, 1 - TINY], [[1, 1]], 1)
    wrong = rlugpu.Basis([1, 0], [0])
    assert rlugpu.solve(tie, basis=wrong, exact=True, iteration_limit=0).status == "iteration_limit"


def test_what_cannot_be_exact_says_why():
    with pytest.raises(rlugpu.InputError, match="solve_many"):
        rlugpu.solve_batch([[1.0]], exact=True)
    program = "import sys, rlugpu; sys.modules['flint'] = None; rlugpu.solve([1], exact=True)"
    assert (
        'pip install ".[exact]"'
        in subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    )
