"""HiGHS's basis files: a status for each column and each row, which version 2 also names."""

import re
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rlugpu._errors import FormatWarning
from rlugpu._formats.lines import Lines
from rlugpu._lp.basis import BasisStatus
from rlugpu._lp.minimization import BASIC
from rlugpu._lp.problem import Problem
from rlugpu_kernels.layout import Integers, Statuses

# HiGHS numbers the statuses as we do. Its 4, "nonbasic", lets the solver choose the bound.
_STATUSES = dict(zip("01234", (*BasisStatus, BasisStatus.LOWER), strict=True))
_MADE_UP = re.compile(r"(c|r|c_ekk|r_ekk|HiGHS_R)\d+")  # HiGHS's names for what has none
_HELPER = -1  # in place of an index: a row or column that only our written file has


class _Section(NamedTuple):
    kind: str  # "column" or "row"
    line: int
    statuses: Statuses
    names: list[str]  # none in version 1


def looks_like_highs(first_line: str) -> bool:
    return first_line.lower().startswith("highs")


def highs_statuses(lines: Lines, problem: Problem) -> tuple[Statuses, Statuses]:
    """The statuses of the problem's columns and rows."""
    records = ((k, words) for k, line in enumerate(lines, 1) if (words := line.split()))
    line, header = next(record for record in records if looks_like_highs(record[1][0]))
    if (version := header[-1].lower()) not in ("v1", "v2"):
        raise lines.error(line, "only versions v1 and v2 of HiGHS's basis files can be read")
    line, validity = next(records, (line, [""]))
    if validity[0].lower() != "valid":
        raise lines.error(line, "the basis is not marked Valid; HiGHS writes None if it has none")
    of_columns = _section("column", lines, records, named=version == "v2")
    of_rows = _section("row", lines, records, named=version == "v2")
    if more := next(records, None):
        raise lines.error(more[0], f"the file goes on after its {of_rows.statuses.size:,} rows")
    columns = _placed(of_columns, lines, _column_layouts(problem), problem.column_names)
    rows = _placed(of_rows, lines, _row_layouts(problem), problem.row_names)
    if (basic := np.sum(columns == BASIC) + np.sum(rows == BASIC)) != rows.size:
        cause = f"{basic:,} columns and rows are basic, but a basis has {rows.size:,}"
        raise lines.error(line, f"{cause}, one for each row")
    return columns, rows


def _section(
    kind: str, lines: Lines, records: Iterator[tuple[int, list[str]]], named: bool
) -> _Section:
    start, words = next(records, (len(lines), []))
    if not (heading := re.fullmatch(rf"# ?{kind}s ([0-9]{{1,18}})", " ".join(words).lower())):
        raise lines.error(start, f"expected '# {kind.title()}s' and their number")
    count, statuses, names = int(heading[1]), list[int](), list[str]()
    while len(statuses) < count:
        line, words = next(records, (len(lines), []))
        if not words or (words[0] == "#" and len(words) > 2):
            raise lines.error(line, f"only {len(statuses):,} of the {count:,} {kind}s are listed")
        if named:
            names.append(" ".join(words[:-1]))
        try:
            statuses += [_STATUSES[code] for code in (words[-1:] if named else words)]
        except KeyError as code:
            raise lines.error(line, f"{code.args[0][:40]!r} is not a status, from 0 to 4") from None
    if len(statuses) > count:
        raise lines.error(line, f"more than the {count:,} {kind}s are listed")
    return _Section(kind, start, np.array(statuses, np.int8), names)


def _column_layouts(problem: Problem) -> list[Integers]:
    """The columns that HiGHS may have had: our own, or with the one written for a constant."""
    own = np.arange(problem.shape[1])
    return [own, np.append(own, _HELPER)] if problem.offset else [own]


def _row_layouts(problem: Problem) -> list[Integers]:
    """The rows that HiGHS may have had: our own, or those that it finds in our MPS or LP file.

    It drops a row without bounds from both. In LP, a ranged row is two, and no rows are one.
    """
    own, lower, upper = np.arange(problem.shape[0]), problem.row_lower, problem.row_upper
    sides = 1 * (lower > -np.inf) + (upper < np.inf) - (lower == upper)
    return [own, own[sides > 0], own.repeat(sides) if sides.any() else np.array([_HELPER])]


def _placed(
    section: _Section, lines: Lines, layouts: list[Integers], names: Sequence[str] | None
) -> Statuses:
    """The statuses in the problem's order: by name if the names are its own, else by position."""
    kind, count, size = section.kind, section.statuses.size, layouts[0].size
    fitting = [layout for layout in layouts if layout.size == count]
    if not fitting:
        cause = f"the basis has {count:,} {kind}s, but the problem has {size:,}"
        raise lines.error(section.line, cause)
    places = fitting[0]
    if section.names and names:
        places = _by_name(section, lines, fitting, names)
    statuses = np.full(size, BASIC, np.int8)
    nonbasic = (section.statuses != BASIC) & (places != _HELPER)
    statuses[places[nonbasic]] = section.statuses[nonbasic]
    return statuses


def _by_name(
    section: _Section, lines: Lines, layouts: list[Integers], names: Sequence[str]
) -> Integers:
    own = ["_".join(name.split()) for name in names]  # HiGHS, too, puts "_" for a space
    given = ["_".join(name.removesuffix("~upper").split()) for name in section.names]
    index = {name: k for k, name in enumerate(own)}
    places = np.array([index.get(name, _HELPER) for name in given])
    if any(np.array_equal(np.sort(places), np.sort(layout)) for layout in layouts):
        return places
    for name, k in zip(given, layouts[0].tolist(), strict=True):
        if k != _HELPER and name != own[k] and not _MADE_UP.fullmatch(name):
            cause = f"its {section.kind} {name[:40]!r} is the problem's {names[k][:40]!r}"
            text = f"the names differ, so the basis is read by position: {cause}"
            warnings.warn(f"{lines.name}: {text}", FormatWarning, stacklevel=5)
            break
    return layouts[0]
