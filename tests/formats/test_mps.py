import bz2
import csv
import gzip
import lzma
import random
import warnings

import numpy as np
import pytest

import rlugpu
from rlugpu._formats.lines import Lines
from rlugpu._formats.mps_bulk import BulkParser
from rlugpu._formats.mps_records import BadLine, Parser
from rlugpu._formats.text import Text
from tests.reference import LP, ROOT, answers, read

BAKERY = (ROOT / "examples" / "bakery.mps").read_text()
INF = np.inf


@pytest.fixture
def parse(tmp_path):
    def parse(content):
        path = tmp_path / "model"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rlugpu.read(path)

    return parse


def numbers(problem):
    vectors = (problem.c, problem.row_lower, problem.row_upper, problem.lower, problem.upper)
    return [part.tolist() for part in (*vectors, problem.A.toarray())], problem.maximize


def one_row(kind="L", rest=""):
    return f"NAME\nROWS\n N obj\n {kind} r\nCOLUMNS\n x obj 1 r 1\n{rest}\nENDATA\n"


@pytest.mark.parametrize(
    "save",
    [
        *(
            lambda t, pack=pack: pack(t.encode())
            for pack in (gzip.compress, bz2.compress, lzma.compress)
        ),
        *(lambda t, e=e: t.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        lambda t: t.replace("\n", "\r\n"),
        lambda t: t.replace("\n", "\r"),
        lambda t: t.replace("\n", "  \n\n"),
        lambda t: t.replace("  ", "\t"),
        lambda t: t.replace("bread", "pâté").encode("cp1252"),
        lambda t: "\n".join(line.strip() for line in t.splitlines()),
        lambda t: "\n".join("  " + line for line in t.splitlines()),
        lambda t: t.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        lambda t: t.replace("2.5 ", "25d-1 "),
        lambda t: t.replace("bread", "b r d"),
        lambda t: t.replace("stock", "     ").replace("limit", "     "),
        str.lower,
    ],
)
def test_a_file_as_people_save_it(parse, save):
    assert numbers(parse(save(BAKERY))) == numbers(parse(BAKERY))


@pytest.mark.parametrize(
    ("kind", "width", "bounds"),
    [("G", -2, (5, 7)), ("L", -2, (3, 5)), ("E", 2, (5, 7)), ("E", -2, (3, 5)), ("E", 0, (5, 5))],
)
def test_ranges_and_offset(parse, kind, width, bounds):
    problem = parse(one_row(kind, f"RHS\n b r 5 obj 3\nRANGES\n w r {width}"))
    assert (*problem.row_lower, *problem.row_upper, problem.offset) == (*bounds, -3)


@pytest.mark.parametrize(
    ("lines", "bounds", "warning"),
    [
        ("UP b x 0", (0, 0), None),
        ("UP b x 4\n MI b x", (-INF, 4), None),
        ("LO b x -1e30\n UP b x Inf", (-INF, INF), None),
        ("FR b x 0", (-INF, INF), None),
        ("FX x 2", (2, 2), None),
        ("UP b x -1\n LO b x 0", (0, -1), None),
        ("UP b x -1", (-INF, -1), "negative upper"),
        ("BV b x", (0, 1), "relaxed"),
        ("LI b x 2", (2, INF), "relaxed"),
        ("UP b x 1\n UP other x 2", (0, 1), "first BOUNDS set"),
    ],
)
def test_bounds(parse, lines, bounds, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        problem = parse(one_row(rest=f"BOUNDS\n {lines}"))
    assert (*problem.lower, *problem.upper) == bounds
    assert [warning in str(w.message) for w in caught] == [True] * bool(warning)


def test_markers_are_relaxed_with_a_warning(parse):
    marked = " m 'MARKER' 'INTORG'\n y r 1\n z r 1\n m 'MARKER' 'INTEND'\n w r 1\nBOUNDS\n PL b z"
    with pytest.warns(rlugpu.FormatWarning, match="2 integer columns"):
        assert parse(one_row(rest=marked)).upper.tolist() == [INF, 1, INF, INF]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (one_row(rest="QUADOBJ\n x x 1"), "line 7: section QUADOBJ: quadratic"),
        (one_row(rest="QCMATRIX r\n x x 1"), "line 7: section QCMATRIX"),
        (one_row(rest="SOS\n S1 s"), "line 7: section SOS"),
        (one_row(rest="INDICATORS\n IF r x 1"), "line 7: section INDICATORS"),
        (one_row() + "QMATRIX\n x x 1\nENDATA", "line 9: section QMATRIX"),
        (one_row(rest="BOUNDS\n SC b x 1"), "line 8: .*semi-continuous"),
        (one_row(rest=" y q 1"), "line 7: row 'q' is not declared"),
        (one_row(rest=" y r 1,5"), "line 7: '1,5' is not a"),
        (one_row(rest=" y r nan"), "line 7: 'nan' is not a"),
        (one_row(rest="BOUNDS\n UP b x 1\n UP y 1"), "line 9: column 'y'"),
        (one_row().replace("ENDATA", ""), "without ENDATA"),
        ("", "no MPS data"),
        (gzip.compress(BAKERY.encode(), mtime=0)[:60], "damaged"),
    ],
)
def test_refusals_name_the_place(parse, content, message):
    with pytest.raises(rlugpu.FormatError, match=f"model.*{message}"):
        parse(content)


