"""``read`` and ``write``: choosing the format of a problem's file."""

from rlugpu._formats.decimals import may_hold_fractions
from rlugpu._formats.lines import first_statement
from rlugpu._formats.lp import looks_like_lp, parse_lp
from rlugpu._formats.lp_writer import lp_lines
from rlugpu._formats.mps import looks_like_mps, parse_mps
from rlugpu._formats.mps_writer import mps_lines
from rlugpu._formats.saving import Path, chosen_format, extension, file_name, write_lines
from rlugpu._formats.text import Source, Text, opened
from rlugpu._formats.written_numbers import WrittenNumbers, warn_of_rounding
from rlugpu._lp.problem import Problem, check_problem, checked_sense

_WRITERS = {"mps": mps_lines, "lp": lp_lines}


def read(path: Source, maximize: bool | None = None, exact: bool = False) -> Problem:
    """Read MPS or CPLEX LP, plain or compressed with gzip, bzip2 or xz, by name or from a stream.

    ``maximize``, if given, takes the place of the file's own sense. The costs stay as they are.
    With ``exact``, the problem keeps each number as it is written: 0.1 is 1/10 to an exact solve.
    """
    sense = None if maximize is None else checked_sense(maximize)
    with opened(path) as text:
        return _parse(text, sense, exact)


def read_keeping_fractions(path: Source, maximize: bool | None) -> Problem:
    """Read exactly if the file may hold fractions, so that ``write`` can warn of rounding them."""
    with opened(path) as text:
        return _parse(text, maximize, may_hold_fractions(text.content))


def _parse(text: Text, sense: bool | None, exact: bool) -> Problem:
    first = first_statement(text)
    if looks_like_lp(first) or (extension(text.name) == "lp" and not looks_like_mps(first)):
        problem = parse_lp(text, exact)
    else:
        problem = parse_mps(text, sense is not None, exact)
    return problem if sense in (None, problem.maximize) else problem._with(maximize=sense)


def write(problem: Problem, path: Path, format: str | None = None, exact: bool = False) -> None:
    """Write "mps" or "lp", by default as the extension says; .gz, .bz2 or .xz compresses it.

    With ``exact``, ``read(path, exact=True)`` gives back every number. The file may then hold
    fractions, which few solvers read. Without it they are rounded, with a warning.
    """
    check_problem(problem)
    name = file_name(path)
    format = chosen_format(name, format, _WRITERS)
    if not exact:
        warn_of_rounding(problem, name, format)
    write_lines(name, _WRITERS[format](problem, WrittenNumbers(problem, exact)))
