"""The problem under reduction, and the trail by which its solution is carried back.

Rows and columns are numbered together as *variables*, the rows first. A row's value is its
activity, and its dual its multiplier; a column's dual is its reduced cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rlugpu_kernels.jit.compiler import by_reference
from rlugpu_kernels.layout import Floats, Integers, Statuses

Counts = NDArray[np.int32]

TOLERANCE = 1e-9  # the problem is scaled
GONE = NO_LINK = -1  # as a length; as the link after the last

# The entries of Draft.totals.
ENTRIES, QUEUED, SERVED, EFFORT, REMOVED = range(5)
# The fields of Draft.activity: the sum of the finite terms, and the number of the others.
LEAST, MOST, UNBOUNDED_BELOW, UNBOUNDED_ABOVE = range(4)
# The bits of Draft.flags.
WAITING, MEASURED = 1, 2

# The steps, and the fields of Trail.steps. A step's terms end at END, where the next one's begin.
FIX, DROP, BOUND, SUBSTITUTE, MERGE = range(5)
KIND, OWN, OTHER, END = range(4)
NUMBERS = 5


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
    activity: Floats  # by row; it is up to date while the row is MEASURED
    shifted: Floats  # by row: the sizes of all that was taken off its bounds
    flags: NDArray[np.uint8]
    queue: Counts  # a ring of the WAITING variables
    scratch: Floats  # two rows by variable
    table: Counts  # for hashing, of a length that is a power of two
    totals: Integers


@by_reference
class PostsolveStack(NamedTuple):
    """Step 0 is empty. A term is a variable with a number, such as an entry of a line."""

    steps: Counts
    numbers: Floats
    variables: Counts
    terms: Floats
    size: Integers  # the last step


@by_reference
class Point(NamedTuple):
    """A solution by variable. Along a ray, costs and finite bounds count as zero."""

    values: Floats
    duals: Floats
    status: Statuses
    is_ray: bool
