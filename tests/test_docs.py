"""The examples in the README, in docs/ and in examples/ run."""

import re
import runpy
import shlex
import shutil

import pytest

from rlugpu._cli import main
from tests.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.filterwarnings("ignore::rlugpu.FallbackWarning")
def test_the_docs_examples_run(monkeypatch, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = "\n".join(page.read_text() for page in PAGES)
    programs = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    commands = re.findall(r"(?:^|&& )rlugpu ([a-z]+ examples/.*|devices.*)", text, re.MULTILINE)
    assert programs
    assert commands
    for program in programs:
        exec(program, {})
    for command in commands:
        assert main(shlex.split(command, comments=True)) == 0


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "examples").glob("*.py")))
def test_an_example_runs_and_draws_its_picture(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(ROOT / "examples" / f"{name}.py", run_name="__main__")
    assert (tmp_path / f"{name}.png").stat().st_size
