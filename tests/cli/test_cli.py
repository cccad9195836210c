import gzip
import io
import json
import shutil
import sys

import pytest

import rlugpu
from rlugpu._cli import main
from tests.reference import ROOT, highs

BAKERY = str(ROOT / "examples" / "bakery.mps")


def test_json_and_summary(capsys):
    expected = highs(rlugpu.read(BAKERY))[1]
    assert main(["solve", BAKERY, "--json", "--method", "primal", "--factor", "lu"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["status"], report["objective"]) == ("optimal", pytest.approx(expected))
    assert list(report["x"]) == ["bread", "brioche", "tart"]
    assert main(["solve", BAKERY, "--verbose"]) == 0
    out, err = capsys.readouterr()
    assert f"objective   {expected:.12g}" in out
    assert "pivot 1 " in err


@pytest.mark.parametrize(
    ("arguments", "code", "text"),
    [
        ([BAKERY, "--iteration-limit", "0"], 1, "iteration_limit"),
        ([BAKERY, "--time-limit", "-1"], 2, "time_limit must be"),
        (["absent.mps"], 2, "absent.mps: No such file"),
        ([__file__], 2, "test_cli.py, line 1"),
    ],
)
def test_exit_codes(capsys, arguments, code, text):
    assert main(["solve", *arguments]) == code
    assert text in "".join(capsys.readouterr())


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda command: (main(command.split()), *capsys.readouterr())


def test_many_files(run):
    code, out, err = run("solve bakery.mps absent.lp diet.lp --json")
    statuses = [json.loads(line)["status"] for line in out.splitlines()]
    assert (code, statuses, "absent.lp" in err) == (2, ["optimal", "error", "infeasible"], True)
    code, out, _ = run("solve bakery.mps diet.lp")
    assert (code, [line.split()[1] for line in out.splitlines()]) == (0, ["status", *statuses[::2]])
    assert run("solve bakery.mps diet.lp --solution a.csv")[0] == 2


def test_converting_bases_and_solutions(run, tmp_path):
    assert run("convert bakery.mps a.lp.gz")[0] == 0
    assert json.loads(run("info a.lp.gz --json")[1]) == json.loads(run("info bakery.mps --json")[1])
    assert run("solve a.lp.gz --basis-out a.bas --solution a.json")[0] == 0
    again = json.loads(run("solve bakery.mps --basis-in a.bas --json")[1])
    assert again["iterations"] == 0
    assert json.loads((tmp_path / "a.json").read_text())["x"] == pytest.approx(again["x"])
    for flags in ("--solution a.txt", "--solution absent/a.csv", "--basis-out bakery.mps"):
        assert run(f"solve bakery.mps {flags}")[:2] == (2, "")


def test_explanations_and_the_trace(run):
    assert json.loads(run("iis diet.lp --json --write a.lp")[1])["rows"]["budget"] == "upper"
    assert json.loads(run("info a.lp --json")[1])["rows"] == 2
    assert "tart" in json.loads(run("ranging bakery.mps --json")[1])["columns"]
    assert run("ranging diet.lp")[0] == 1
    out = run("solve bakery.mps --method tableau --pricing bland --trace")[1]
    assert "enters bread  leaves orders" in out
    assert "\nreduced cost" in out


def test_info_names_what_invites_trouble(tmp_path, capsys):
    problem = rlugpu.Problem(
        [1, 2, 1e9], [[1, -1e9, 0], [1, 0, 6e-17], [1, 1, 1]], 0, [0, 5, 1e15],
        row_names=["link", "cap", "idle"], column_names=["flow", "open", "slack"],
    )  # fmt: skip
    rlugpu.write(problem, file := str(tmp_path / "hard.mps"))
    assert main(["info", file]) == main(["info", file, "--json"]) == 0
    *lines, report = capsys.readouterr().out.splitlines()
    found = {(one["kind"].split()[-1], *one["names"]) for one in json.loads(report)["trouble"]}
    assert found == {
        ("sizes", "link"),
        ("sizes", "open"),
        ("rounding", "slack"),
        ("others", "slack"),
        ("bounds", "idle"),
    }
    assert any(line.startswith("trouble") and "huge bounds in row idle" in line for line in lines)
    rlugpu.write(rlugpu.Problem([1, 2], [[1, 3]], 1), file)
    assert main(["info", file]) == 0
    assert "trouble" not in capsys.readouterr().out


@pytest.mark.parametrize(
    "command",
    [
        "iis diet.lp --write diet.lp",
        "iis link.lp --write ./diet.lp",
        "convert diet.lp link.lp",
        "solve diet.lp --basis-out link.lp",
        "iis - --write diet.lp",
    ],
)
def test_no_command_writes_over_its_input(run, tmp_path, monkeypatch, command):
    (tmp_path / "link.lp").symlink_to(diet := tmp_path / "diet.lp")
    before = diet.read_bytes()
    with diet.open() as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        code, _, err = run(command)
    assert (code, diet.read_bytes()) == (2, before)
    assert "is the input" in err or "must be different files" in err


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_standard_input_and_the_sense(run, tmp_path, monkeypatch, pack):
    def solved(flags):
        stream = io.TextIOWrapper(io.BytesIO(pack(b"max\n x\nst\n 2 <= x <= 5\nend")))
        monkeypatch.setattr(sys, "stdin", stream)
        return json.loads(run(f"solve - --json {flags}")[1])["objective"]

    assert [solved(flags) for flags in ("", "--minimize", "--maximize")] == [5, 2, 5]
    assert run("solve - -")[0] == 2
