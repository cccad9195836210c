"""Reading MPS, free and fixed."""

import warnings

from rlugpu._check.problem import Problem
from rlugpu._errors import FormatError, FormatWarning
from rlugpu._formats.mps_bulk import BulkParser
from rlugpu._formats.mps_records import KEYWORDS, BadLine, Parser, split_fixed


def looks_like_mps(first_line: str) -> bool:
    return "".join(first_line.upper().split()[:1]) in KEYWORDS


def parse_mps(lines: list[str], path: str) -> Problem:
    """Split on white space; if that fails, read by position, which allows spaces in names."""
    failures = []
    for parser in (BulkParser(), Parser(split_fixed)):
        try:
            problem = parser.parse(lines)
        except BadLine as failure:
            failures.append(failure)
            continue
        for remark in parser.remarks.values():
            warnings.warn(f"{path}: {remark}", FormatWarning, stacklevel=3)
        return problem
    furthest = max(failures, key=lambda failure: failure.line)
    raise FormatError(f"{path}, line {furthest.line}: {furthest}")
