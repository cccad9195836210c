"""Writing CPLEX LP, in the part of the format that all its readers share."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from rlugpu._formats import notes
from rlugpu._formats.decimals import Number
from rlugpu._formats.lp_tokens import KEYWORDS
from rlugpu._formats.names import printable, repair_by, safe_names, unused
from rlugpu._formats.written_numbers import WrittenNumbers, number
from rlugpu._lp.problem import Problem

_WIDTH = 100
_WORDS = "|".join(word.split()[0].replace(".", r"\.") for word in (*KEYWORDS, "free"))
# Some readers take whatever starts with "inf" or "nan" for a number.
_repair = repair_by(r"""[^\w!"#$%&(),.?@'`{}|~]|,$""", rf"[\d.,#]|inf|nan|({_WORDS})$")
# GLPK and SoPlex refuse letters beyond ASCII, SoPlex a period, and CPLEX what could be an exponent.
_portable = repair_by(r"[^!-~]|\.", r"e[\de]|e$")


def lp_lines(problem: Problem, numbers: WrittenNumbers) -> Iterator[str]:
    own_rows, own_columns = safe_names(problem, _repair, "the LP format")
    rows, columns, aliases = notes.aliased(own_rows, own_columns, _portable)
    taken = {*own_rows, *own_columns, *rows, *columns}
    # Some readers want a term in the objective and in each row, even where there is no column.
    one = [unused("constant", taken)] * (bool(numbers.offset) or not columns)
    has_rows = np.any((problem.row_lower > -np.inf) | (problem.row_upper < np.inf))
    placeholder, zero = [unused("none", taken)] * (not has_rows), _term(0.0, (columns + one)[0])
    yield f"\\Problem name: {printable(problem.name)}".rstrip()
    yield from (f"\\ {notes.CONSTANT} {name}" for name in one)
    yield from (f"\\ {notes.PLACEHOLDER} {name}" for name in placeholder)
    yield from (f"\\ {note}" for note in aliases)
    yield "Maximize" if problem.maximize else "Minimize"
    # The objective lists every column, even at zero cost, since that fixes their order.
    costs = map(_term, [*numbers.c, numbers.offset], columns + one)
    yield from _wrapped(unused("obj", set(rows)), costs)
    yield "Subject To"
    for i, (indices, entries) in enumerate(numbers.matrix_lines(by_column=False)):
        name, terms = rows[i], list(map(_term, entries, (columns[j] for j in indices))) or [zero]
        yield from _row(name, terms, numbers.row_lower[i], numbers.row_upper[i], taken)
    yield from (f" {name}: {zero} >= 0" for name in placeholder)
    yield "Bounds"
    for name, lower, upper in zip(columns, numbers.lower, numbers.upper, strict=True):
        if (lower, upper) == (-math.inf, math.inf):
            yield f" {name} free"
        elif upper < math.inf:
            yield f" {'-inf' if lower == -math.inf else number(lower)} <= {name} <= {number(upper)}"
        elif lower != 0:
            yield f" {name} >= {number(lower)}"
    yield from (f" {name} = 1" for name in one)
    yield "End"


def _row(
    name: str, terms: list[str], lower: Number, upper: Number, taken: set[str]
) -> Iterator[str]:
    if (lower, upper) == (-math.inf, math.inf):
        yield from (notes.FREE_ROW + line for line in _wrapped(name, [*terms, ">= -inf"]))
    elif lower == -math.inf:
        yield from _wrapped(name, [*terms, f"<= {number(upper)}"])
    else:
        yield from _wrapped(name, [*terms, f"{'=' if lower == upper else '>='} {number(lower)}"])
        if lower != upper < math.inf:
            taken.add(second := unused(f"{name}~upper", taken))
            yield f"{notes.RANGE} {second}"
            yield from _wrapped(second, [*terms, f"<= {number(upper)}"])


def _term(value: Number, name: str) -> str:
    return f"{'-' if value < 0 else '+'} {number(value).removeprefix('-')} {name}"


def _wrapped(label: str, words: Iterable[str]) -> Iterator[str]:
    line = f" {label}:"
    for word in words:
        if len(line) + len(word) >= _WIDTH:
            yield line
            line = "  "
        line += f" {word}"
    yield line
