"""Reading runs of plain MPS records with NumPy. A run with anything odd is read line by line."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from rlugpu._formats.mps_records import LONG_NUMBER, Parser
from rlugpu._lp.arrays import INFINITE_BOUND
from rlugpu_kernels.layout import Floats, Integers

_CHUNK = 4096  # lines that are split together: few enough to stay in the CPU's cache
_SHORTEST_RUN = 24
_WORD_COUNTS = {"ROWS": (2,), "COLUMNS": (3, 5), "RHS": (3, 5), "RANGES": (3, 5), "BOUNDS": (3, 4)}
_END = "\0"  # a word that marks the end of each line
_IMPLIED = {"FR": (-np.inf, np.inf), "MI": (-np.inf, np.nan), "PL": (np.nan, np.inf)}


class _Unusual(Exception):
    """The run must be read line by line. Raised before any of it has been stored."""


def _numbers(array: NDArray[np.object_]) -> Floats:
    if "_" in "".join(words := array.tolist()):  # ``float`` would accept 1_000
        raise _Unusual
    values = np.fromiter(map(float, words), float, len(words))
    if not np.all(np.abs(values) < INFINITE_BOUND):
        raise _Unusual
    return values


def _indices(known: dict[str, int], names: NDArray[np.object_]) -> Integers:
    return np.fromiter(map(known.__getitem__, names.tolist()), np.int64, names.size)


class BulkParser(Parser):
    """A ``Parser`` that splits a chunk, lines ``_first`` to ``_last``, into ``_words`` at once.

    Its line k has ``_counts[k]`` words from ``_starts[k]``. ``_breaks`` are the lines that end a
    run of plain records. The base class reads all lines before ``_slow_until``.
    """

    def __init__(self) -> None:
        super().__init__(str.split)
        self._section, self._first, self._last, self._slow_until = "", 0, 0, 0

    def _read_plain_records(self, section: str, lines: list[str]) -> None:
        while section in _WORD_COUNTS and self._slow_until <= self._line < len(lines):
            if section != self._section or self._line >= self._last:
                self._split_chunk(section, lines)
            first = self._line - self._first
            last = int(self._breaks[np.searchsorted(self._breaks, first)])
            self._slow_until = self._first + last + (self._first + last < self._last)
            if last - first < _SHORTEST_RUN:
                return
            add = {"ROWS": self._add_rows, "COLUMNS": self._add_entries, "BOUNDS": self._add_bounds}
            starts, counts = self._starts[first:last], self._counts[first:last]
            try:
                add.get(section, self._add_values)(starts, counts)
            except (_Unusual, KeyError, ValueError):
                return
            self._line = self._first + last

    def _split_chunk(self, section: str, lines: list[str]) -> None:
        chunk = lines[self._line : self._line + _CHUNK]
        self._section, self._first, self._last = section, self._line, self._line + len(chunk)
        text = f" {_END} ".join([*chunk, ""])
        self._words = np.array(text.split(), dtype=object)
        ends = np.flatnonzero(self._words == np.array(_END, dtype=object))
        if ends.size != len(chunk):  # the file has a NUL of its own
            self._breaks = np.arange(len(chunk) + 1)
            return
        self._starts = np.concatenate([[0], ends[:-1] + 1])
        self._counts = ends - self._starts
        odd = ~np.isin(self._counts, _WORD_COUNTS[section])
        if "*" in text or "$" in text or "MARKER" in text:
            odd |= ["*" in line or "$" in line or "MARKER" in line for line in chunk]
        self._breaks = np.append(np.flatnonzero(odd), len(chunk))

    def _in_pairs(self, starts: Integers, counts: Integers) -> tuple[Integers, Integers, Floats]:
        """For each pair of a row and a number: its line within the run, the row and the number."""
        lines = np.repeat(np.arange(starts.size), counts // 2)
        places = starts[lines] + 1
        places[1:] += 2 * (lines[1:] == lines[:-1])
        return lines, _indices(self._rows, self._words[places]), _numbers(self._words[places + 1])

    def _check_set(self, places: Integers) -> None:
        """Require the set names at these places to be those of the section's first set."""
        if set(self._words[places].tolist()) != {self._first_set.get(self._section)}:
            if self._section not in self._first_set:  # reading one line will name it
                self._slow_until = self._line + 1
            raise _Unusual

    def _add_rows(self, starts: Integers, counts: Integers) -> None:
        kinds, names = self._words[starts].tolist(), self._words[starts + 1].tolist()
        if "N" in kinds:  # up to the last, or the run would be looked at again for each
            self._slow_until = self._line + len(kinds) - kinds[::-1].index("N")
        first = len(self._kinds)
        new = dict(zip(names, range(first, first + len(names)), strict=True))
        if set(kinds) - {"L", "G", "E"} or len(new) < len(names) or new.keys() & self._rows.keys():
            raise _Unusual
        self._rows.update(new)
        self._kinds += kinds

    def _add_entries(self, starts: Integers, counts: Integers) -> None:
        lines, rows, values = self._in_pairs(starts, counts)
        names, known = self._words[starts], self._columns
        changes = np.concatenate([[True], names[1:] != names[:-1]])
        distinct = [known.setdefault(name, len(known)) for name in names[changes].tolist()]
        self._last_column = names[-1]
        if self._in_integers:
            self._integers.update(distinct)
        columns = np.array(distinct)[changes.cumsum() - 1][lines]
        self._flush_entries()
        self._blocks.append((rows, columns, self._line + 1 + lines, values))

    def _add_values(self, starts: Integers, counts: Integers) -> None:
        self._check_set(starts)
        if max(map(len, self._words[starts[0] : starts[-1] + counts[-1]])) >= LONG_NUMBER:
            raise _Unusual
        _, rows, values = self._in_pairs(starts, counts)
        new = dict(zip(rows.tolist(), values.tolist(), strict=True))
        old = self._values[self._section]
        if len(new) < rows.size or new.keys() & old.keys():
            raise _Unusual
        old.update(new)

    def _add_bounds(self, starts: Integers, counts: Integers) -> None:
        self._check_set(starts + 1)
        kinds, valued = self._words[starts], counts == 4
        if set(kinds[valued].tolist()) - {"LO", "UP", "FX"}:
            raise _Unusual
        columns = _indices(self._columns, self._words[starts + 2])
        sides = np.empty((starts.size, 2))  # lower and upper; NaN leaves that bound as it is
        sides[~valued] = np.reshape([_IMPLIED[kind] for kind in kinds[~valued]], (-1, 2))
        sides[valued] = _numbers(self._words[starts[valued] + 3])[:, None]
        sides[kinds == "UP", 0] = sides[kinds == "LO", 1] = np.nan
        for bounds, side in zip((self._lower, self._upper), sides.T, strict=True):
            pairs = zip(columns.tolist(), side.tolist(), strict=True)
            bounds.update(compress(pairs, (side == side).tolist()))
