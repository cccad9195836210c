"""Writing problems, bases and solutions, and exchanging files with HiGHS, PuLP and Pyomo."""

import bz2
import csv
import json
import warnings

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.solvers import highs_for
from rlugpu import Problem
from tests.reference import KINDS, ROOT, highs, random_problem, read, smallest_netlib

FORMATS = pytest.mark.parametrize("suffix", ["mps", "lp"])
BAKERY = rlugpu.read(ROOT / "examples" / "bakery.mps")
HOSTILE = [
    *("a b", "a_b", "x\nEnd", "x\rENDATA", "=cmd|' /C calc'!A0", "+1", "-x", "@s", " =1", "", "2x"),
    *("inflow", "e1", "st", "RHS", "'MARKER'", "*", "obj", "twin", "twin", "x[1]", "é", "\u2028"),
    *("a:b", "\\", "free", "x" * 300, "B", "BND", "a,", "007", "\udc80", "$", "nan", "NAME"),
]


def numbers(problem):
    vectors = problem.c, problem.row_lower, problem.row_upper, problem.lower, problem.upper
    matrix = sp.csr_array(problem.A).toarray()
    return [part.tolist() for part in (*vectors, matrix)], problem.maximize, problem.offset


def solved_by_highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue() if optimal else None


@FORMATS
def test_round_trips_are_exact_and_highs_reads_them(tmp_path, suffix):
    for seed in range(120):
        problem, path = random_problem(KINDS[seed % 6], seed)[0], tmp_path / f"a.{suffix}"
        rlugpu.write(problem, path)
        assert numbers(rlugpu.read(path)) == numbers(problem)
        if KINDS[seed % 6] != "badly_scaled":
            assert solved_by_highs(path) == pytest.approx(highs(problem)[1])


@FORMATS
@pytest.mark.parametrize("packing", ["", ".gz", ".BZ2", ".xz"])
@pytest.mark.parametrize(
    "problem",
    [
        BAKERY,
        Problem([], offset=1e25),
        Problem([], np.zeros((2, 0)), 1),
        Problem([0, 5e-324, 1e300], [[0, 1e-300, 1e25]], lower=[0, 3, None], upper=[-1, 2, -4]),
        Problem([1], np.ones((60, 1)), -0.7, np.linspace(0.8, 0.9, 60)),
    ],
)
def test_edge_cases_survive(tmp_path, problem, suffix, packing):
    rlugpu.write(problem, path := tmp_path / f"a.{suffix}{packing}")
    again = rlugpu.read(path)
    assert (numbers(again), again.name) == (numbers(problem), problem.name)
    assert again.row_names == (problem.row_names or again.row_names)


@FORMATS
@pytest.mark.parametrize(("name", "objective"), smallest_netlib(15))
@pytest.mark.filterwarnings("ignore::rlugpu.FormatWarning")
def test_netlib_both_ways_with_highs(tmp_path, name, objective, suffix):
    problem = read("netlib", name)
    rlugpu.write(problem, path := tmp_path / f"a.{suffix}")
    assert numbers(rlugpu.read(path)) == numbers(problem)
    assert solved_by_highs(path) == pytest.approx(objective)
    highs_for(problem).writeModel(str(path))
    assert rlugpu.solve(rlugpu.read(path)).objective == pytest.approx(objective - problem.offset)


@pytest.fixture
def hostile():
    rng, size = np.random.default_rng(0), len(HOSTILE)
    A = rng.random((size, size))
    return Problem(-A[0], A, -1, 2, 0, 0.3, row_names=HOSTILE, column_names=HOSTILE, name="a\nEnd")


@FORMATS
def test_no_name_can_inject_a_line(tmp_path, hostile, suffix):
    with pytest.warns(rlugpu.FormatWarning, match="names that .* cannot hold"):
        rlugpu.write(hostile, path := tmp_path / f"a.{suffix}")
    again = rlugpu.read(path)
    assert numbers(again) == numbers(hostile)
    assert {"a_b", "é", "e1", "twin", "obj"} <= set(again.column_names)
    assert solved_by_highs(path) == pytest.approx(highs(hostile)[1])


