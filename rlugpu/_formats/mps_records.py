"""Parsing MPS one record at a time. ``mps_bulk`` adds a fast path for plain records."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import cast

import numpy as np

from rlugpu._formats import decimals, notes
from rlugpu._formats.decimals import Number
from rlugpu._formats.lines import Lines
from rlugpu._formats.lp_dialects import SEVERAL_OBJECTIVES
from rlugpu._lp.problem import Checked, Problem
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu_kernels.layout import Floats, Integers

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = (0, 3, 12, 13, 22, 23, 36, 37, 38, 47, 48)
_FIXED_COMMENTS = (14, 39)  # a $ at the start of one of these fields ends the record
_SENSES = ("MAX", "MAXIMIZE", "MAXIMISE", "MIN", "MINIMIZE", "MINIMISE")
_HEAD_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME")
_ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
_SECTIONS = (*_HEAD_SECTIONS, *_ROW_SECTIONS, "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_NOT_LINEAR = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "INDICATORS": "indicator constraints",
    "CSECTION": "conic constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
}
KEYWORDS = (*_SECTIONS, *_NOT_LINEAR)
LONG_NUMBER = 24  # characters: a range with more digits than a float is added exactly
_WEIGHT = re.compile(rf"[-+]?(?>{decimals.UNSIGNED})")
_OBJECTIVE, _DROPPED = -1, -2  # in place of a row's index


class BadLine(Exception):
    line = 0  # the place of the faulty line among the ``Lines``, which ``Parser.parse`` fills in


def split_fixed(line: str) -> list[str]:
    line = next((line[:at] for at in _FIXED_COMMENTS if line[at : at + 1] == "$"), line)
    if any(line[gap : gap + 1].strip() for gap in _FIXED_GAPS) or line[61:72].strip():
        raise BadLine("the fields are not in the columns of fixed MPS")
    return [field for a, b in _FIXED_FIELDS if (field := line[a:b].strip())]


def _number(text: str, exact: bool, finite: bool = False, may_be_huge: bool = False) -> Number:
    """Parse a number. From 1e20 on it is infinite, unless ``finite`` or ``may_be_huge``."""
    value: Number
    try:
        value = float(plain := text)
    except ValueError:
        plain = text.lower().replace("d", "e").replace("\u2212", "-")
        try:
            value = decimals.fraction(plain, exact) if "/" in text else float(plain)
        except ValueError as error:
            if "/" in text:
                raise BadLine(error) from None
            value = math.nan
    if value != value or "_" in text or (finite and math.isinf(value)):
        raise BadLine(f"{text[:40]!r} is not a {'finite ' * finite}number")
    if exact and "/" not in text:
        try:
            value = decimals.as_written(plain)
        except ValueError as error:
            raise BadLine(error) from None
    return value if finite or may_be_huge else decimals.as_bound(value)


def _is_long(text: str) -> bool:
    return bool(re.fullmatch(rf"[-+]?[0-9.]{{{LONG_NUMBER},99}}(e[-+]?[0-9]{{1,3}})?", text))


class Parser:
    """Reads one file, with ``split`` to find a line's fields. ``remarks`` collects its warnings."""

    def __init__(self, split: Callable[[str], list[str]], exact: bool = False) -> None:
        self.remarks: dict[str, str] = {}
        self._split, self._line, self._exact = split, 0, exact
        self._exact_entries: dict[tuple[int, int], Number] = {}
        self._name, self._objective_name, self._maximize = "", "", False
        self.has_sense, self._last_column = False, ""
        self._rows: dict[str, int] = {}
        self._kinds: list[str] = []
        self._has_objective = self._in_integers = False
        self._columns: dict[str, int] = {}
        self._entries: list[tuple[int, int, int, Number]] = []  # row, column, line and value
        self._blocks: list[tuple[Integers, Integers, Integers, Floats]] = []  # earlier entries
        self._values: dict[str, dict[int, Number]] = {"RHS": {}, "RANGES": {}}
        self._long_widths: dict[int, str] = {}  # the text of each range of LONG_NUMBER characters
        self._lower: dict[int, Number] = {}
        self._upper: dict[int, Number] = {}
        self._integers: set[int] = set()
        self._first_set: dict[str, str] = {}  # its name, for RHS, RANGES and BOUNDS

    def parse(self, lines: Lines) -> Problem:
        self._lines = lines
        section, self._keeps_free_rows = "", bool(notes.noted(lines, notes.FREE_ROWS))
        try:
            while self._line < len(lines):
                line, self._line = lines[self._line], self._line + 1
                words = line.split()
                if not words or (words[0][0] == "*" and self._is_comment(line, words[0], section)):
                    continue
                if self._is_header(line, words, section):
                    section = self._start_section(words)
                    if section == "ENDATA":
                        self._refuse_what_follows(lines)
                        return self._problem()
                else:
                    self._read_record(section, self._fields(section, line, words))
                self._read_plain_records(section, lines)
            raise BadLine("the file ends without ENDATA" if section else "there is no MPS data")
        except BadLine as failure:
            failure.line = self._line
            raise

    def _fields(self, section: str, line: str, words: list[str]) -> list[str]:
        """A record's fields, less any comment. A blank column name repeats the last one."""
        fields = words if section == "OBJSENSE" else self._split(line)
        if section == "COLUMNS" and self._last_column and not line[:12].strip():
            continued = self._without_comment([self._last_column, *fields])
            if len(continued) % 2 and fields[0] in self._rows:
                return continued
        return self._without_comment(fields)

    def _without_comment(self, fields: list[str]) -> list[str]:
        for k, field in enumerate(fields[2:], 2):
            is_name = field in self._rows or field in self._columns
            if field in ("$", "*") or (field[0] == "$" and not is_name):
                return fields[:k]
        return fields

    def _read_plain_records(self, section: str, lines: list[str]) -> None:
        """A hook for ``BulkParser``, which reads many of the next lines at once."""

    def _is_comment(self, line: str, word: str, section: str) -> bool:
        """Whether a line whose first word starts with "*" is a comment. Indented, it may not be."""
        return line[0] == "*" or word == "*" or section not in ("COLUMNS", "RHS", "RANGES")

    def _is_header(self, line: str, words: list[str], section: str) -> bool:
        """Whether the line starts a section, and is not a record with a name like a keyword."""
        word = words[0].upper()
        if word not in _SECTIONS and word not in _NOT_LINEAR:
            return False
        if len(words) == 1 or not section or section in _HEAD_SECTIONS:
            return True
        takes_a_word = word == "OBJSENSE" or (word in _NOT_LINEAR and words[1] in self._rows)
        return not line[0].isspace() and (word == "CSECTION" or (len(words) == 2 and takes_a_word))

    def _start_section(self, words: list[str]) -> str:
        section = words[0].upper()
        if section in _NOT_LINEAR:
            raise BadLine(f"section {section}: {_NOT_LINEAR[section]} are not supported")
        if section == "NAME":
            self._name = words[1] if len(words) > 1 else ""
        elif len(words) > 1:
            self._read_record(section, self._without_comment(words[1:]))
        return section

    def _refuse_what_follows(self, lines: list[str]) -> None:
        """Refuse a nonlinear section after ENDATA, where some writers put the quadratic part."""
        for line in lines[self._line :]:
            self._line += 1
            if (words := line.split()) and words[0].upper() in _NOT_LINEAR:
                self._start_section(words)

    def _read_record(self, section: str, fields: list[str]) -> None:
        if section == "COLUMNS" and len(fields) > 1:
            self._read_column(fields)
        elif section in _ROW_SECTIONS and len(fields) > 1:
            self._read_row(section, fields)
        elif section in self._values and len(fields) > 1:
            self._read_values(section, fields)
        elif section == "BOUNDS" and len(fields) > 1:
            self._read_bound(fields)
        elif section == "OBJSENSE" and len(fields) == 1 and fields[0].upper() in _SENSES:
            maximize = fields[0].upper().startswith("MAX")
            if self.has_sense and maximize != self._maximize:
                raise BadLine(f"{SEVERAL_OBJECTIVES}, and this is a second sense")
            self._maximize, self.has_sense = maximize, True
        elif section == "OBJNAME" and len(fields) == 1:
            if self._objective_name not in ("", fields[0]):
                raise BadLine(f"{SEVERAL_OBJECTIVES}, and OBJNAME names a second")
            self._objective_name = fields[0]
        else:
            expected = f"a record of {section}" if section not in ("", "NAME") else "MPS data"
            raise BadLine(f"{' '.join(fields)[:40]!r} is neither a known section nor {expected}")

    def _read_row(self, section: str, fields: list[str]) -> None:
        kind, name = fields[0].upper(), fields[1]
        kind = kind.rstrip("123") if section == "LAZYCONS" else kind  # Gurobi's degree of laziness
        if kind == "N" and len(fields) > 2 and all(map(_WEIGHT.fullmatch, fields[2:])):
            raise BadLine(f"{SEVERAL_OBJECTIVES}, and N row {name!r} has a priority or a weight")
        if len(fields) != 2 or kind not in ("N", "L", "G", "E"):
            raise BadLine("a row is a type (N, L, G or E) and a name")
        if name in self._rows:
            raise BadLine(f"row {name!r} is declared twice")
        if section == "USERCUTS":  # cuts hold only for integer points, so are no part of the LP
            self._rows[name] = _DROPPED
            self._remark("cuts", "user cuts are left out")
        elif kind != "N" or (self._has_objective and self._keeps_free_rows):
            self._rows[name] = len(self._kinds)
            self._kinds.append(kind)
        elif self._has_objective or self._objective_name not in ("", name):
            self._rows[name] = _DROPPED
        else:
            self._rows[name], self._has_objective = _OBJECTIVE, True

    def _pairs(self, fields: list[str], finite: bool) -> list[tuple[int, Number]]:
        if len(fields) not in (2, 4):
            raise BadLine("expected a name, then one or two pairs of a row and a number")
        try:
            pairs = zip(fields[::2], fields[1::2], strict=True)
            return [
                (i := self._rows[name], _number(text, self._exact, finite, i == _OBJECTIVE))
                for name, text in pairs
            ]
        except KeyError as missing:
            raise BadLine(f"row {missing} is not declared in ROWS") from None

    def _read_column(self, fields: list[str]) -> None:
        if fields[1].strip("'\"").upper() == "MARKER" and fields[1] not in self._rows:
            marker = fields[-1].strip("'\"").upper()
            if marker not in ("INTORG", "INTEND"):
                raise BadLine(f"marker {marker} is not supported: only INTORG and INTEND are")
            self._in_integers = marker == "INTORG"
            return
        j, self._last_column = self._columns.setdefault(fields[0], len(self._columns)), fields[0]
        if self._in_integers:
            self._integers.add(j)
        for i, value in self._pairs(fields[1:], finite=True):
            self._entries.append((i, j, self._line, value))
            if self._exact and i != _DROPPED:
                self._exact_entries.setdefault((i, j), value)

    def _flush_entries(self) -> None:
        if self._entries or not self._blocks:
            table = np.array(self._entries, dtype=float).reshape(-1, 4).T
            rows, columns, lines = table[:3].astype(np.int64)
            self._blocks.append((rows, columns, lines, table[3]))
            self._entries = []

    def _costs_and_matrix(self) -> tuple[Floats, SparseMatrix]:
        self._flush_entries()
        fields = [np.concatenate(parts) for parts in zip(*self._blocks, strict=True)]
        i, j, lines, values = (field[fields[0] != _DROPPED] for field in fields)
        m, n = len(self._kinds), len(self._columns)
        kept = np.unique(j * (m + 1) + i + 1, return_index=True)[1]
        if kept.size < values.size:
            again = np.delete(np.arange(values.size), kept)[0]
            self._line, name = int(lines[again]), list(self._columns)[j[again]]
            self._remark("twice", f"column {name!r} repeats an entry; the first is kept")
        in_objective, kept = kept[i[kept] == _OBJECTIVE], kept[i[kept] != _OBJECTIVE]
        costs = np.zeros(n)
        costs[j[in_objective]] += values[in_objective]
        return costs, SparseMatrix.of_triplets((i[kept], j[kept], values[kept]), (m, n), True)

    def _in_first_set(self, section: str, name: str) -> bool:
        if name and name != self._first_set.setdefault(section, name):
            self._remark(section, f"only the first {section} set is used, not {name!r}")
            return False
        self._first_set.setdefault(section, name)
        return True

    def _read_values(self, section: str, fields: list[str]) -> None:
        named = len(fields) % 2
        pairs = self._pairs(fields[named:], finite=False)
        if self._in_first_set(section, fields[0] * named):
            for (i, value), text in zip(pairs, fields[named + 1 :: 2], strict=True):
                if section == "RANGES" and i not in self._values[section] and _is_long(text):
                    self._long_widths[i] = text
                if i == _OBJECTIVE and math.isinf(value):
                    raise BadLine("the objective's constant is infinite")
                if i != _DROPPED and self._values[section].setdefault(i, value) != value:
                    self._remark("again", f"a row has two {section} values; the first is kept")

    def _read_bound(self, fields: list[str]) -> None:
        kind, rest = fields[0].upper(), fields[1:]
        if kind in ("SC", "SI"):
            raise BadLine(f"bound {kind}: semi-continuous columns are not supported")
        if kind not in ("UP", "LO", "FX", "LI", "UI", "FR", "MI", "PL", "BV"):
            raise BadLine(f"{fields[0]!r} is not a type of bound")
        needs_value = kind in ("UP", "LO", "FX", "LI", "UI")
        has_value = len(rest) == 3 or (rest[-1] not in self._columns and rest[0] in self._columns)
        value = _number(rest.pop(), self._exact) if needs_value or has_value else 0.0
        if len(rest) not in (1, 2):
            raise BadLine("a bound is a type, a set name, a column and perhaps a number")
        if rest[-1] not in self._columns:
            if len(rest) == 1 and self._first_set.get("BOUNDS") != "":
                raise BadLine(f"column {rest[-1]!r} is not declared in COLUMNS")
            self._remark("unused", f"column {rest[-1]!r} has a bound, but no entry in COLUMNS")
            self._columns[rest[-1]] = len(self._columns)
        if not self._in_first_set("BOUNDS", rest[0] * (len(rest) - 1)):
            return
        j = self._columns[rest[-1]]
        if kind in ("LO", "LI", "FX", "FR", "MI", "BV"):
            self._lower[j] = {"FR": -math.inf, "MI": -math.inf, "BV": 0.0}.get(kind, value)
        if kind in ("UP", "UI", "FX", "FR", "PL", "BV"):
            self._upper[j] = {"FR": math.inf, "PL": math.inf, "BV": 1.0}.get(kind, value)
        if kind in ("BV", "LI", "UI"):
            self._integers.add(j)

    def _remark(self, topic: str, text: str) -> None:
        if topic not in self.remarks:
            self.remarks[topic] = f"line {self._lines.number(self._line)}: {text}"

    def _column_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        names = list(self._columns)
        kind = object if self._exact else float
        lower, upper = np.zeros(len(names), kind), np.full(len(names), np.inf, kind)
        upper[list(self._integers - self._lower.keys())] = 1.0
        lower[list(self._lower)] = list(self._lower.values())
        upper[list(self._upper)] = list(self._upper.values())
        if self._integers:
            self.remarks["integer"] = f"{len(self._integers)} integer columns are relaxed"
        if freed := [j for j, value in self._upper.items() if value < 0 and j not in self._lower]:
            lower[freed] = -np.inf
            self.remarks["negative"] = (
                f"column {names[freed[0]]!r} has a negative upper bound and no lower bound, "
                "which is taken as -inf"
            )
        return lower, upper

    def _row_bounds(self) -> tuple[list[Number], list[Number]]:
        lower, upper, zero = [], [], 0 if self._exact else 0.0
        for i, kind in enumerate(self._kinds):
            side = self._values["RHS"].get(i, zero)
            kind, side = ("G", -math.inf) if kind == "N" else (kind, side)
            width = self._values["RANGES"].get(i, zero if kind == "E" else math.inf)
            magnitude = cast(Number, abs(width))  # mypy loses the type of abs() of a union
            reach = {"L": -magnitude, "G": magnitude, "E": width}[kind]
            other = reach if math.isinf(reach) else side + reach
            if i in self._long_widths and not self._exact and math.isfinite(other):
                exact = abs(Fraction(self._long_widths[i]))
                other = float(Fraction(side) + (exact if reach > 0 else -exact))
            lower.append(other if reach < 0 else side)
            upper.append(side if reach < 0 else other)
        return lower, upper

    def _problem(self) -> Problem:
        if self._objective_name and not self._has_objective:
            raise BadLine(f"OBJNAME names {self._objective_name!r}, which is not an N row")
        costs, matrix = self._costs_and_matrix()
        problem = Problem(
            costs,
            Checked(matrix),
            *self._row_bounds(),
            *self._column_bounds(),
            maximize=self._maximize,
            offset=cast(float, 0 - self._values["RHS"].get(_OBJECTIVE, 0.0)),  # or a fraction
            row_names=[name for name, row in self._rows.items() if row >= 0],
            column_names=self._columns,
            name=self._name,
        )
        return decimals.with_entries(problem, self._exact_entries)
