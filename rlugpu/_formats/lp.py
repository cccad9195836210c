"""Reading CPLEX LP."""

import math
import re
import warnings
from typing import NamedTuple

import numpy as np
import scipy.sparse

from rlugpu._check.arrays import INFINITE_BOUND
from rlugpu._check.problem import Problem
from rlugpu._errors import FormatWarning
from rlugpu._formats.lp_tokens import KEYWORDS, RANGE_NOTE, Tokens
from rlugpu._formats.names import unused

_SENSES = ("minimize", "maximize")
_TITLE = re.compile(r"\\\s*Problem name:(.*)|\\\* (\S+) \*\\", re.IGNORECASE)


class _Sum(NamedTuple):
    terms: dict[int, float]
    constant: float


class _Row(NamedTuple):
    name: str | None
    terms: dict[int, float]
    lower: float
    upper: float


def looks_like_lp(first_line: str) -> bool:
    return KEYWORDS.get(re.split(r"[\s:\\]", first_line.lower(), maxsplit=1)[0]) in _SENSES


def parse_lp(lines: list[str], path: str) -> Problem:
    parser = _Parser(lines, path)
    problem = parser.parse()
    if parser.integers:
        message = f"{path}: {len(parser.integers)} integer columns are relaxed"
        warnings.warn(message, FormatWarning, stacklevel=3)
    return problem


