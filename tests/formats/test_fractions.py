"""Fractions in files. The oracles are Python's own fractions, and SoPlex in exact arithmetic."""

import io
import random
import re
import warnings
from fractions import Fraction as F

import numpy as np
import pytest

import rlugpu
from rlugpu import Problem
from rlugpu._cli import main
from tests.formats.test_other_tools import run
from tests.formats.test_writing import FORMATS, numbers

LP = "max\n 2/3 km/h + 1/7y\nst\n 1/2: 3/5 km/h + y <= 9/11\nbounds\n -1/3 <= km/h <= 1/2\nend"
MPS = """NAME
OBJSENSE MAX
ROWS
 N gain
 L 1/2
COLUMNS
 km/h gain 2/3 1/2 3/5
 y gain +1/7 1/2 1
RHS
 b 1/2 9/11
BOUNDS
 LO b km/h -1/3
 UP b km/h 0.5/1
ENDATA"""
TEXTS = pytest.mark.parametrize("text", [LP, MPS], ids=["lp", "mps"])
INF = np.inf


def exact_numbers(problem):
    """Each number that is not zero, by argument, row and column."""
    found = {("A", *at): value for at, value in np.ndenumerate(np.array(numbers(problem)[0][5]))}
    for name in ("c", "lower", "upper", "row_lower", "row_upper"):
        for k, value in enumerate(getattr(problem, name)):
            found[(name, k, -1) if name.startswith("row") else (name, -1, k)] = value
    found |= {("offset", -1, -1): problem.offset, **problem._unrounded}
    return {key: F(value) for key, value in found.items() if 0 < abs(value) < INF}


def in_fractions(seed):
    """A feasible, bounded problem with every kind of row, as ``Problem``'s arguments."""
    rng = random.Random(seed)

    def value():
        return F(rng.randint(1, 10 ** rng.choice([1, 20])), rng.choice([7, 10, 3**40])) % 9

    m, n = rng.randint(1, 5), rng.randint(1, 5)
    A = [[value() * rng.randint(-1, 1) for _ in range(n)] for _ in range(m)]
    x = [value() - 4 for _ in range(n)]
    rows = [sum(a * v for a, v in zip(row, x, strict=True)) for row in A]
    return {
        "c": [value() - 4 for _ in x],
        "A": A,
        "row_lower": [rng.choice([v, v - value(), -INF]) for v in rows],
        "row_upper": [rng.choice([v, v + value(), INF]) for v in rows],
        "lower": [v - value() for v in x],
        "upper": [v + value() for v in x],
        "offset": value() * (seed % 2),
    }


@TEXTS
def test_fractions_beside_names_with_a_slash(text):
    problem = rlugpu.read(io.StringIO(text), exact=True)
    assert (problem.column_names, problem.row_names) == (("km/h", "y"), ("1/2",))
    assert rlugpu.solve(problem, exact=True).exact.objective == F(941, 2310)
    assert numbers(rlugpu.read(io.StringIO(text))) == numbers(problem)


@TEXTS
def test_a_fraction_is_rounded_once(text):
    rng = random.Random(0)
    for digits in [20] * 30 + [400, 5000]:
        top, bottom = ("".join(rng.choices("123456789", k=digits)) for _ in range(2))
        cost = rlugpu.read(io.StringIO(text.replace("2/3", f"{top}/{bottom}"))).c[0]
        assert cost == int(top[:4000]) / int(bottom[:4000])  # Python rounds this correctly


@TEXTS
@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("2/0", "divides by zero"),
        ("2/-3", "division|not a number"),
        ("2/3/4", "division|not a number"),
        ("1e400/3", "not a finite number"),
        ("1/1e999999999", "too large"),
    ],
)
def test_a_bad_fraction(text, exact, bad, cause):
    with pytest.raises(rlugpu.FormatError, match=f"line [27]: .*({cause})"):
        rlugpu.read(io.StringIO(text.replace("2/3", bad)), exact=exact)


@FORMATS
def test_writing_is_exact_or_warns(tmp_path, suffix):
    path, tiny = tmp_path / f"a.{suffix}", F(1, 10**400)
    problems = [Problem(**in_fractions(seed)) for seed in range(20)]
    problems += [Problem([tiny], [[tiny]], tiny, offset=tiny), Problem([F(1, 10)])]
    problems += [Problem([1], [[1]], F(1, 10), F(3, 10)), Problem([0.1, 1e-300, F(1, 3)])]
    for problem in problems:
        rlugpu.write(problem, path, exact=True)
        assert exact_numbers(rlugpu.read(path, exact=True)) == exact_numbers(problem)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            rlugpu.write(problem, path)
        assert numbers(rlugpu.read(path)) == numbers(problem)
        assert bool(said) != (
            exact_numbers(rlugpu.read(path, exact=True)) == exact_numbers(problem)
        )


def test_what_no_file_can_hold_is_refused(tmp_path):
    with pytest.raises(rlugpu.InputError, match=r"upper\[0\] is 1e\+25"):
        rlugpu.write(Problem([1], upper=10**25 + 1), tmp_path / "a.lp", exact=True)
    with pytest.raises(rlugpu.InputError, match="characters"):
        rlugpu.write(Problem([1 + F(1, 3**30000)]), tmp_path / "a.lp", exact=True)
    with pytest.raises(rlugpu.InputError, match="range is 1e20 or more"):
        rlugpu.write(Problem([1], [[1]], -9e19, 9e19), tmp_path / "a.mps")


@pytest.mark.filterwarnings("always::rlugpu.FormatWarning")
def test_convert_is_exact_or_warns(tmp_path, capsys):
    (source := tmp_path / "a.lp").write_text(LP)
    command = ["convert", str(source), str(target := tmp_path / "a.mps")]
    assert main(command) == 0
    assert re.search("rounded to floats.*--exact", capsys.readouterr().err)
    assert (main([*command, "--exact"]), capsys.readouterr().err) == (0, "")
    assert rlugpu.solve(rlugpu.read(target, exact=True), exact=True).exact.objective == F(941, 2310)


@pytest.mark.slow
@FORMATS
def test_soplex_finds_the_same_exact_optimum(tmp_path, suffix):
    for seed in range(40):
        given = in_fractions(seed)
        rlugpu.write(Problem(**given), path := tmp_path / f"a.{suffix}", exact=True)
        if max(map(len, path.read_text().splitlines())) > 250:
            continue  # SoPlex's limit
        report = run("soplex", "--readmode=1", "--solvemode=2", "-f0", "-o0", "-X", path)
        assert "[optimal]" in report
        x = {int(j): F(value) for j, value in re.findall(r"^C(\d+)\t(\S+)", report, re.MULTILINE)}
        optimum = given["offset"] + sum(given["c"][j] * value for j, value in x.items())
        assert rlugpu.solve(rlugpu.read(path, exact=True), exact=True).exact.objective == optimum
