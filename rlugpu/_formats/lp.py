"""Reading CPLEX LP."""

import math
import re
import warnings
from typing import NamedTuple, NoReturn, cast

import numpy as np

from rlugpu._errors import FormatWarning
from rlugpu._formats import decimals, lp_dialects, notes
from rlugpu._formats.decimals import Number
from rlugpu._formats.lines import Lines
from rlugpu._formats.lp_dialects import SEVERAL_OBJECTIVES
from rlugpu._formats.lp_tokens import KEYWORDS, Tokens
from rlugpu._formats.names import unused
from rlugpu._formats.text import Text
from rlugpu._lp.problem import Checked, Problem
from rlugpu._lp.sparse_matrix import SparseMatrix

_SENSES = ("minimize", "maximize")
_COMMENT = rf"\\{notes.NO_NOTE}"
_TITLE = re.compile(r"\\\s*Problem name:(.*)|\\\* (\S+) \*\\", re.IGNORECASE)


class _Sum(NamedTuple):
    terms: dict[int, Number]  # coefficients, by column
    constant: Number


class _Row(NamedTuple):
    name: str | None
    terms: dict[int, Number]
    lower: Number
    upper: Number


def looks_like_lp(first_line: str) -> bool:
    word = re.split(r"[\s:\\]", first_line.lower(), maxsplit=1)[0]
    return KEYWORDS.get(word) in _SENSES or word.startswith(("/*", "//"))


def parse_lp(text: Text, exact: bool) -> Problem:
    lines = Lines(text, _COMMENT)
    parser = _Parser(lines, tokens := Tokens(lines), exact)
    try:
        problem = parser.parse()
    except OverflowError:
        raise tokens.error("a sum is too large for a float") from None
    for remark in parser.remarks.values():
        warnings.warn(f"{text.name}: {remark}", FormatWarning, stacklevel=4)
    return problem