class _Parser:
    def __init__(self, lines: list[str], path: str) -> None:
        self._lines, self._tokens = lines, Tokens(lines, path)
        self._columns: dict[str, int] = {}
        self._rows: list[_Row] = []
        self._labels: set[str] = set()
        self._bounds: tuple[dict[int, float], dict[int, float]] = {}, {}
        self._binaries: list[int] = []
        self.integers: set[int] = set()

    def parse(self) -> Problem:
        tokens = self._tokens
        if (sense := KEYWORDS.get(tokens.now.text.lower())) not in _SENSES:
            raise tokens.unexpected("Minimize or Maximize")
        tokens.take_keyword()
        objective, section = self._objective(), "objective"
        while (keyword := self._keyword(section)) != "end":
            if tokens.now.kind == "end":
                raise tokens.error("the file ends without End; it may have been cut short")
            if keyword in _SENSES:
                raise tokens.error("there can be only one objective")
            if keyword:
                tokens.take_keyword()
                section = keyword
            else:
                self._statement(section)
        tokens.take()
        if tokens.now.kind != "end":
            raise tokens.unexpected("nothing more")
        return self._problem(objective, sense == "maximize")

    def _keyword(self, section: str) -> str | None:
        tokens = self._tokens
        named = KEYWORDS.get(tokens.now.text.lower())
        if section == "objective" and named == "rows":
            return named
        line = self._lines[tokens.now.line - 1] if tokens.at_label() else ""
        if named == "bounds" and line.strip().lower() == "bounds:":
            return named
        return tokens.at_keyword()

    def _statement(self, section: str) -> None:
        if section == "rows":
            self._row()
        elif section == "bounds":
            self._bound()
        elif section in ("integers", "binaries"):
            self.integers.add(column := self._column())
            self._binaries += [column] * (section == "binaries")
        elif section == "objective":
            raise self._tokens.unexpected("+, - or Subject To")
        else:
            raise self._tokens.error(f"{section} are not supported")

    def _label(self) -> str | None:
        if not self._tokens.at_label():
            return None
        name = self._tokens.take().text
        self._tokens.take()
        return name

    def _objective(self) -> _Sum:
        tokens = self._tokens
        if self._keyword("objective") is None:
            self._label()
        objective = _Sum({}, 0.0) if self._keyword("objective") else self._sum()
        if not math.isfinite(objective.constant):
            raise tokens.error("the objective's constant is infinite", tokens.last.line)
        return objective

    def _column(self) -> int:
        name = self._tokens.now.text
        if self._tokens.now.kind != "name" or name.lower() == "nan" or name.endswith(","):
            raise self._tokens.unexpected("a number or a variable")
        return self._columns.setdefault(self._tokens.take().text, len(self._columns))

    def _sum(self, one_line: bool = False) -> _Sum:
        tokens, terms, constant = self._tokens, dict[int, float](), 0.0
        while True:
            value = 1.0
            while tokens.now.kind == "sign":
                value = -value if tokens.take().text == "-" else value
            has_variable = tokens.now.kind != "number"
            if not has_variable:
                value *= float(tokens.take().text)
                has_variable = self._variable_follows(one_line)
            elif not tokens.on_same_line() and tokens.at_keyword():
                raise tokens.unexpected("a number or a variable")
            if has_variable:
                j = self._column()
                terms[j] = terms.get(j, 0.0) + value
            else:
                constant += value
            if constant != constant or (has_variable and not math.isfinite(terms[j])):
                raise tokens.error("a coefficient is not a finite number", tokens.last.line)
            if tokens.now.kind != "sign" or (one_line and not tokens.on_same_line()):
                return _Sum(terms, constant)

    def _variable_follows(self, one_line: bool) -> bool:
        """Whether the number just taken is a coefficient."""
        tokens = self._tokens
        if tokens.now.text == "*":
            return bool(tokens.take())
        if tokens.now.kind != "name" or tokens.at_label():
            return False
        if tokens.on_same_line():
            return not (one_line and tokens.now.text not in self._columns and tokens.at_keyword())
        return not one_line and not self._keyword("objective")

    def _comparison(self) -> str:
        if self._tokens.now.kind != "comparison":
            raise self._tokens.unexpected("+, -, <=, >= or =")
        return self._tokens.take().text.replace("=", "") or "="

    def _relation(self, one_line: bool) -> tuple[dict[int, float], float | None, float | None]:
        """The terms, and the bounds that are given for their sum."""
        tokens, line = self._tokens, self._tokens.now.line
        is_empty = tokens.now.kind == "comparison" and tokens.last.text == ":"  # as HiGHS writes
        left = _Sum({}, 0.0) if is_empty else self._sum(one_line)
        way, known = self._comparison(), len(self._columns)
        if tokens.now.kind == "end" or (not tokens.on_same_line() and tokens.at_label()):
            raise tokens.unexpected("a right-hand side")
        right = self._sum(one_line or is_empty or bool(left.terms))
        if left.terms and len(self._columns) > known:
            name = list(self._columns)[known][:40]
            raise tokens.error(f"{name!r}, on the right, is not a number or a known variable", line)
        if right.terms and not left.terms:
            left, right, way = right, left, {"<": ">", ">": "<", "=": "="}[way]
            if tokens.now.kind == "comparison":
                other_way, other = self._comparison(), self._sum(one_line=True)
                if other.terms or {way, other_way} != {"<", ">"}:
                    raise tokens.error("a range is a sum between two numbers, in order", line)
                ends = {way: right, other_way: other}
                lower, upper = (self._side(ends[side], left, line) for side in "><")
                return left.terms, lower, upper
        for j, value in right.terms.items():
            left.terms[j] = left.terms.get(j, 0.0) - value
        side = self._side(right, left, line)
        return left.terms, None if way == "<" else side, None if way == ">" else side

    def _side(self, right: _Sum, left: _Sum, line: int) -> float:
        side = right.constant - left.constant
        if side != side or not all(map(math.isfinite, left.terms.values())):
            raise self._tokens.error("the two sides do not make finite numbers", line)
        return side if abs(side) < INFINITE_BOUND else math.copysign(math.inf, side)

    def _row(self) -> None:
        line, name = self._tokens.now.line, self._label()
        if name in self._labels:
            raise self._tokens.error(f"row {name!r} is declared twice", line)
        terms, lower, upper = self._relation(one_line=False)
        row = _Row(
            name, terms, -math.inf if lower is None else lower, math.inf if upper is None else upper
        )
        last = self._rows[-1] if self._rows else None
        noted = self._lines[line - 2].strip() == f"{RANGE_NOTE} {name}"
        if noted and last and (last.terms, last.upper, lower) == (terms, math.inf, None):
            self._rows[-1] = last._replace(upper=row.upper)
        else:
            self._rows.append(row)
            self._labels.update([name] if name else [])

    def _bound(self) -> None:
        tokens, line = self._tokens, self._tokens.now.line
        if tokens.after.text.lower() == "free" and tokens.after.line == line:
            j = self._column()
            self._bounds[0][j], self._bounds[1][j] = -math.inf, math.inf
            tokens.take()
            return
        terms, *sides = self._relation(one_line=True)
        if len(terms) != 1 or 0 in terms.values():
            raise tokens.error("a bound is on one variable", line)
        ((j, factor),) = terms.items()
        for bounds, side in zip(self._bounds, sides[:: 1 if factor > 0 else -1], strict=True):
            if side is not None:
                bounds[j] = side / factor

    def _problem(self, objective: _Sum, maximize: bool) -> Problem:
        n, rows = len(self._columns), self._rows
        c, lower, upper = np.zeros(n), np.zeros(n), np.full(n, np.inf)
        for vector, given in zip((c, lower, upper), (objective.terms, *self._bounds), strict=True):
            vector[list(given)] = list(given.values())
        binary = self._binaries
        lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
        entries = np.array([value for row in rows for value in row.terms.values()], dtype=float)
        columns = np.array([j for row in rows for j in row.terms], dtype=np.int64)
        starts = np.cumsum([0, *(len(row.terms) for row in rows)])
        title = next(filter(None, map(_TITLE.match, self._lines[:5])), None)
        return Problem(
            c,
            scipy.sparse.csr_array((entries, columns, starts), shape=(len(rows), n)),
            [row.lower for row in rows],
            [row.upper for row in rows],
            lower,
            upper,
            maximize,
            objective.constant,
            [row.name or unused(f"R{i}", self._labels) for i, row in enumerate(rows)],
            self._columns,
            (title[1] or title[2] or "").strip() if title else "",
        )
