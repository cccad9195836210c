"""The working LP, and the postsolve stack by which its solution is carried back.

Rows and columns are numbered together as *variables*, the rows first, and a variable's *line* is
its nonzeros. A row's value is its activity, and its dual its multiplier; a column's dual is its
reduced cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rlugpu_kernels.jit.compiler import by_reference
from rlugpu_kernels.layout import Floats, Integers, Statuses

Counts = NDArray[np.int32]

TOLERANCE = 1e-9  # absolute, since the problem is scaled
GONE = NO_LINK = -1  # the length of a removed variable; the end of a linked list

# The entries of WorkingLp.totals, which count: entries ever inserted, pushes to and pops from the
# queue, entries visited, and variables removed.
ENTRIES, QUEUED, SERVED, EFFORT, REMOVED = range(5)
# The fields of WorkingLp.activity: the sums of the finite terms, and the counts of infinite ones.
LEAST, MOST, UNBOUNDED_BELOW, UNBOUNDED_ABOVE = range(4)
# The bits of WorkingLp.flags: the variable is in the queue; the row's activity is up to date.
WAITING, MEASURED = 1, 2

# The kinds of step, and the fields of PostsolveStack.steps. OWN is the step's variable, OTHER a
# second variable, a status or a direction, and END where its terms end and the next step's begin.
FIX, DROP, BOUND, SUBSTITUTE, MERGE = range(5)
KIND, OWN, OTHER, END = range(4)
NUMBERS = 5  # the most floats that a step keeps in PostsolveStack.numbers


@by_reference
class WorkingLp(NamedTuple):
    """Each line is a doubly linked list. Entry e is link 2e of its row and 2e + 1 of its column."""

    rows: int
    lower: Floats
    upper: Floats
    cost: Floats
    length: Counts
    head: Counts
    other: Counts  # by link: the variable that the line crosses there
    after: Counts
    before: Counts
    entry: Floats
    activity: Floats  # by row: the range of its activity
    shifted: Floats  # by row: the summed magnitudes of all shifts of its bounds
    flags: NDArray[np.uint8]
    queue: Counts  # a ring of the WAITING variables
    scratch: Floats  # two vectors, by variable
    table: Counts  # a hash table, whose length is a power of two
    totals: Integers


@by_reference
class PostsolveStack(NamedTuple):
    """The steps taken, from 1 on. A *term* is a variable and a coefficient, from a removed line."""

    steps: Counts
    numbers: Floats
    variables: Counts
    terms: Floats
    size: Integers  # one entry: the number of steps


@by_reference
class Point(NamedTuple):
    """A solution by variable. Along a ray, costs and finite bounds count as zero."""

    values: Floats
    duals: Floats
    status: Statuses
    is_ray: bool
