"""Writing CPLEX LP, in the part of the format that all its readers share."""

import math
from collections.abc import Iterable, Iterator

from rlugpu._check.problem import Problem
from rlugpu._formats.lp_tokens import KEYWORDS, RANGE_NOTE
from rlugpu._formats.mps_writer import number
from rlugpu._formats.names import printable, repair_by, safe_names, unused

_WIDTH = 100
_WORDS = "|".join(word.split()[0].replace(".", r"\.") for word in (*KEYWORDS, "free"))
# Some readers take whatever starts with "inf" or "nan" for a number.
_repair = repair_by(r"""[^\w!"#$%&(),.?@'`{}|~]|,$""", rf"[\d.,#]|inf|nan|({_WORDS})$")


def lp_lines(problem: Problem) -> Iterator[str]:
    rows, columns = safe_names(problem, _repair, "the LP format")
    taken, matrix = set(rows), problem._matrix.compressed()
    yield f"\\Problem name: {printable(problem.name)}".rstrip()
    yield "Maximize" if problem.maximize else "Minimize"
    terms = list(map(_term, problem.c.tolist(), columns))  # all, which fixes the columns' order
    yield from _wrapped(
        unused("obj", taken), terms + [_term(problem.offset, "")] * bool(problem.offset)
    )
    yield "Subject To"
    for i, name in enumerate(rows):
        span = slice(matrix.indptr[i], matrix.indptr[i + 1])
        own = (columns[j] for j in matrix.indices[span].tolist())
        terms = list(map(_term, matrix.data[span].tolist(), own)) or [
            _term(0.0, "".join(columns[:1]))
        ]
        lower, upper = problem.row_lower.item(i), problem.row_upper.item(i)
        if lower == -math.inf and upper < math.inf:
            yield from _wrapped(name, [*terms, f"<= {number(upper)}"])
            continue
        yield from _wrapped(name, [*terms, f"{'=' if lower == upper else '>='} {number(lower)}"])
        if lower != upper < math.inf:
            taken.add(twin := unused(f"{name}~upper", taken))
            yield f"{RANGE_NOTE} {twin}"
            yield from _wrapped(twin, [*terms, f"<= {number(upper)}"])
    yield "Bounds"
    for name, lower, upper in zip(
        columns, problem.lower.tolist(), problem.upper.tolist(), strict=True
    ):
        if (lower, upper) == (-math.inf, math.inf):
            yield f" {name} free"
        elif upper < math.inf:
            yield f" {'-inf' if lower == -math.inf else number(lower)} <= {name} <= {number(upper)}"
        elif lower != 0:
            yield f" {name} >= {number(lower)}"
    yield "End"


def _term(value: float, name: str) -> str:
    return f"{'-' if value < 0 else '+'} {number(abs(value))} {name}".rstrip()


def _wrapped(label: str, words: Iterable[str]) -> Iterator[str]:
    line = f" {label}:"
    for word in words:
        if len(line) + len(word) >= _WIDTH:
            yield line
            line = "  "
        line += f" {word}"
    yield line