@pytest.mark.filterwarnings("ignore::rlugpu.FormatWarning")
def test_a_mangled_file_is_read_or_refused(parse):
    rng, refused = random.Random(0), 0
    spare = [*BAKERY.split(), "\n", "", "inf", "-inf", "1e999", "'MARKER'", "*", "$", "FR", "E"]
    for _ in range(1500):
        words = BAKERY.replace("\n", " \n").split(" ")
        for _ in range(rng.randint(1, 3)):
            words[rng.choice([k for k, word in enumerate(words) if word])] = rng.choice(spare)
        try:
            parse(" ".join(words))
        except rlugpu.FormatError:
            refused += 1
    assert 0 < refused < 1500


@pytest.mark.parametrize(("name", "_"), answers("netlib"))
def test_netlib_sizes(name, _):
    table = csv.DictReader((LP / "netlib" / "answers.csv").read_text().splitlines())
    row, problem = next(row for row in table if row["name"] == name), read("netlib", name)
    assert [*problem.shape, problem.A.nnz] == [int(row[k]) for k in ("rows", "columns", "nonzeros")]


@pytest.mark.filterwarnings("ignore::rlugpu.FormatWarning")
def test_reading_in_bulk_agrees_with_reading_line_by_line():
    def outcome(parser, lines):
        try:
            p = parser.parse(Lines(Text("", "\n".join(lines), 0), "(?!)"))
        except BadLine as failure:
            return failure.line, str(failure)
        vectors = p.c, p.A.toarray(), p.row_lower, p.row_upper, p.lower, p.upper
        return [v.tolist() for v in vectors], p.row_names, p.column_names, p.offset, parser.remarks

    rng, r = np.random.default_rng(0), range(70)
    clean = ["NAME x", "ROWS", " N obj", *(f" {'LGE'[i % 3]} r{i}" for i in r), "COLUMNS"]
    clean += [f" c{j // 2} r{j % 70} {j}.5" + f" obj {j}" * (j % 2) for j in range(140)]
    clean += ["RHS", *(f" b r{i} {i}" for i in r), "RANGES", *(f" w r{i} 2" for i in r), "BOUNDS"]
    clean += [f" {('UP', 'LO', 'FX')[j % 3]} s c{j} -{j}" if j % 5 else f" FR s c{j}" for j in r]
    words = [
        "*",
        "$",
        "obj",
        "r3",
        "c3",
        "1_0",
        "1d2",
        "nan",
        "1e30",
        "N",
        "MI",
        "BV",
        "\0",
        "",
        "RHS",
    ]
    extra = [" m 'MARKER' 'INTORG'", "* r1 1", "", " N r0", " N other", " c1 r2 7", " b r60 1"]
    for turn in range(400):
        lines = [*clean, "ENDATA"]
        for k in rng.integers(1, len(clean), turn % 3):
            fields = lines[k].split() or [""]
            fields[rng.integers(len(fields))] = words[rng.integers(len(words))]
            lines[k] = " " + " ".join(fields) if turn % 2 else extra[rng.integers(len(extra))]
        assert outcome(BulkParser(), lines) == outcome(Parser(str.split), lines)
