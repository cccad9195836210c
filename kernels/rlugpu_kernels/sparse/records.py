"""The arrays that the sparse kernels share, and the terms that they use.

Rows and columns are numbered together as *variables*, the rows first. A variable is *inside* if it
is a row or a column of B. A *line* is a row or a column, and a *file* a pair of arrays that holds
the indices and values of many lines. Side 0 is B's rows, with L, and side 1 its columns, with the
transpose of U. A *slot* is a fixed index of the factor, a *block* 64 slots, and a *set* a bit mask.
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
PRICING_SHIFT = 5  # pricing remembers the best candidate of each 32 positions

# The entries of Factors.counts:
#   PIVOTS       pivots of the factorisation      UPDATES      updates since the factorisation
#   SLOTS        slots in use                     UPDATE_COST  work that they have added to solves
#   USED         entries of the file in use       FACTOR_COST  work of a refactorisation
#   LOG_WORK     work of the log, in one solve    LOGGED       updates in the log; one entry a side
#   WORK         work of the Markowitz pivots
PIVOTS, SLOTS, USED, LOG_WORK, WORK, UPDATES, UPDATE_COST, FACTOR_COST, LOGGED = range(9)
COUNT_FIELDS = LOGGED + 2
# A line of the factor lies at FIRST:LAST of the file, sorted by slot. MIDDLE:LAST is a dense run of
# consecutive slots, even in number. NEAR is the set of the line's slots within its own block.
FIRST, MIDDLE, LAST, NEAR = range(4)
SPIKE, ETA = range(2)
# The entries of TableauLine.sizes: how many nonzeros ALPHA has, CHANGE has, and ALPHA has inside B.
NONZERO, CHANGED, IN_BASIS = range(3)
ALL = -1  # as a size: so many entries are nonzero that they are not listed
# The entries of Active.totals. END is where the free part of the file begins.
END, NONZEROS, ROWS, COLUMNS = range(4)


@by_reference
class Graph(NamedTuple):
    """The scaled matrix, by row and by column: each variable's neighbours and entries.

    Neighbours outside B come first, up to ``splits``, so that products and the factorisation each
    read only one part. For a fairly dense line, ``full`` also holds the first part without indices.
    """

    starts: Integers
    splits: Integers
    others: Indices  # the neighbours
    entries: Floats
    positions: Indices  # of the neighbours outside B, among the basic or the nonbasic variables
    mirror: Indices  # where the neighbour's own line holds the same entry
    inside: Marks
    first_column: int  # the variable of column 0
    full_start: Integers  # by variable: where its line begins in ``full``, or -1
    full: Floats


@by_reference
class Factors(NamedTuple):
    """Two unit lower triangles, and a log of the updates' spikes and etas, in one file.

    ``lines[2 * side]`` locates a triangle's columns, and ``lines[2 * side + 1]`` its rows.
    ``log[2 * side + SPIKE]`` and ``log[2 * side + ETA]`` locate a line for each update of that
    side. The first index of either array is called a ``kind``.
    """

    lines: Integers
    live: Integers  # by kind and block: the set of slots whose lines are not empty
    indices: Indices
    value: Floats
    scale: Floats  # of B's columns, by slot, which makes U's diagonal 1
    owner: Counts  # the variable by side and slot; -1 if B has since lost the slot
    slot_of: Counts  # by variable; -1 outside B
    log: Integers
    log_slot: Counts  # by side and update: the slot whose line the update replaced
    corner: Floats  # by side and update: one over the spike's diagonal entry
    mentions: Integers  # by kind and block: the set of logged lines with an entry in that block
    counts: Integers


@by_reference
class Work(NamedTuple):
    """The workspace of a solve: two interleaved vectors, with marks where they may be nonzero.

    ``vectors``, the marks, ``spread`` and ``seen`` are zero between kernels. For the next update,
    row ``2 * side`` of the ``saved_`` arrays keeps a solution after its first triangle (the eta),
    and the next row keeps it before its second (the spike).
    """

    vectors: Floats
    marks: Marks  # by slot
    blocks: Marks  # by block
    mark_budget: Integers  # how many more entries a solve marks one by one, before it marks all
    due: Integers  # the set of spikes or etas that a solve has to visit
    saved_index: Indices
    saved_value: Floats
    saved_size: Integers
    found: Counts  # for each vector, the variables at which its solution is nonzero
    amounts: Floats  # the solution's values at those variables
    spread: Floats  # a dense scratch vector, by variable
    seen: Marks  # by position: whether it is already in the support that is being listed


@by_reference
class Places(NamedTuple):
    """Where each variable is in the state array, and the best candidates for pricing."""

    where: Integers  # by variable: its index in the state array
    variable: Integers  # the inverse of ``where``
    stale: Marks  # by pricing block: whether it must be priced again
    merit: Floats  # by pricing block: the merit of its best candidate
    best: Integers  # by pricing block: the position of that candidate


@by_reference
class TableauLine(NamedTuple):
    """A pivot row or column: the vectors ALPHA, TAU and CHANGE, by position."""

    values: Floats
    support: Counts  # by NONZERO and CHANGED: the positions of the nonzeros, those in B first
    sizes: Integers


@by_reference
class Active(NamedTuple):
    """The submatrix still to be eliminated: columns with their entries, and rows as patterns.

    ``length`` is -1 for a variable not in it. Lines of equal length form a doubly linked list.
    """

    members: Counts  # the variables of the submatrix, the rows first
    length: Counts
    begin: Integers
    limit: Integers  # where the room for a line ends in the file
    indices: Indices
    value: Floats
    heads: Counts  # of the linked lists, by side and length
    after: Counts
    before: Counts
    largest: Floats  # by column: its largest magnitude, or negative until that is needed
    place: Integers  # by row, during an elimination: where the factors' file has its multiplier
    totals: Integers
