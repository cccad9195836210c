"""Splitting a file's text into lines, without the blank lines and comments that say nothing.

Millions of those compress to a few kilobytes. A regular expression passes over a run of them at
once, where a parser would spend time and memory on each.
"""

import re
from bisect import bisect_left

from rlugpu._errors import FormatError
from rlugpu._formats.text import Text

HEAD = 30  # lines that are always kept, since writers put a title or the sense in a comment there
_AT_ONCE = 1000  # comments in one match, which takes memory for each
_BYTES_PER_LINE = 56  # a string's header, and its place in the list


def first_statement(text: Text) -> str:
    """The start of the first line that is neither blank nor a comment of MPS or LP."""
    comments, at = re.compile(rf"(?:\s*+[*\\].*){{0,{_AT_ONCE}}}\s*"), 0
    while (found := comments.match(text.content, at)) and found.end() > at:
        at = found.end()
    return text.content[at : at + 100].partition("\n")[0]


class Lines(list[str]):
    """The lines that are kept. ``comment`` is a pattern for the start of one that need not be."""

    def __init__(self, text: Text, comment: str) -> None:
        self.name, content = text.name, text.content
        # For each gap: how many lines are kept before it, and how many are left out up to its end.
        self._kept, self._left_out = [0], [0]
        # The lookahead only saves time: it rules out most ordinary lines at once.
        gaps = re.compile(rf"\n(?! *+[\w+-])(?:(?:\s*+{comment}.*){{1,{_AT_ONCE}}}|\s*(?=\n))")
        head, at = re.match(rf"(?:.*\n){{0,{HEAD - 1}}}", content), 0
        for gap in gaps.finditer(content, head.end() if head else 0):
            self._keep(text, at, gap.start())
            self._kept.append(len(self))
            self._left_out.append(self._left_out[-1] + content.count("\n", *gap.span()))
            at = gap.end() + 1
        self._keep(text, at, len(content))

    def _keep(self, text: Text, start: int, end: int) -> None:
        if start <= end:
            text.check_room(
                2 * (end - start) + _BYTES_PER_LINE * text.content.count("\n", start, end)
            )
            self.extend(text.content[start:end].split("\n"))

    def number(self, line: int) -> int:
        """The number in the file of the kept line ``line``. Both count from 1."""
        return line + self._left_out[bisect_left(self._kept, line) - 1]

    def error(self, line: int, cause: object) -> FormatError:
        return FormatError(f"{self.name}, line {self.number(line)}: {cause}")
