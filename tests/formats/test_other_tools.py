"""Files as other tools write them, and ours as other solvers read them."""

import io
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest

import rlugpu
from rlugpu import Problem
from rlugpu._formats.lp_tokens import KEYWORDS
from tests.formats.test_writing import HOSTILE, numbers, solved_by_highs
from tests.reference import KINDS, random_problem

LP = "Maximize\n gain: 5 p + 4 q\nSubject To\n oven: 6 p + 4 q <= 24\n mixer: p + 2 q <= 6\nEnd\n"
MPS = """NAME
ROWS
 N  gain
 L  oven
 L  mixer
COLUMNS
    p         gain      -5             oven      6
    p         mixer     1
    q         gain      -4             oven      4
    q         mixer     2
RHS
    stock     oven      24             mixer     6
ENDATA
"""


def read(text, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        problem = rlugpu.read(io.StringIO(text), **options)
    return problem, " ".join(str(warning.message) for warning in said)


@pytest.mark.parametrize(
    ("text", "old", "new", "optimum", "warning"),
    [
        (LP, " mixer", "Lazy Constraints\n mixer", 21, ""),
        (LP, " mixer", "User Cuts\n mixer", 24, "user cuts"),
        (LP, "mixer", "oven", 21, "line 5: more than one row"),
        (LP, "End\n", "", 21, "cut short"),
        (LP, "End\n", "End\nSolved on Monday.", 21, ""),
        (LP, "End\n", "End\np <= 1", 21, "line 7: what follows End"),
        (LP, "End", "bins\n p\nEnd", 15, "relaxed"),
        (LP, "End", "gens\n p\nints\n q\nEnd", 21, "2 integer"),
        (MPS, "    p         mixer", "              mixer", -21, ""),
        (MPS, "mixer     2", "mixer     2              $ an hour each", -21, ""),
        (MPS, " L  oven", " L  oven      $hours", -21, ""),
        (MPS, " L  mixer", "LAZYCONS\n L  mixer", -21, ""),
        (MPS, " L  mixer", "USERCUTS\n L  mixer", -24, "user cuts"),
        (MPS, "ENDATA", "BOUNDS\n UP limit idle 3\nENDATA", -21, "'idle' has a bound"),
        (MPS, "NAME", "*SENSE:Maximize\nNAME", -21, "line 1: only a comment .* --maximize"),
    ],
    ids=lambda value: "" if value in (LP, MPS) else None,
)
def test_a_writers_habit(text, old, new, optimum, warning):
    problem, said = read(text.replace(old, new))
    assert rlugpu.solve(problem).objective == pytest.approx(optimum)
    assert re.search(warning, said) if warning else not said


ONE_WORD_KEYWORDS = [word for word in KEYWORDS if word.isalpha()]
INDEXED = ["p[t-shirt]", "p(2020-01-01,a+b)", "p[a[1],-2]", "p;1", "p{1}", "p/kg", "p.a#!$%&?@'~|"]


@pytest.mark.parametrize("name", ONE_WORD_KEYWORDS + INDEXED)
def test_a_name_is_a_name_wherever_it_stands(name):
    text = "Maximize\n gain: {0}\nSubject To\n {0}: q + {0} <= 6\n r: {0} - q <= 2\nEnd\n"
    problem, said = read(text.format(name))
    assert (problem.column_names, problem.row_names, said) == ((name, "q"), (name, "r"), "")
    assert rlugpu.solve(problem).objective == pytest.approx(4)


@pytest.mark.parametrize("text", [LP, MPS, "* max\n" + MPS], ids=["lp", "mps", "comment"])
@pytest.mark.parametrize("maximize", [True, False])
def test_the_sense_can_be_given(text, maximize):
    problem, said = read(text, maximize=maximize)
    assert (numbers(problem)[0], problem.maximize, said) == (
        numbers(read(text)[0])[0],
        maximize,
        "",
    )


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_name_that_others_refuse_is_written_as_another_and_reads_back(suffix, tmp_path):
    names = ("e1", "pêche", "a.b", "x" * 200, "x" * 201, "é" * 90)
    rlugpu.write(Problem([1] * 6, column_names=names), path := tmp_path / f"a.{suffix}")
    assert rlugpu.read(path).column_names == names


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not on the PATH")
    given = {"stdin": subprocess.DEVNULL, "text": True, "errors": "replace", "timeout": 60}
    return subprocess.check_output([program, *arguments], **given)


def optimum(report, pattern):
    """None if there is none. A file that was not read fails the test."""
    if found := re.findall(pattern, report, re.DOTALL):
        return float(found[-1])
    assert re.search("infeasible|unbounded|no (primal )?feasible", report, re.IGNORECASE), report
    return None


def solved_by_glpk(path):
    kind, solution = "--lp" if path.suffix == ".lp" else "--freemps", path.with_suffix(".txt")
    report = run("glpsol", kind, path, "--nopresol", "-w", solution)
    return optimum(report + solution.read_text(), r"OPTIMAL .*\ns bas \d+ \d+ f f (\S+)")


def solved_by_clp(path):
    return optimum(run("clp", path, "-solve"), r"Optimal objective (\S+)")


def solved_by_soplex(path):
    return optimum(run("soplex", path), r"\[optimal\].*Objective value\s*: (\S+)")


def problems():
    for seed in range(24):
        yield random_problem(KINDS[seed % 4] if seed % 3 else "loose", seed)[0]
    for name in [*HOSTILE, *INDEXED, "E", "a.b", "constant", "MAX"]:
        names = {"row_names": [name, "r"], "column_names": [name, "y"]}
        yield Problem(
            [-3, -2], [[2, 1], [1, 1]], None, [10, 8], [0, None], [9, 7], offset=7, **names
        )
    yield Problem([1, -1], upper=3)
    yield Problem([], np.zeros((1, 0)), -1, offset=2)
    yield Problem([1], [[1], [1]], [None, 2])
    yield Problem([1], [[0], [1]], [-1, 2])
    yield Problem([-1], [[1]], -9, lower=None, upper=-2)
    yield Problem([1 / 3], [[1 / 7]], 1e-3 / 3, 1 / 3)


@pytest.mark.filterwarnings("ignore::rlugpu.FormatWarning")
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    "solved", [solved_by_highs, solved_by_glpk, solved_by_clp, solved_by_soplex]
)
def test_what_we_write_means_the_same_to_others(solved, suffix, tmp_path):
    for problem in problems():
        if problem.maximize and suffix == "mps" and solved in (solved_by_glpk, solved_by_clp):
            continue  # they have no OBJSENSE, and plain MPS has no way to say it
        rlugpu.write(problem, path := tmp_path / f"a.{suffix}")
        result = rlugpu.solve(problem)
        assert numbers(rlugpu.read(path)) == numbers(problem)
        expected = pytest.approx(result.objective) if result.status == "optimal" else None
        assert solved(path) == expected, path.read_text()