class _Parser:
    """A recursive-descent parser. ``remarks`` collects its warnings, one for each topic."""

    def __init__(self, lines: Lines, tokens: Tokens, exact: bool) -> None:
        self._exact = exact
        self._zero: Number = 0 if exact else 0.0  # adding 0.0 would turn a fraction into a float
        self._lines, self._tokens = lines, tokens
        self._columns: dict[str, int] = {}
        self._rows: list[_Row] = []
        self._labels: set[str] = set()
        self._bounds: tuple[dict[int, Number], dict[int, Number]] = {}, {}  # lower and upper
        self._binaries: list[int] = []
        self._integers: set[int] = set()
        self._first_lines: list[int] = []  # the line on which each column first appears
        self._is_handwritten, self._section_indent = not lp_dialects.is_from_a_program(lines), 0
        self.remarks: dict[str, str] = {}

    def parse(self) -> Problem:
        tokens = self._tokens
        if line := lp_dialects.lp_solve_line(self._lines):
            advice = "lp_solve -parse FILE -wfmps converts it"
            raise tokens.error(f"this is lp_solve's LP format, not CPLEX's; {advice}", line)
        if (sense := KEYWORDS.get(tokens.now.text.lower())) not in _SENSES:
            raise tokens.unexpected("Minimize or Maximize")
        tokens.take_keyword()
        objective, section = self._objective(), "objective"
        while tokens.now.kind != "end" and (keyword := self._keyword(section)) != "end":
            if keyword in _SENSES:
                raise tokens.error(f"{SEVERAL_OBJECTIVES}, and this is a second")
            if keyword:
                section, self._section_indent = keyword, self._indent()
                tokens.take_keyword()
            else:
                self._statement(section)
        self._check_the_end()
        if self._is_handwritten:
            self._check_the_names()
        if self._integers:
            self.remarks["integer"] = f"{len(self._integers)} integer columns are relaxed"
        return self._problem(objective, sense == "maximize")

    def _remark(self, topic: str, text: str, line: int) -> None:
        if topic not in self.remarks:
            self.remarks[topic] = f"line {self._lines.number(line)}: {text}"

    def _indent(self) -> int:
        line = self._lines[self._tokens.now.line - 1]
        return len(line) - len(line.lstrip())

    def _keyword(self, section: str) -> str | None:
        """The section that the next token starts, if any, when met within ``section``."""
        tokens = self._tokens
        named = KEYWORDS.get(tokens.now.text.lower())
        if section == "objective" and named == "rows":
            return named
        line = self._lines[tokens.now.line - 1] if tokens.at_label() else ""
        if named == "bounds" and line.strip().lower() == "bounds:":
            return named
        keyword = tokens.at_keyword()
        if keyword and section in ("integers", "binaries") and tokens.now.text in self._columns:
            return self._keyword_in_a_list(keyword, section)
        return keyword

    def _keyword_in_a_list(self, keyword: str, section: str) -> str | None:
        """Tell a keyword from a variable of that name (None), by its position in the list."""
        tokens = self._tokens
        if keyword == "end":
            later = (line.strip().lower() for line in self._lines[tokens.now.line :])
            is_last = "end" not in later and tokens.after.text.lower() != "end"
            return keyword if is_last else None
        if tokens.on_same_line() or self._indent() > self._section_indent or keyword == section:
            return None
        cause = "is both a variable and a section's keyword; indent it if it is the variable"
        raise tokens.error(f"{tokens.now.text!r} {cause}, and else write it in other letter case")

    def _check_the_end(self) -> None:
        """Warn if End is missing. Free text may follow it, but no more of the problem."""
        tokens = self._tokens
        if tokens.now.kind == "end":
            text = "there is no End; the file may have been cut short"
            self._remark("end", text, tokens.last.line)
            return
        end = tokens.now.line
        for number, line in enumerate(self._lines[end:], end + 1):
            text = line.partition("\\")[0].strip().lower()
            if text in KEYWORDS or lp_dialects.is_lindo_declaration(text):
                cause = f"the problem goes on after the End on line {self._lines.number(end)}"
                raise tokens.error(cause, number)
            if "<" in text or ">" in text:
                self._remark("end", "what follows End is ignored", number)

    def _check_the_names(self) -> None:
        for name, line in zip(self._columns, self._first_lines, strict=True):
            if cause := lp_dialects.misread_as_a_name(name, self._columns):
                raise self._tokens.error(f"{name[:40]!r}: {cause}", line)
            if lp_dialects.may_be_a_quotient(name):
                self._remark("slash", f"{name[:40]!r} is taken as a name, not as a quotient", line)

    def _statement(self, section: str) -> None:
        if section == "rows":
            self._row()
        elif section == "cuts":  # cuts hold only for integer points, so are no part of the LP
            self._remark("cuts", "user cuts are left out", self._tokens.now.line)
            self._label()
            self._relation(one_line=False)
        elif section == "bounds":
            self._bound()
        elif section in ("integers", "binaries"):
            self._integers.add(column := self._column())
            self._binaries += [column] * (section == "binaries")
        elif section == "objective":
            self._refuse_after_objective()
        else:
            raise self._tokens.error(f"{section} are not supported")

    def _refuse_after_objective(self) -> NoReturn:
        """What follows the objective is a second one if it has a label, but no comparison."""
        tokens, line = self._tokens, self._tokens.now.line
        unexpected = tokens.unexpected("+, - or Subject To")
        if (name := self._label()) is not None and not self._has_no_terms():
            self._sum()
            if tokens.now.kind != "comparison" or tokens.last.text.lower() == "priority":
                raise tokens.error(f"{SEVERAL_OBJECTIVES}, and {name[:40]!r} is a second", line)
        raise unexpected

    def _label(self) -> str | None:
        if not self._tokens.at_label():
            return None
        name = self._tokens.take().text
        self._tokens.take()
        return name

    def _objective(self) -> _Sum:
        tokens = self._tokens
        line = self._lines[tokens.now.line - 1]
        if tokens.now.text.lower() == "multi" and lp_dialects.announces_several_objectives(line):
            raise tokens.error(f"{SEVERAL_OBJECTIVES}, and the file says multi-objectives")
        if self._keyword("objective") is None:
            self._label()
        objective = _Sum({}, 0.0) if self._has_no_terms() else self._sum()
        if not math.isfinite(objective.constant):
            raise tokens.error("the objective's constant is infinite", tokens.last.line)
        return objective

    def _has_no_terms(self) -> bool:
        """Whether the objective is empty, as opposed to a variable that is named like a keyword."""
        tokens = self._tokens
        if tokens.now.kind == "end" or (keyword := self._keyword("objective")) is None:
            return tokens.now.kind == "end"
        if tokens.after.kind == "end" or tokens.now.text.lower() not in KEYWORDS:
            return True
        after = tokens.after.text.lower()
        rows_follow = KEYWORDS.get(after) == "rows" or after in ("subject", "such")
        ends_the_line = tokens.after.line > tokens.now.line
        return not (rows_follow or (tokens.on_same_line() and (keyword != "rows" or ends_the_line)))

    def _column(self) -> int:
        tokens = self._tokens
        if tokens.now.kind != "name" or tokens.now.text.lower() == "nan":
            raise tokens.unexpected("a number or a variable")
        if (name := tokens.take().text) not in self._columns:
            self._columns[name] = len(self._columns)
            self._first_lines.append(tokens.last.line)
        return self._columns[name]

    def _sum(self, one_line: bool = False) -> _Sum:
        """Read a linear expression. With ``one_line``, it ends with its line."""
        tokens, terms, constant = self._tokens, dict[int, Number](), self._zero
        line, names = tokens.now.line, []
        while True:
            value = self._zero + 1
            while tokens.now.kind == "sign":
                value = -value if tokens.take().text == "-" else value
            has_variable = tokens.now.kind != "number"
            after_operator = tokens.last.kind in ("sign", "comparison")
            if not has_variable:
                value *= self._number()
                has_variable = self._variable_follows(one_line)
            elif after_operator and not tokens.on_same_line() and tokens.at_keyword():
                raise tokens.unexpected("a number or a variable")
            if has_variable:
                j = self._column()
                terms[j] = terms.get(j, 0) + value
                names.append(tokens.last.text)
            else:
                constant += value
            if constant != constant or (has_variable and not math.isfinite(terms[j])):
                raise tokens.error("a coefficient is not a finite number", tokens.last.line)
            if tokens.now.kind != "sign" or (one_line and not tokens.on_same_line()):
                break
        if self._is_handwritten and lp_dialects.spans_parentheses(names):
            raise tokens.error(lp_dialects.PARENTHESES, line)
        return _Sum(terms, constant)

    def _number(self) -> Number:
        text, line = self._tokens.take().text, self._tokens.last.line
        try:
            if "/" in text:
                return decimals.fraction(text, self._exact)
            return decimals.as_written(text) if self._exact else float(text)
        except ValueError as error:
            raise self._tokens.error(str(error), line) from None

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

    def _relation(self, one_line: bool) -> tuple[dict[int, Number], Number | None, Number | None]:
        """Read a constraint or bound: its terms, and its lower and upper limit (None if absent)."""
        tokens, line = self._tokens, self._tokens.now.line
        is_empty = tokens.now.kind == "comparison" and tokens.last.text == ":"  # as HiGHS writes
        left = _Sum({}, self._zero) if is_empty else self._sum(one_line)
        sense, known = self._comparison(), len(self._columns)
        if tokens.now.kind == "end" or (not tokens.on_same_line() and tokens.at_label()):
            raise tokens.unexpected("a right-hand side")
        right = self._sum(one_line or is_empty or bool(left.terms))
        if left.terms and len(self._columns) > known:
            name = list(self._columns)[known][:40]
            raise tokens.error(f"{name!r}, on the right, is not a number or a known variable", line)
        if right.terms and not left.terms:
            left, right, sense = right, left, {"<": ">", ">": "<", "=": "="}[sense]
            if tokens.now.kind == "comparison":
                other_sense, other = self._comparison(), self._sum(one_line=True)
                if other.terms or {sense, other_sense} != {"<", ">"}:
                    raise tokens.error("a range is a sum between two numbers, in order", line)
                ends = {sense: right, other_sense: other}
                lower, upper = (self._side(ends[side], left, line) for side in "><")
                return left.terms, lower, upper
        for j, value in right.terms.items():
            left.terms[j] = left.terms.get(j, 0) - value
        side = self._side(right, left, line)
        return left.terms, None if sense == "<" else side, None if sense == ">" else side

    def _side(self, right: _Sum, left: _Sum, line: int) -> Number:
        side = right.constant - left.constant
        if side != side or not all(map(math.isfinite, left.terms.values())):
            raise self._tokens.error("the two sides do not make finite numbers", line)
        return decimals.as_bound(side)

    def _row(self) -> None:
        line, name = self._tokens.now.line, self._label()
        if name is not None and name in self._labels:
            text = f"more than one row is named {name!r}; the others get a number"
            self._remark("label", text, line)
            name = unused(name, self._labels, len(self._rows))
        terms, lower, upper = self._relation(one_line=False)
        upper = math.inf if upper is None else upper
        last = self._rows[-1] if self._rows else None
        # ``lp_writer`` splits a ranged row in two, with a note between. Join them again.
        noted = self._lines[line - 2].strip() == f"{notes.RANGE} {name}"
        if noted and last and (last.terms, last.upper, lower) == (terms, math.inf, None):
            self._rows[-1] = last._replace(upper=upper)
        else:
            self._rows.append(_Row(name, terms, -math.inf if lower is None else lower, upper))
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
        kind = object if self._exact else float
        c, lower, upper = np.zeros(n, kind), np.zeros(n, kind), np.full(n, np.inf, kind)
        for vector, given in zip((c, lower, upper), (objective.terms, *self._bounds), strict=True):
            vector[list(given)] = list(given.values())
        binary = self._binaries
        lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
        entries = np.array([value for row in rows for value in row.terms.values()], dtype=float)
        columns = np.array([j for row in rows for j in row.terms], dtype=np.int64)
        owners = np.repeat(np.arange(len(rows)), np.array([len(row.terms) for row in rows], int))
        title = next(filter(None, map(_TITLE.match, self._lines[:5])), None)
        problem = Problem(
            c,
            Checked(SparseMatrix.of_triplets((owners, columns, entries), (len(rows), n))),
            [row.lower for row in rows],
            [row.upper for row in rows],
            lower,
            upper,
            maximize,
            cast(float, objective.constant),  # ``Problem`` keeps a fraction too
            [row.name or unused(f"R{i}", self._labels) for i, row in enumerate(rows)],
            self._columns,
            (title[1] or title[2] or "").strip() if title else "",
        )
        if self._exact:
            written = {(i, j): a for i, row in enumerate(rows) for j, a in row.terms.items()}
            problem = decimals.with_entries(problem, written)
        return notes.restored(problem, self._lines, by_column=False)
