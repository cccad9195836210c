"""Files that are large, or mostly empty: the work on them, their line numbers, and memory."""

import bz2
import gzip
import io
import lzma
import random
import subprocess
import sys

import pytest

import rlugpu
from rlugpu._backend import memory
from rlugpu._formats import lp, mps, text
from rlugpu._formats.lines import HEAD, Lines
from tests.formats.test_writing import FORMATS, numbers
from tests.reference import random_problem


@pytest.mark.parametrize(("reader", "mark"), [(lp, "\\"), (mps, "*")], ids=["lp", "mps"])
def test_no_parser_sees_a_run_of_empty_lines(reader, mark):
    for filler in ("\n", " \t\n", f"{mark}\n", f"\n  {mark} a remark\n"):
        lines = Lines(text.Text("", content := f"{filler * 20_000}x", 0), reader._COMMENT)
        assert len(lines) <= HEAD + 1
        assert (lines[-1], lines.number(len(lines))) == ("x", content.count("\n") + 1)


@FORMATS
def test_empty_lines_change_neither_the_problem_nor_a_line_number(tmp_path, suffix):
    rng, mark = random.Random(0), {"lp": "\\", "mps": "*"}[suffix]
    for seed in range(8):
        rlugpu.write(problem := random_problem("loose", seed)[0], path := tmp_path / f"a.{suffix}")
        lines = []
        for line in path.read_text().splitlines():
            lines += [line, *rng.choices(["", "  ", mark, f" {mark} a"], k=rng.choice([0, 1, 40]))]
        assert numbers(rlugpu.read(io.StringIO("\n".join(lines)))) == numbers(problem)
        lines.insert(at := lines.index({"lp": "End", "mps": "ENDATA"}[suffix]), " ^ ^")
        with pytest.raises(rlugpu.FormatError, match=f"line {at + 1}: "):
            rlugpu.read(io.StringIO("\n".join(lines)))


def test_a_file_too_large_for_free_memory_is_refused_with_its_size(tmp_path, monkeypatch):
    for module in (text, memory):
        monkeypatch.setattr(module, "free_memory", lambda: 2**20)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    (plain := tmp_path / "a.lp").write_bytes(content := b" " * 9_000_000)
    for source in (plain, io.BytesIO(gzip.compress(content))):
        with pytest.raises(MemoryError, match="reading its 9,000,000 bytes needs"):
            rlugpu.read(source)
    with pytest.raises(MemoryError, match="reading its first 4,194,304 bytes needs"):
        rlugpu.read(io.BytesIO(content))


UNDER_A_CAP = """
import re, resource, sys, rlugpu
read, used = rlugpu.read, re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]
resource.setrlimit(resource.RLIMIT_AS, (1024 * int(used) + 120 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        read(path)
    except (rlugpu.FormatError, MemoryError) as error:
        print(type(error).__name__, error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("packer", [gzip, bz2, lzma], ids=["gzip", "bzip2", "xz"])
def test_refusals_under_a_cap_on_memory(tmp_path, packer):
    blank, records = packer.compress(b"\n" * 10**6), packer.compress(b" x r 1\n" * 10**5)
    paths = [tmp_path / name for name in ("past", "within", "records")]
    for path, content in zip(paths, (blank * 450, blank * 100, records * 20), strict=True):
        path.write_bytes(content)
    said = subprocess.check_output([sys.executable, "-c", UNDER_A_CAP, *paths], text=True)
    past, within, many = said.splitlines()
    assert past.startswith(f"FormatError {paths[0]}: its {450 * len(blank):,} bytes are more than")
    assert within.startswith(f"MemoryError {paths[1]}: reading its 100,000,000 bytes needs")
    assert many.startswith(f"MemoryError {paths[2]}: reading its 14,000,000 bytes needs")
