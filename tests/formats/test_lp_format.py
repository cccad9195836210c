import re

import numpy as np
import pytest

import rlugpu
from tests.reference import ROOT

INF = np.inf


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", name="model.txt"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return rlugpu.read(tmp_path / name)

    return read_text


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("x - 1 >= 2", [([1, 0], 3, INF)]),
        ("2x+3y>=2", [([2, 3], 2, INF)]),
        ("x + y + x =< 2e1", [([2, 1], -INF, 20)]),
        ("-1 <= x + y <= 3", [([1, 1], -1, 3)]),
        ("3 >= x - 1 >= - 2", [([1, 0], -1, 4)]),
        ("2 <= x", [([1, 0], 2, INF)]),
        ("x + 1 < 2 y - 3", [([1, -2], -INF, -4)]),
        ("c: x\n +\n 2\n y\n =>\n 1", [([1, 2], 1, INF)]),
        ("x >= 2\n - y <= 3", [([1, 0], 2, INF), ([0, -1], -INF, 3)]),
        ("x >= 2\n y = 3", [([1, 0], 2, INF), ([0, 1], 3, 3)]),
        ("2 <= x\n 3 >= y", [([1, 0], 2, INF), ([0, 1], -INF, 3)]),
        ("a: x >= 2 b: y == .5 \\ a remark", [([1, 0], 2, INF), ([0, 1], 0.5, 0.5)]),
        ("1: 3 * x - - y \u2264 \u22121", [([3, 1], -INF, -1)]),
        ("st: x <= +INF\n bounds: y >= -1e30", [([1, 0], -INF, INF), ([0, 1], -INF, INF)]),
    ],
)
def test_rows(read, text, rows):
    problem = read(f"min\n x + y\nst\n{text}\nend")
    found = zip(problem.A.toarray().tolist(), problem.row_lower, problem.row_upper, strict=True)
    assert list(found) == rows


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("x free", (-INF, INF)),
        ("x = 2", (2, 2)),
        ("3 >= x", (0, 3)),
        ("-inf <= x <= 3", (-INF, 3)),
        ("x >= -Infinity", (-INF, INF)),
        ("x <= -2", (0, -2)),
        ("-x <= 2\n x <= 1e20", (-2, INF)),
        ("1 <= x\n -1 <= gen <= 1", (1, INF)),
    ],
)
def test_bounds(read, text, bounds):
    problem = read(f"min\n x\nst\nbounds\n{text}\nend")
    assert (problem.lower[0], problem.upper[0]) == bounds


def test_names_keywords_and_integers(read):
    text = """MAXIMISE: profit: 2 e1 + inflow + 2e1 x[1,2] + gen + 5
    Subject To: gen + café <= 1
    BOUNDS
      end <= 4
      bin free
    Generals e1
    BINARY
      inflow café
    semi-continuous
    END"""
    with pytest.warns(rlugpu.FormatWarning, match="3 integer columns are relaxed"):
        problem = read(text)
    assert problem.column_names == ("e1", "inflow", "x[1,2]", "gen", "café", "end", "bin")
    assert (problem.maximize, problem.offset, problem.c.tolist()) == (
        True,
        5,
        [2, 1, 20, 1, 0, 0, 0],
    )
    assert problem.upper.tolist() == [INF, 1, INF, INF, 1, 4, INF]
    assert read("Minimize obj: x Subject To x >= 1 End").row_lower.tolist() == [1]
    assert read("min\nobj:\ns.t.\n x >= 1\nend").c.tolist() == [0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_as_people_save_it(read, encoding):
    text = (ROOT / "examples" / "diet.lp").read_text().replace("fish", "pêche")
    problem = read(text.replace("\n", "\r\n\r\n").replace("  ", "\t"), encoding)
    assert problem.column_names == ("beans", "rice", "pêche")
    assert problem.row_upper.tolist() == [INF, INF, 15]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x + y", "line 5: expected +, -, <=, >= or = after 'y' on line 4"),
        ("x y <= 1", "line 4: expected +, -, <=, >= or = after 'x'"),
        ("x <= 4,5", "line 4: expected a number or a variable after '4', not ','"),
        ("x <= 4;", "not ';'"),
        ("x <= 4 kg", "line 4: 'kg', on the right"),
        ("x <= 1_000", "on the right"),
        ("x <= nan", "not 'nan'"),
        ("x <=", "line 5: expected a number"),
        ("x + [ x ^ 2 ] <= 1", "line 4: quadratic terms"),
        ("1e999 x <= 1", "line 4: a coefficient is not a finite"),
        ("1 <= x >= 0", "line 4: a range is"),
        ("2 (x + y) <= 1", "line 4: the LP format has no parentheses"),
        ("2 (x) <= 1", "the LP format has no parentheses"),
        ("x/2 + y <= 1", "line 4: 'x/2': the LP format has no division"),
        ("x / 2 <= 1", "line 4: the LP format has no division"),
        ("1/2/3 x <= 1", "line 4: the LP format has no division"),
        ("y = 1 -> x >= 2", "line 4: indicator constraints"),
        ("bounds\n x + y <= 1", "line 5: a bound is on one variable"),
        ("semi\n x", "line 5: semi-continuous columns are not supported"),
        ("sos\n s1: S1:: x:1", "line 5: special ordered sets"),
        ("max\n x", "line 4: several objectives are not supported"),
        ("end\nbounds\n x <= 1", "line 5: the problem goes on after the End on line 4"),
    ],
)
def test_an_error_names_the_line_and_the_cause(read, text, cause):
    with pytest.raises(rlugpu.FormatError, match=re.escape(cause)):
        read(f"min\n x + y\nst\n{text}\nend")


def test_the_format_is_found_by_content_then_by_extension(read):
    assert read((ROOT / "examples" / "bakery.mps").read_text(), name="a.lp").name == "BAKERY"
    assert read("min\n x\nend", name="a.mps").column_names == ("x",)
    with pytest.raises(rlugpu.FormatError, match="expected Minimize"):
        read("x <= 1", name="a.lp")
    for text in ("/* plan */\nmax: 3x;\nc: x <= 1;", "max: 3x;\nc: x <= 1;"):
        with pytest.raises(rlugpu.FormatError, match="line 1: this is lp_solve's"):
            read(text)


@pytest.mark.filterwarnings("ignore::rlugpu.FormatWarning")
@pytest.mark.parametrize("sample", ["diet.lp", "bakery.mps"])
@pytest.mark.parametrize("exact", [False, True])
def test_fuzzing_raises_only_our_own_error(tmp_path, sample, exact):
    rng, path, accepted = np.random.default_rng(0), tmp_path / sample, 0
    clean = re.split(rb"(\s+)", (ROOT / "examples" / sample).read_bytes())
    odd = b"inf -inf nan 1e999 1e308 0 : <= = free end RANGES BOUNDS \xff \0 \\ * [ - MI 'MARKER'"
    words = [*clean, *odd.split(), b"", b"9" * 400, "\u0663".encode(), b"1." + b"1" * 40]
    for _ in range(1200):
        parts = list(clean)
        for place in rng.integers(len(parts), size=rng.integers(1, 4)):
            parts[place] = words[rng.integers(len(words))] if rng.random() < 0.9 else rng.bytes(2)
        path.write_bytes(b"".join(parts)[: rng.integers(600) if rng.random() < 0.1 else None])
        try:
            rlugpu.read(path, exact=exact)
            accepted += 1
        except rlugpu.FormatError as error:
            assert sample in str(error)
    assert 40 < accepted < 1160
