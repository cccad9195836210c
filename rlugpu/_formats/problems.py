"""``read`` and ``write``: choosing the format of a problem's file."""

from rlugpu._formats.lp import looks_like_lp, parse_lp
from rlugpu._formats.lp_writer import lp_lines
from rlugpu._formats.mps import looks_like_mps, parse_mps
from rlugpu._formats.mps_writer import mps_lines
from rlugpu._formats.saving import Path, chosen_format, extension, file_name, write_lines
from rlugpu._formats.text import Source, read_source
from rlugpu._lp.problem import Problem, check_problem, checked_sense

_WRITERS = {"mps": mps_lines, "lp": lp_lines}


def read(path: Source, maximize: bool | None = None, exact: bool = False) -> Problem:
    """Read MPS or CPLEX LP, plain or compressed with gzip, bzip2 or xz, by name or from a stream.

    ``maximize``, if given, takes the place of the file's own sense. The costs stay as they are.
    With ``exact``, the problem keeps each number as it is written: 0.1 is 1/10 to an exact solve.
    """
    sense = None if maximize is None else checked_sense(maximize)
    name, lines = read_source(path)
    first = next((line for line in map(str.strip, lines) if line and line[0] not in "*\\"), "")
    if looks_like_lp(first) or (extension(name) == "lp" and not looks_like_mps(first)):
        problem = parse_lp(lines, name, exact)
    else:
        problem = parse_mps(lines, name, sense is not None, exact)
    return problem if sense in (None, problem.maximize) else problem._with(maximize=sense)


def write(problem: Problem, path: Path, format: str | None = None) -> None:
    """Write "mps" or "lp", by default as the extension says; .gz, .bz2 or .xz compresses it."""
    check_problem(problem)
    name = file_name(path)
    write_lines(name, _WRITERS[chosen_format(name, format, _WRITERS)](problem))
