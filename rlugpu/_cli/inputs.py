"""A command's input files. "-" is standard input, and no output may overwrite an input."""

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress

from rlugpu._errors import InputError
from rlugpu._formats.text import Source

STANDARD_INPUT = "-"


def source(file: str) -> Source:
    return getattr(sys.stdin, "buffer", sys.stdin) if file == STANDARD_INPUT else file


def check_one_standard_input(files: Iterable[str | None]) -> None:
    if list(files).count(STANDARD_INPUT) > 1:
        raise InputError("standard input can be read only once")


def refuse_to_overwrite(file: str | None, target: str | None) -> None:
    """Raise if the two are the same file, even through a link or a redirection."""
    if file is None or target is None:
        return
    is_same = False
    with suppress(OSError, ValueError):  # one of them is not there, or is no file
        read = os.fstat(sys.stdin.fileno()) if file == STANDARD_INPUT else os.stat(file)
        is_same = stat.S_ISREG(read.st_mode) and os.path.samestat(read, os.stat(target))
    if is_same:
        raise InputError(f"{target} is the input, which would be lost; write to another file")
