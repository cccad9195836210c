"""``read`` and ``write``: choosing the format of a problem's file."""

from rlugpu._check.problem import Problem, check_problem
from rlugpu._formats.lp import looks_like_lp, parse_lp
from rlugpu._formats.lp_writer import lp_lines
from rlugpu._formats.mps import looks_like_mps, parse_mps
from rlugpu._formats.mps_writer import mps_lines
from rlugpu._formats.saving import Path, chosen_format, extension, file_name, write_lines
from rlugpu._formats.text import read_lines

_WRITERS = {"mps": mps_lines, "lp": lp_lines}


def read(path: Path) -> Problem:
    """Read an MPS or CPLEX LP file, plain or compressed with gzip, bzip2 or xz."""
    lines = read_lines(name := file_name(path))
    first = next((line for line in map(str.strip, lines) if line and line[0] not in "*\\"), "")
    is_lp = looks_like_lp(first) or (extension(name) == "lp" and not looks_like_mps(first))
    return parse_lp(lines, name) if is_lp else parse_mps(lines, name)


def write(problem: Problem, path: Path, format: str | None = None) -> None:
    """Write "mps" or "lp", by default as the extension says; .gz, .bz2 or .xz compresses it."""
    check_problem(problem)
    name = file_name(path)
    write_lines(name, _WRITERS[chosen_format(name, format, _WRITERS)](problem))
