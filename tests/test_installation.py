"""The built package outside the checkout, and the docs' examples."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest

from rlugpu._cli import main
from rlugpu_kernels.jit import cache, shipped
from tests.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_a_wheel_runs_elsewhere_and_compiles_once(tmp_path):
    site = tmp_path / "site"
    install = ["-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation", "--target"]
    subprocess.run([sys.executable, *install, site, ROOT], check=True)
    sources = {path.name for path in (ROOT / "kernels").rglob("*.cu*")}
    assert {path.name for path in site.rglob("*.cu*")} == sources
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-m", "rlugpu", "solve", ROOT / "examples" / "bakery.mps", "--json"]
    in_full = ["--method", "dual"]
    for options, compiles in [([], False), (in_full, True), (in_full, False)]:
        run = subprocess.run(
            command + options, cwd=tmp_path, env=environment | {"PYTHONPATH": str(site)},
            capture_output=True, text=True, check=True,
        )  # fmt: skip
        assert json.loads(run.stdout)["status"] == "optimal"
        assert ("compiling" in run.stderr) == compiles


def test_the_cache_key_follows_a_callee(tmp_path, monkeypatch):
    monkeypatch.setattr(shipped, "PACKAGE", tmp_path)
    (tmp_path / "caller.py").write_text("from rlugpu_kernels.callee import f\n")
    keys = set()
    for body in ("f = 1", "f = 2"):
        (tmp_path / "callee.py").write_text(body)
        cache.source_hash.cache_clear()
        keys.add(cache.source_hash(tmp_path / "caller.py"))
    assert len(keys) == 2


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
