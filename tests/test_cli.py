import json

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
