"""Splitting a file's text into lines, without the blank lines and comments that say nothing.

Millions of those compress to a few kilobytes. A regular expression passes over a run of them at
once, where a parser would spend time and memory on each.
"""

import re
from array import array
from bisect import bisect_left

from rlugpu._errors import FormatError
from rlugpu._formats.text import Text

HEAD = 30  # lines that are always kept, since writers put a title or the sense in a comment there
_AT_ONCE = 1000  # comments in one match, which takes memory for each
# The least memory that reading takes, so that no file is refused that would have fitted.
_BYTES_PER_CHARACTER, _BYTES_PER_LINE = 2, 100


def first_statement(text: Text) -> str:
    """The start of the first line that is neither blank nor a comment of MPS or LP."""
    comments, at = re.compile(rf"(?:\s*+[*\\].*){{0,{_AT_ONCE}}}\s*"), 0
    while (found := comments.match(text.content, at)) and found.end() > at:
        at = found.end()
    return text.content[at : at + 100].partition("\n")[0]


def _spans(content: str, comment: str) -> tuple["array[int]", "array[int]"]:
    """Where each run of lines that are kept starts and ends."""
    # The lookahead only saves time: it rules out most ordinary lines at once.
    gaps = re.compile(rf"\n(?! *+[\w+-])(?:(?:\s*+{comment}.*){{1,{_AT_ONCE}}}|\s*(?=\n))")
    head = re.match(rf"(?:.*\n){{0,{HEAD - 1}}}", content)
    starts, ends = array("q", [0]), array("q")
    for gap in gaps.finditer(content, head.end() if head else 0):
        if gap.start() < starts[-1]:  # it goes on from the last gap
            starts.pop()
        else:
            ends.append(gap.start())
        starts.append(gap.end() + 1)
    ends.append(len(content))
    return starts, ends


class Lines(list[str]):
    """The lines that are kept. ``comment`` is a pattern for the start of one that need not be."""

    def __init__(self, text: Text, comment: str) -> None:
        self.name, content = text.name, text.content
        starts, ends = _spans(content, comment)
        count = sum(content.count("\n", *span) + 1 for span in zip(starts, ends, strict=True))
        characters = sum(ends) - sum(starts)
        text.check_room(_BYTES_PER_CHARACTER * characters + _BYTES_PER_LINE * count)
        # For each span: how many lines before it are kept, and how many are left out.
        self._kept, self._left_out, left_out, last = array("q"), array("q"), 0, 0
        for start, end in zip(starts, ends, strict=True):
            left_out += content.count("\n", last, start)
            self._kept.append(len(self))
            self._left_out.append(left_out)
            self.extend(content[start:end].split("\n"))
            last = end + 1

    def number(self, line: int) -> int:
        """The number in the file of the kept line ``line``. Both count from 1."""
        return line + self._left_out[bisect_left(self._kept, line) - 1]

    def error(self, line: int, cause: object) -> FormatError:
        return FormatError(f"{self.name}, line {self.number(line)}: {cause}")
