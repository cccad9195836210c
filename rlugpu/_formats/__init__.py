"""Reading problems from files."""

import os

from rlugpu._formats.mps import parse_mps
from rlugpu._formats.text import read_lines
from rlugpu._problem import Problem


def read(path: str | os.PathLike[str]) -> Problem:
    """Read an MPS file, fixed or free; plain or compressed with gzip, bzip2 or xz."""
    name = os.fspath(path)
    return parse_mps(read_lines(name), name)
