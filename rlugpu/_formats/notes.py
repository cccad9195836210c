"""Notes: comments in a written file that let rlugpu undo its workarounds for other readers.

Readers disagree on the objective's constant and on rows without bounds. Some refuse a name that is
long or not ASCII, or a file without rows.
"""

import re
from fractions import Fraction
from itertools import takewhile

import numpy as np

from rlugpu._formats.names import Repair, repaired
from rlugpu._lp import unrounded
from rlugpu._lp.problem import Checked, Problem
from rlugpu._lp.sparse_matrix import SparseMatrix

# These notes are at the top of the file. All but the last are followed by a name.
CONSTANT = "The objective's constant is the cost of this fixed column:"
PLACEHOLDER = "This row is only for readers that need one:"
ALIAS = "This name stands for the next:"
FREE_ROWS = "The N rows after the first are rows without bounds."
# These notes are among the rows, in the LP format only.
RANGE = "\\ The upper side of the last row:"
FREE_ROW = "\\ A row without bounds:"
_NOTES = CONSTANT, PLACEHOLDER, ALIAS, FREE_ROWS, RANGE[2:], FREE_ROW[2:]
# A pattern for what follows the mark of a comment that is not a note.
NO_NOTE = rf"(?![ \t]*+(?:{'|'.join(map(re.escape, _NOTES))}))"
_PIECE = 30  # characters of a name per note, since SoPlex stops at a line of 256 bytes


def aliased(
    rows: list[str], columns: list[str], repair: Repair
) -> tuple[list[str], list[str], list[str]]:
    """The row and column names to write, and the ALIAS notes. A long name takes several notes."""
    original = list(dict.fromkeys(rows + columns))
    written = dict(zip(original, repaired(original, repair), strict=True))
    aliases = [
        f"{ALIAS} {alias} {name[at : at + _PIECE]}"
        for name, alias in written.items()
        if name != alias
        for at in range(0, len(name), _PIECE)
    ]
    return [written[name] for name in rows], [written[name] for name in columns], aliases


def noted(lines: list[str], note: str) -> list[list[str]]:
    """The words that follow each occurrence of ``note`` at the top of the file."""
    stripped = map(str.strip, lines)
    top = (line[1:].strip() for line in takewhile(lambda line: line[:1] in "*\\", stripped))
    return [comment.removeprefix(note).split() for comment in top if comment.startswith(note)]


def restored(problem: Problem, lines: list[str], by_column: bool) -> Problem:
    """Undo the noted workarounds. A helper row or column stays if it has since been put to use."""
    constants, placeholders, pairs = (noted(lines, note) for note in (CONSTANT, PLACEHOLDER, ALIAS))
    if not (constants or placeholders or pairs):
        return problem
    row_names, column_names = problem.row_names or (), problem.column_names or ()
    (i, j, entries), original = problem._matrix.triplets(), dict[str, str]()
    for alias, piece in (pair for pair in pairs if len(pair) == 2):
        original[alias] = original.get(alias, "") + piece
    is_constant = np.array([[name] in constants for name in column_names], bool)
    is_constant &= (problem.lower == 1) & (problem.upper == 1)
    is_placeholder = np.array([[name] in placeholders for name in row_names], bool)
    is_placeholder &= (problem.row_lower <= 0) & (problem.row_upper >= 0)
    is_placeholder[i] = is_constant[j] = False
    rows, columns = np.flatnonzero(~is_placeholder), np.flatnonzero(~is_constant)
    triplets = rows.searchsorted(i), columns.searchsorted(j), entries
    kept = unrounded.taken(problem._unrounded, rows, columns)
    costs = (("c", unrounded.NOWHERE, j) for j in np.flatnonzero(is_constant).tolist())
    offset = Fraction(kept.pop(unrounded.OFFSET, problem.offset))
    offset += sum(Fraction(problem._unrounded.get(key, problem.c[key[2]])) for key in costs)
    kept |= {unrounded.OFFSET: offset} if offset != float(offset) else {}
    return Problem(
        problem.c[columns],
        Checked(SparseMatrix.of_triplets(triplets, (rows.size, columns.size), by_column)),
        problem.row_lower[rows],
        problem.row_upper[rows],
        problem.lower[columns],
        problem.upper[columns],
        problem.maximize,
        float(offset),
        [original.get(row_names[i], row_names[i]) for i in rows],
        [original.get(column_names[j], column_names[j]) for j in columns],
        problem.name,
    )._with(_unrounded=kept)
