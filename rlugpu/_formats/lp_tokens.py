"""Splitting a CPLEX LP file into tokens, and telling a section's keyword from a name."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rlugpu._errors import FormatError
from rlugpu._formats import notes
from rlugpu._formats.decimals import UNSIGNED
from rlugpu._formats.lines import Lines
from rlugpu._formats.lp_dialects import unsupported_feature

KEYWORDS = {
    **dict.fromkeys(("min", "minimize", "minimise", "minimum"), "minimize"),
    **dict.fromkeys(("max", "maximize", "maximise", "maximum"), "maximize"),
    **dict.fromkeys(("subject to", "such that", "st", "s.t.", "st.", "s.t"), "rows"),
    **dict.fromkeys(("bound", "bounds"), "bounds"),
    **dict.fromkeys(("gen", "gens", "general", "generals"), "integers"),
    **dict.fromkeys(("int", "ints", "integer", "integers"), "integers"),
    **dict.fromkeys(("bin", "bins", "binary", "binaries"), "binaries"),
    **dict.fromkeys(("semi", "semis", "s.c.", "s.i."), "semi-continuous columns"),
    **dict.fromkeys(("partial integers", "p.i."), "partial integers"),
    **dict.fromkeys(("pwl", "pwlobj"), "piecewise-linear functions"),
    "sos": "special ordered sets",
    **dict.fromkeys(("lazy constraints", "delayed rows"), "rows"),
    **dict.fromkeys(("user cuts", "model cuts"), "cuts"),
    "general constraints": "general constraints",
    "end": "end",
}

_SYMBOLS = str.maketrans({"\u2212": "-", "\u2264": "<=", "\u2265": ">="})
# An index in brackets may hold any symbol, as in make[t-shirt] or x(2020-01-01,a+b).
_INDEX = r"\[(?:[^\s\[\]]|\[[^\s\[\]]*\])*\]|\((?:[^\s()]|\([^\s()]*\))*\)"
_LABEL = re.compile(rf"\s*+(?![-+])((?:{_INDEX}|[^\s<>=:])++)(?=\s*:)")  # "name:" starting a line
_TOKEN = re.compile(
    rf"""\s*+(?:(?P<number>{UNSIGNED}(?:/{UNSIGNED})?|inf(?:inity)?(?![^\s+\-<>=]))
    |(?P<comparison><=|=<|>=|=>|==|[<>=])
    |(?P<sign>[-+])
    |(?P<name>semi-continuous|[^\s\d.,;/\[\]+\-*^<>=:\x00-\x1f](?:{_INDEX}|[^\s+\-*^<>=:\x00-\x1f])*+)
    |(?P<other>\S))""",
    re.VERBOSE | re.IGNORECASE,
)


class Token(NamedTuple):
    kind: str
    text: str
    line: int


def _scan(lines: list[str]) -> Iterator[Token]:
    for number, line in enumerate(lines, 1):
        text = line.removeprefix(notes.FREE_ROW).partition("\\")[0].rstrip().translate(_SYMBOLS)
        if label := ":" in text and _LABEL.match(text):
            yield Token("name", label[1], number)
        for found in _TOKEN.finditer(text, label.end() if label else 0):
            yield Token(kind := found.lastgroup or "", found[kind], number)


class Tokens:
    """A token stream: ``last`` was just taken, ``now`` is next, and ``after`` follows it."""

    def __init__(self, lines: Lines) -> None:
        self._scanner, self._end = _scan(lines), Token("end", "", len(lines))
        self._lines = lines
        self.last = self.now = self.after = Token("end", "", 0)
        self.take()
        self.take()

    def take(self) -> Token:
        self.last, self.now, self.after = self.now, self.after, next(self._scanner, self._end)
        return self.last

    def on_same_line(self) -> bool:
        return self.now.line == self.last.line and self.now.kind != "end"

    def at_label(self) -> bool:
        return self.after.text == ":" and self.now.kind in ("name", "number")

    def at_keyword(self) -> str | None:
        """The section that starts here, if any. A keyword before an operator or colon is a name."""
        now, after = self.now, self.after
        if now.kind != "name":
            return None
        word, beside = now.text.lower(), after.line == now.line
        if beside and (two := KEYWORDS.get(f"{word} {after.text.lower()}")):
            return two
        if beside and (after.kind in ("comparison", "sign") or after.text.lower() in (":", "free")):
            return None
        return KEYWORDS.get(word.removesuffix("-continuous"))

    def take_keyword(self) -> None:
        first = self.take()
        if self.on_same_line() and f"{first.text} {self.now.text}".lower() in KEYWORDS:
            self.take()
        if self.now.text == ":":
            self.take()

    def error(self, cause: str, line: int | None = None) -> FormatError:
        return self._lines.error(line or self.now.line, cause)

    def unexpected(self, wanted: str) -> FormatError:
        line = self._lines[self.now.line - 1]
        if cause := unsupported_feature(line, self.now.text, self.last.text):
            return self.error(cause)
        found = "the end of the file" if self.now.kind == "end" else repr(self.now.text[:40])
        after = f" after {self.last.text[:40]!r}" if self.last.text else ""
        if self.last.line < self.now.line and self.last.text:
            after += f" on line {self._lines.number(self.last.line)}"
        return self.error(f"expected {wanted}{after}, not {found}")
