"""HiGHS's basis files. The texts are as highspy 1.8 to 1.11, and 1.12 to 1.16, write them."""

import io

import highspy
import pytest

import rlugpu
from benchmarks.solvers import highs_for
from rlugpu._cli import main
from tests.formats.test_writing import BAKERY
from tests.reference import KINDS, ROOT, random_problem

V1 = "HiGHS v1\nValid\n# Columns 3\n1 1 0 \n# Rows 4\n2 1 2 1 \n"
V2 = """HiGHS_basis_file v2
Valid
# Columns 3
bread 1
brioche 1
tart 0
# Rows 4
flour 2
butter 1
oven 2
orders 1
"""
BASIS = rlugpu.Basis([1, 1, 0], [2, 1, 2, 1])


def read(text):
    return rlugpu.read_basis(io.StringIO(text), BAKERY)


def test_both_versions():
    reordered = V2.replace("brioche 1\ntart 0", "tart 0\nbrioche 1")
    for text in (V1, V2, V1.replace("0", "4"), reordered, V2.replace("tart", "c2")):
        assert read(text) == BASIS
    with pytest.warns(rlugpu.FormatWarning, match="by position: its column 'pie' is .* 'tart'"):
        assert read(V2.replace("tart", "pie")) == BASIS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("HiGHS v1\nNone\n", "line 2: the basis is not marked Valid"),
        (V1.replace("v1", "v3"), "line 1: only versions v1 and v2"),
        (V1.replace("3\n1", "2\n"), "line 3: the basis has 2 columns, but the problem has 3"),
        (V1.replace("0", "1"), "4, one for each row"),
        (V1.replace("0", "7"), "line 4: '7' is not a status"),
        (V1.replace("0", "0 0"), "line 4: more than the 3 columns"),
        (V1 + "1", "line 7: the file goes on"),
        (V2.replace("tart 0\n", ""), "line 6: only 2 of the 3 columns"),
        (V2[:-9], "only 3 of the 4 rows"),
        (V2[:26], "expected '# Columns'"),
    ],
    ids=range(10),
)
def test_an_error_names_the_line_and_the_cause(text, cause):
    with pytest.raises(rlugpu.FormatError, match=cause):
        read(text)


def test_on_the_command_line(tmp_path, capsys):
    (path := tmp_path / "a.bas").write_text(V1.replace("0", "1").replace("2 1 2", "2 2 2"))
    assert main(["solve", str(ROOT / "examples" / "bakery.mps"), "--basis-in", str(path)]) == 0
    assert "pivots      0 " in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("route", ["memory", "mps", "lp"])
def test_an_optimal_basis_needs_no_pivot(tmp_path, route):
    for seed in range(120):
        problem = random_problem(KINDS[seed % 4] if seed % 3 else "loose", seed)[0]
        solver = highs_for(problem)
        if route == "memory":
            solver.changeObjectiveSense(highspy.ObjSense(-1 if problem.maximize else 1))
        else:
            rlugpu.write(problem, path := tmp_path / f"a.{route}")
            solver.readModel(str(path))
            problem = rlugpu.read(path)
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            solver.writeBasis(str(tmp_path / "a.bas"))
            result = rlugpu.solve(problem, basis=rlugpu.read_basis(tmp_path / "a.bas", problem))
            assert (result.status, result.iterations) == ("optimal", 0), seed
