"""The arrays that the sparse kernels share.

Rows and columns are numbered together as *variables*, the rows first. A variable is *inside* if it
is a row or a column of B. As in the dense factors, side 0 is B's rows, with L, and side 1 its
columns, with the transpose of U. A *slot* is a fixed index of the factor, and a *block* 64 slots.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rlugpu_kernels.jit.compiler import by_reference
from rlugpu_kernels.layout import Floats, Integers

Indices = NDArray[np.uint32]
Counts = NDArray[np.int32]
Marks = NDArray[np.uint8]

NEGLIGIBLE = 1e-14
SINGULAR = 1e-11
PRICING_SHIFT = 5  # pricing remembers the best of each 32 positions

# The entries of Factors.counts. WEAR is the work that updates have added to the solves, and PRICE
# that of a refactorisation. RECORDS is two entries, one for each side.
BASE, SLOTS, USED, FILED, WORK, UPDATES, WEAR, PRICE, RECORDS = range(9)
COUNT_FIELDS = RECORDS + 2
# A line of the factor lies at FIRST:LAST of the file, in the order of its slots. From MIDDLE on the
# slots are consecutive, and even in number. NEAR is the set of those in the line's own block.
FIRST, MIDDLE, LAST, NEAR = range(4)
SPIKE, ETA = range(2)
# The entries of TableauLine.sizes; the first two also name the rows of its support.
NONZERO, CHANGED, IN_BASIS = range(3)
ALL = -1  # as a size: so many entries are nonzero that they are not listed
# The entries of Active.totals.
END, NONZEROS, ROWS, COLUMNS = range(4)


@by_reference
class Graph(NamedTuple):
    """The scaled matrix, by row and by column: each variable's neighbours and entries.

    Those outside B come first, up to ``splits``, so a product never meets B's own entries and a
    factorisation no others. A line that is mostly nonzero is also written out in full, by position,
    for products that need no indices.
    """

    starts: Integers
    splits: Integers
    others: Indices
    entries: Floats
    positions: Indices  # of the neighbours outside B, among the basic or the nonbasic variables
    mirror: Indices  # where the neighbour's own line holds the same entry
    inside: Marks
    first_column: int
    full_start: Integers  # by variable: where its line begins in ``full``, or -1
    full: Floats


@by_reference
class Factors(NamedTuple):
    """Two unit lower triangles, and the spikes and etas of the updates, in one file.

    ``lines[2 * side]`` are a triangle's columns, and the next its rows. ``log[2 * side + SPIKE]``
    and ``log[2 * side + ETA]`` have a line for each update of that side.
    """

    lines: Integers
    live: Integers  # like ``lines``, by block: the set of those that are not empty
    indices: Indices
    value: Floats
    scale: Floats  # of B's columns, by slot, which makes U's diagonal 1
    owner: Counts  # the variable by side and slot; -1 if the slot is dead
    slot_of: Counts  # by variable; -1 outside B
    log: Integers
    log_slot: Counts  # by side and update
    corner: Floats  # likewise: one over the spike's diagonal entry
    mentions: Integers  # like ``log``, by block: the set of lines with a slot in it
    counts: Integers


@by_reference
class Work(NamedTuple):
    """Two vectors by slot, with a mark on each slot and each block that may hold a nonzero.

    They, ``spread`` and ``seen`` are zero between kernels. ``saved[2 * side]`` is a solution after
    its first triangle, and the next before its second, which the next update needs.
    """

    vectors: Floats
    marks: Marks
    blocks: Marks
    allowance: Integers  # the entries that a solve may still mark singly, before it marks them all
    due: Integers  # the set of spikes or etas that a solve has to visit
    saved_index: Indices
    saved_value: Floats
    saved_size: Integers
    found: Counts  # for each vector, a list of variables
    amounts: Floats  # and their values
    spread: Floats  # by variable
    seen: Marks  # by position


@by_reference
class Places(NamedTuple):
    """Where each variable is in the state array, and the best candidates for pricing."""

    where: Integers
    variable: Integers
    stale: Marks
    merit: Floats
    best: Integers


@by_reference
class TableauLine(NamedTuple):
    """A pivot row or column by position. The nonzeros of ALPHA within B are listed first."""

    values: Floats
    support: Counts
    sizes: Integers


@by_reference
class Active(NamedTuple):
    """The submatrix still to be eliminated: columns with their entries, and rows as patterns.

    ``length`` is -1 for any other variable. Lines of equal length form a doubly linked list.
    """

    members: Counts  # the variables of the submatrix, the rows first
    length: Counts
    begin: Integers
    limit: Integers
    indices: Indices
    value: Floats
    heads: Counts  # by side and length
    after: Counts
    before: Counts
    largest: Floats  # in a column; negative until it is needed
    place: Integers  # of a row's multiplier in the factors' file, during an elimination
    totals: Integers