RANKED = "Priority=2 Weight=1 AbsTol=0 RelTol=0"


@pytest.mark.parametrize(
    ("text", "old", "new", "line"),
    [
        (LP, "\n gain:", f" multi-objectives\n a: {RANKED}\n p\n gain: {RANKED}\n", 1),
        (LP, "\n gain:", " Multi-Objectives\n a:\n p\n gain:\n", 1),
        (LP, "gain:", f"gain: {RANKED}\n", 2),
        (LP, "Subject", " fumes: p + q\nSubject", 3),
        (LP, "Subject", "Minimize\n fumes: p + q\nSubject", 3),
        (MPS, " N  gain", " N  gain 1 -2 1e-06 0\n N  fumes 2 1 0 0", 3),
        (MPS, "ROWS", "OBJSENSE\n MAX\n MIN\nROWS", 4),
        (MPS, "ROWS", "OBJNAME\n gain\n fumes\nROWS", 4),
    ],
    ids=range(8),
)
def test_several_objectives_are_named_as_the_cause(text, old, new, line):
    with pytest.raises(rlugpu.FormatError, match=f"line {line}: several objectives"):
        read(text.replace(old, new))


def test_a_row_before_subject_to_is_no_second_objective():
    with pytest.raises(rlugpu.FormatError, match=r"line 3: expected \+, - or Subject To"):
        read(LP.replace("Subject To\n", ""))
