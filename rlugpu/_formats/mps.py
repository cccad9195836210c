"""Reading MPS, free and fixed."""

import re
import warnings

from rlugpu._errors import FormatWarning
from rlugpu._formats import notes
from rlugpu._formats.lines import HEAD, Lines
from rlugpu._formats.mps_bulk import BulkParser
from rlugpu._formats.mps_records import KEYWORDS, BadLine, Parser, split_fixed
from rlugpu._formats.text import Text
from rlugpu._lp.problem import Problem

# Indented, "*x" may be a name.
_COMMENT = rf"(?:(?<=\n)\*|\*(?!\S)){notes.NO_NOTE}"
_MAXIMIZE = re.compile(r"\*\W*((obj\w*\W*)?sense\W*)?max(imi[sz]e)?\W*$", re.IGNORECASE)
_ONLY_A_COMMENT = (
    "only a comment says to maximise, so the objective is minimised. That is right if the writer "
    "negated the costs, as PuLP 4 does. If it did not, as PuLP 3, pass maximize=True or --maximize"
)


def looks_like_mps(first_line: str) -> bool:
    return "".join(first_line.upper().split()[:1]) in KEYWORDS


def parse_mps(text: Text, sense_is_given: bool, exact: bool) -> Problem:
    """Split on white space; if that fails, read by position, which allows spaces in names."""
    lines, failures = Lines(text, _COMMENT), []
    for parser in (Parser(str.split, exact) if exact else BulkParser(), Parser(split_fixed, exact)):
        try:
            problem = parser.parse(lines)
        except BadLine as failure:
            failures.append(failure)
            continue
        maximizing = (k for k, line in enumerate(lines[:HEAD], 1) if _MAXIMIZE.match(line))
        if not (parser.has_sense or sense_is_given) and (number := next(maximizing, None)):
            parser.remarks["sense"] = f"line {number}: {_ONLY_A_COMMENT}"
        for remark in parser.remarks.values():
            warnings.warn(f"{text.name}: {remark}", FormatWarning, stacklevel=4)
        return notes.restored(problem, lines, by_column=True)
    furthest = max(failures, key=lambda failure: failure.line)
    raise lines.error(furthest.line, furthest)
