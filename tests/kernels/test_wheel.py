"""The wheel, built by pip and installed outside the checkout, and the ways that it fails soft."""

import json
import os
import platform
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.reference import ROOT

pytestmark = pytest.mark.slow
ONE_KERNEL = """
import numpy as np
from rlugpu_kernels.matrix import sums
sums.weighted_sums(np.array([[1.0, 2.0]]), False, 0, np.ones(2), out := np.zeros(1))
assert out[0] == 3
print(sum(sums.weighted_sums.dispatcher.stats.cache_misses.values()))
"""
on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="the baseline is for x86-64")


def pip(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "pip", *arguments], check=True, capture_output=True, text=True
    )


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    """Built once, for all the test workers."""
    fcntl, base = pytest.importorskip("fcntl"), tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with open(folder / "wheel.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not list(folder.glob("*.whl")):
            pip("wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture
def site(wheel, tmp_path):
    pip("install", "--no-deps", "--target", tmp_path / "site", wheel)
    return tmp_path / "site"


def run(site, *arguments, **environment):
    """In an environment with no home folder and none of numba's settings."""
    environment = {"PYTHONPATH": str(site), "HOME": os.devnull} | environment
    return subprocess.run(
        [sys.executable, "-P", *arguments],
        cwd=site.parent, env=environment, capture_output=True, text=True, check=True,
    )  # fmt: skip


def assert_compiles_once_and_says(reason, site, **environment):
    first, second = (run(site, "-c", ONE_KERNEL, **environment) for _ in range(2))
    (line,) = first.stderr.splitlines()
    assert reason in line
    assert "`rlugpu compile`" in line
    assert (int(first.stdout), int(second.stdout), second.stderr) == (1, 0, "")


def test_it_holds_the_cuda_source_and_is_tagged_for_this_python(wheel):
    names = {name.rpartition("/")[2] for name in zipfile.ZipFile(wheel).namelist()}
    assert names >= {path.name for path in (ROOT / "kernels").rglob("*.cu*")}
    assert "none-any" not in wheel.name


@pytest.mark.parametrize("is_writable", [True, False])
def test_no_solve_compiles(site, is_writable):
    if not is_writable:  # files in the place of the folders stop even root
        for folder in list(site.rglob("__pycache__")):
            shutil.rmtree(folder)
            folder.touch()
    solved = run(site, ROOT / "tests" / "kernels" / "every_kind.py")
    assert (solved.stdout.split(), solved.stderr) == ([], "")
    solved = run(site, "-m", "rlugpu", "solve", ROOT / "examples" / "bakery.mps", "--json")
    assert (json.loads(solved.stdout)["status"], solved.stderr) == ("optimal", "")
    assert run(site, "-m", "rlugpu", "compile").stderr == ""
    assert {path.parent.name for path in site.rglob("*.nbc")} == {"compiled"}


@on_x86
def test_the_kernels_serve_another_processor(site):
    other = run(site, "-c", ONE_KERNEL, NUMBA_CPU_NAME="skylake", NUMBA_CPU_FEATURES="")
    assert int(other.stdout) == 0
    manifest = json.loads((site / "rlugpu_kernels" / "compiled" / "target.json").read_text())
    assert (manifest["processor"], manifest["features"]) == ("x86-64-v3", "")


@on_x86
def test_an_older_processor(site):
    assert_compiles_once_and_says("need AVX", site, NUMBA_ENABLE_AVX="0")


def test_another_version_of_numba(site):
    manifest = site / "rlugpu_kernels" / "compiled" / "target.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"numba": "0.1"}))
    assert_compiles_once_and_says("for numba 0.1", site)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_damaged_kernels(site, suffix):
    for path in site.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:100])
    assert_compiles_once_and_says("damaged", site)


def test_a_hook_that_fails(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("rlugpu", "kernels"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    (source / "kernels" / "rlugpu_kernels" / "jit" / "signatures.json").write_text("damaged")
    built = pip("install", "--verbose", "--no-deps", "--target", site, source)
    assert "will be compiled on first use" in built.stdout + built.stderr
    assert_compiles_once_and_says("could not be compiled", site)


def test_an_editable_install(tmp_path):
    assert_compiles_once_and_says("editable", ROOT / "kernels", NUMBA_CACHE_DIR=str(tmp_path))