def test_solutions_and_bases_with_hostile_names(tmp_path, hostile):
    result = rlugpu.solve(hostile)
    with pytest.warns(rlugpu.FormatWarning):
        rlugpu.write_basis(hostile, result.basis, tmp_path / "a.bas")
        for suffix in ("csv", "json"):
            rlugpu.write_solution(hostile, result, tmp_path / f"a.{suffix}")
    assert rlugpu.read_basis(tmp_path / "a.bas", hostile) == result.basis
    lines = (tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()
    rows = list(csv.reader(lines, quoting=csv.QUOTE_NONNUMERIC))
    assert len(rows) == 2 + 2 * len(HOSTILE)
    assert not [row for row in rows if row[1].lstrip().startswith(tuple("=+-@"))]
    assert [row[2] for row in rows if row[0] == "column"] == result.x.tolist()
    report = json.loads((tmp_path / "a.json").read_text(encoding="utf-8"))
    assert list(report["row_duals"].values()) == result.row_duals.tolist()
    assert report["x"]["x\nEnd"] == result.x[2]


def test_a_basis_comes_back_and_needs_no_pivot(tmp_path):
    for seed in range(100):
        problem = random_problem(KINDS[seed % 4], seed)[0]
        if (result := rlugpu.solve(problem)).status == "optimal":
            rlugpu.write_basis(problem, result.basis, tmp_path / "a.bas")
            assert (basis := rlugpu.read_basis(tmp_path / "a.bas", problem)) == result.basis
            assert rlugpu.solve(problem, basis=basis).iterations == 0


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("* typed\nname x\n\n\txl bread flour 3.5\nul tart\nendata", [1, 0, 2, 2, 1, 1, 1]),
        (" XU pie flour\nENDATA", "line 1: the problem has no column 'pie'"),
        (" XU bread\nENDATA", "line 1: XU needs a column and a row"),
        (" XU bread oven\n XL tart oven\nENDATA", "line 2: its column or its row"),
        (" BS bread\nENDATA", "'BS' is not XU"),
        (" UL tart", "without ENDATA"),
    ],
)
def test_basis_files_as_typed(tmp_path, text, outcome):
    (path := tmp_path / "a.bas").write_text(text)
    if isinstance(outcome, str):
        with pytest.raises(rlugpu.FormatError, match=outcome):
            rlugpu.read_basis(path, BAKERY)
    else:
        basis = rlugpu.read_basis(path, BAKERY)
        assert [*basis.column_status, *basis.row_status] == outcome


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.mps").write_text("old")
    with pytest.raises(rlugpu.InputError, match="bounds cross"):
        rlugpu.write(Problem([1], [[1]], 2, 1), path)
    with pytest.raises(rlugpu.InputError, match="must be mps or lp"):
        rlugpu.write(BAKERY, tmp_path / "a.txt")
    with pytest.raises(FileNotFoundError, match=r"a\.lp"):
        rlugpu.write(BAKERY, tmp_path / "absent" / "a.lp")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.mps", "old")]


def test_a_bomb_is_refused_long_before_the_end(tmp_path):
    (path := tmp_path / "a.lp.bz2").write_bytes(bz2.compress(b" " * 2**24) * 1000)
    with pytest.raises(rlugpu.FormatError, match=r"more than 2\d\d,\d+,\d+ bytes"):
        rlugpu.read(path)


@FORMATS
def test_what_pulp_and_pyomo_write(tmp_path, suffix):
    pytest.importorskip("pulp"), pytest.importorskip("pyomo")
    from tests.plugins.models import in_pulp, in_pyomo

    path = str(tmp_path / f"a.{suffix}")
    for seed in range(0, 60, 5):  # no offset, which PuLP does not write
        problem = random_problem("plain", seed)[0]
        status, objective = highs(problem)
        lp, model = in_pulp(problem)[0], in_pyomo(problem)
        for write in (
            lp.writeLP if suffix == "lp" else lambda to, lp=lp: lp.writeMPS(to, with_objsense=True),
            lambda to, own=model: own.write(to, io_options={"symbolic_solver_labels": True}),
        ):
            write(path)
            with warnings.catch_warnings(action="ignore"):
                result = rlugpu.solve(rlugpu.read(path))
            assert result.status == status
            assert objective is None or result.objective == pytest.approx(objective)


def test_a_csv_solution_warns_only_of_csv(tmp_path):
    problem = Problem([1, 1], column_names=["twin", "twin"])
    with pytest.warns(rlugpu.FormatWarning) as said:
        rlugpu.write_solution(problem, rlugpu.solve(problem), tmp_path / "a.csv")
    assert ["that CSV cannot" in str(warning.message) for warning in said] == [True]
