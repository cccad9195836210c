"""The arrays that the sparse kernels share.

Rows and columns are numbered together as *variables*, the rows first. As in the dense factors,
side 0 is B's rows, with L, and side 1 its columns, with the transpose of U. A *slot* is a fixed
index of the factor. A sparse vector is a dense one with a *mark* on each block that may hold a
nonzero, so a sweep skips the others and still meets the entries in order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rlugpu_kernels.layout import Floats, Integers

Indices = NDArray[np.uint32]
Marks = NDArray[np.uint8]

SHIFT = 5
BLOCK = 1 << SHIFT
NEGLIGIBLE = 1e-14
SINGULAR = 1e-11

MOST_UPDATES = 1000

# The entries of Factors.counts. WEAR is the work that updates have added to the solves, and PRICE
# that of a refactorisation.
BASE, SLOTS, RECORDS, USED, FILED, WORK, UPDATES, WEAR, PRICE = range(9)
COUNT_FIELDS = 9
# The fields of an update's record: its spike is SPIKE:SPIKE_END of the file, its eta ETA:ETA_END.
SIDE, SLOT, SPIKE, SPIKE_END, ETA, ETA_END = range(6)
# The entries of TableauLine.sizes; the first two also name the rows of its support.
NONZERO, CHANGED, IN_BASIS = range(3)


class Graph(NamedTuple):
    """The scaled matrix, by row and by column: each variable's neighbours and entries.

    A line that is mostly nonzero is also written out in full, for products that need no indices.
    """

    starts: Integers
    others: Indices
    entries: Floats
    first_column: int
    full_start: Integers  # by variable: where its line begins in ``full``, or -1
    full: Floats
    shape: tuple[int, int]


class Factors(NamedTuple):
    """Two lower triangles, and the spikes and etas of the updates, in one file.

    ``starts[2 * side]`` and ``ends[2 * side]`` delimit a triangle's columns, and the next its rows.
    """

    starts: Integers
    ends: Integers
    indices: Indices
    value: Floats
    reciprocal: Floats  # of the diagonals, by side and slot
    owner: Integers  # the variable by side and slot; -1 if the slot is dead
    slot_of: Integers  # by variable; -1 outside B
    log: Integers  # a record for each spike
    corner: Floats  # each spike's diagonal entry
    counts: Integers


class Work(NamedTuple):
    """Zero between kernels, but for the partial solutions that the next update needs.

    ``saved[2 * side]`` is a solution after its first triangle, and the next before its second.
    """

    vector: Floats  # by slot
    marks: Marks
    spread: Floats  # by variable
    spread_marks: Marks
    saved_index: Indices
    saved_value: Floats
    saved_size: Integers


class Places(NamedTuple):
    """Where each variable is in the state array, and each block's best candidate for pricing."""

    where: Integers
    variable: Integers
    stale: Marks
    merit: Floats
    best: Integers


class TableauLine(NamedTuple):
    """A pivot row or column by position. The nonzeros of ALPHA within B are listed first."""

    values: Floats
    support: Integers
    sizes: Integers


class Active(NamedTuple):
    """The submatrix still to be eliminated: columns with their entries, and rows as patterns.

    ``length`` is -1 for any other variable. Lines of equal length form a doubly linked list.
    """

    length: Integers
    begin: Integers
    limit: Integers
    indices: Indices
    value: Floats
    heads: Integers  # by side and length
    after: Integers
    before: Integers
    largest: Floats  # in a column; negative until it is needed
    place: Integers  # of a row's multiplier in the factors' file, during an elimination
    end: Integers  # of this file, and the number of nonzeros
