"""BAS files: a basis as its changes from the slack basis. XU and XL refer to the row's activity.

``read_basis`` also takes HiGHS's own format, which ``highs_basis`` reads.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rlugpu._errors import InputError
from rlugpu._formats.highs_basis import highs_statuses, looks_like_highs
from rlugpu._formats.lines import Lines, first_statement
from rlugpu._formats.mps_records import BadLine, split_fixed
from rlugpu._formats.mps_writer import record, repair
from rlugpu._formats.names import repaired, safe_names
from rlugpu._formats.saving import Path, file_name, write_lines
from rlugpu._formats.text import Source, opened
from rlugpu._lp.basis import Basis, check_shape
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, nonbasic_status
from rlugpu._lp.problem import Problem, check_problem, names_or_defaults
from rlugpu_kernels.layout import Statuses

_HIGHS_COMMENT = "(?!)"  # never matches: that format has no comments
_NAME_COUNTS = {"XU": 2, "XL": 2, "UL": 1, "LL": 1}


def write_basis(problem: Problem, basis: Basis, path: Path) -> None:
    """Write a basis of this problem, with the names that ``write`` gives it in MPS."""
    check_problem(problem)
    check_shape(basis, problem.shape)
    if basis.basic_columns.size != basis.tight_rows.size:
        raise InputError("a BAS file needs as many basic columns as tight rows")
    write_lines(file_name(path), _lines(problem, basis))


def _lines(problem: Problem, basis: Basis) -> Iterator[str]:
    rows, columns = safe_names(problem, repair, "BAS")
    yield f"NAME          {problem.name and repair(problem.name)}".rstrip()
    for j, i in zip(basis.basic_columns, basis.tight_rows, strict=True):
        yield record("XU" if basis.row_status[i] == AT_UPPER else "XL", columns[j], rows[i])
    yield from (record("UL", columns[j]) for j in np.flatnonzero(basis.column_status == AT_UPPER))
    yield "ENDATA"


def read_basis(path: Source, problem: Problem) -> Basis:
    """Read a basis for this problem, in BAS or as HiGHS writes it, to pass as ``basis=``."""
    check_problem(problem)
    with opened(path) as text:
        if looks_like_highs(first_statement(text)):
            columns, rows = highs_statuses(Lines(text, _HIGHS_COMMENT), problem)
        else:
            columns, rows = _statuses(Lines(text, r"\*"), problem)
    return Basis(
        nonbasic_status(problem.lower, problem.upper, columns),
        nonbasic_status(problem.row_lower, problem.row_upper, rows),
    )


def _statuses(lines: Lines, problem: Problem) -> tuple[Statuses, Statuses]:
    rows, columns = map(_indices_by_name, names_or_defaults(problem))
    statuses = np.full(problem.shape[1], AT_LOWER), np.full(problem.shape[0], BASIC)
    for number, line in enumerate(lines, 1):
        kind = line.split()[0].upper() if line.strip() else "*"
        if kind == "ENDATA":
            return statuses
        try:
            if kind != "NAME" and kind[0] != "*":
                _apply(kind, _find(kind, line, (columns, rows)), *statuses)
        except BadLine as failure:
            raise lines.error(number, failure) from None
    raise lines.error(number, "the file ends without ENDATA")


def _indices_by_name(names: Sequence[str]) -> dict[str, int]:
    """Each index, under both its own name and the repaired one that ``write_basis`` writes."""
    return {name: k for given in (names, repaired(names, repair)) for k, name in enumerate(given)}


def _find(kind: str, line: str, indices: tuple[dict[str, int], dict[str, int]]) -> list[int]:
    """The indices of a record's column and, for XU or XL, its row. Tries free, then fixed MPS."""
    if kind not in _NAME_COUNTS:
        raise BadLine(f"{kind[:40]!r} is not XU, XL, UL or LL")
    count, cause = _NAME_COUNTS[kind], ""
    for split in (str.split, split_fixed):
        try:
            names = split(line)[1 : 1 + count]
        except BadLine:
            break
        unknown = [k for k, name in enumerate(names) if name not in indices[k]]
        if len(names) == count and not unknown:
            return [indices[k][name] for k, name in enumerate(names)]
        if unknown and not cause:
            cause = f"the problem has no {('column', 'row')[unknown[0]]} {names[unknown[0]][:40]!r}"
    raise BadLine(cause or f"{kind} needs a column{' and a row' * (count - 1)}")


def _apply(kind: str, found: list[int], columns: np.ndarray, rows: np.ndarray) -> None:
    if columns[found[0]] == BASIC or (kind[0] == "X" and rows[found[1]] != BASIC):
        raise BadLine("its column or its row is in an earlier record")
    side = AT_UPPER if "U" in kind else AT_LOWER
    if kind[0] == "X":
        columns[found[0]], rows[found[1]] = BASIC, side
    else:
        columns[found[0]] = side
