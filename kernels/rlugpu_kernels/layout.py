"""The layout of the arrays that kernels share, and their constants, for the CPU and CUDA alike.

The matrix is kept permuted, its p tight rows and p basic columns first::

    [ B       A[T,N] ]      basic position i:     column i if i < p, else row i
    [ A[R,C]  A[R,N] ]      nonbasic position j:  row j    if j < p, else column j

``state[field, slot]`` holds the basic variables in slots ``0:m`` and the nonbasic ones in
``start:start + n``. Spare slots hold zeros, which reads as a variable fixed at zero.
"""

import ctypes
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
ReadOnly = Annotated[Floats, "contiguous, and writable or not"]  # compiled once for both
Integers = NDArray[np.int64]
Record = NDArray[np.void]  # an array of one ``Step``: how a kernel takes it
# The A, c, lower, upper, row_lower and row_upper of many problems, each with a leading axis.
StackedArrays = tuple[Floats, Floats, Floats, Floats, Floats, Floats]
Statuses = NDArray[np.int8]

AT_LOWER, BASIC, AT_UPPER, FREE = range(4)

# The fields of a variable. LOWER, UPPER and COST are working copies, which may be perturbed.
LOWER = 0
UPPER = 1
COST = 2
VALUE = 3
REDUCED_COST = 4
WEIGHT = 5  # steepest edge: dual for a basic variable, primal for a nonbasic one
MOVE = 6  # +1 at the lower bound, -1 at the upper; 0 if basic, fixed or free
TRUE_LOWER = 7
TRUE_UPPER = 8
TRUE_COST = 9
RANDOM_FACTOR = 10  # in [1, 2): the variable's own multiple of the perturbation
IDENTITY = 11  # j + 1 for column j, -(i + 1) for row i
PRICING_BONUS = 12  # primal pricing multiplies the variable's merit by 1 + this
FIELDS = 13
TRUE = slice(TRUE_LOWER, TRUE_COST + 1)

# A pivot row or column is up to three vectors, served by one pass over the matrix.
ALPHA = 0  # the tableau's own row or column
TAU = 1  # inner products for the steepest-edge update
CHANGE = 2  # the effect of the breakpoints that a long step passed
VECTORS = 3
ALPHA_ONLY, WITH_TAU, WITH_CHANGE = 1, 2, 3  # how many of the vectors a pass computes

PRIMAL, DUAL = 0, 1  # the method that a kernel serves
PLAIN, TRANSPOSED = 0, 1  # solving with B gives a column of the tableau; with its transpose, a row
NO_VARIABLE = -1  # as the leaving or the entering position
UNBLOCKED = 0.0  # as the leaving side: no bound limits the step
KEEP_SIDES, FOLLOW_DUALS = 0, 1  # which bound ``move_to_bounds`` gives a boxed variable

# The rows of ``points``, a ratio test's scratch array, which has a column for each breakpoint.
RATIO = 0  # the step length at which it is reached
RATE = 1  # the magnitude of its pivot
DROP = 2  # what passing the breakpoint takes off the slope; infinite if it cannot be passed

# The rows of a triangular factor's index maps, and the entries of its COUNTS row.
# ``dense/triangular.py`` describes them.
SLOT = 0
LINE = 1
ETA_SLOT = 2
COUNTS = 3
SLOTS = 0
LINES = 1
ETAS = 2

# How a product sees the matrix: its entries, their absolute values, or 1 for each nonzero.
ENTRIES = 0
MAGNITUDES = 1
PATTERN = 2

ROUNDING = 1e-15  # the float64 error of a sum, relative to the sum of its terms' magnitudes
RAY_ROUNDING = 4e-15  # the same for a sum over a ray, whose entries are quotients
ROUNDOFF_ENTRY = 1e-14  # an entry below this, both absolutely and relatively, is round-off
FAR = 1e8  # a bound this far out, on its own side of zero, may only stand for "no bound"
SMALLEST_WEIGHT = 1e-6  # the floor on steepest-edge weights
RESIDUAL_SAMPLES = 2  # rows of B on which each pivot checks the residual of its solve
STABLE_PIVOT_FRACTION = 0.01  # a long step's least pivot, over min(1, the largest within reach)

OPTIMAL, INFEASIBLE, UNBOUNDED, UNSOLVED = 0, 1, 2, -1  # the status that a kernel reports

# The tolerances of ``solve_small``, the kernel that solves a whole small problem.
SMALL_TOLERANCE = 1e-10
SMALL_PIVOT = 1e-9
SMALL_SPREAD = 1e-5  # the least that a column's largest entry may be once the rows are scaled

# The explicit inverse is recomputed after MAX_UPDATES + MAX_UPDATES_PER_ROW * p updates.
MAX_UPDATES, MAX_UPDATES_PER_ROW = 200, 4

LONGEST_QUEUE = 32  # the most pivots that the host queues on a GPU before it reads the outcome
MOST_BLOCKS = 1024  # of a CUDA grid. Kernels stride over further work; scratch is sized by this


class Step(ctypes.Structure):
    """The record through which the kernels of a pivot talk to each other and to the host."""

    _fields_ = (
        ("m", ctypes.c_int64),
        ("n", ctypes.c_int64),
        ("p", ctypes.c_int64),
        ("start", ctypes.c_int64),  # the first nonbasic slot
        ("phase_one", ctypes.c_int64),  # whether primal costs measure infeasibility
        ("pushing", ctypes.c_int64),  # whether pricing looks for superbasics, in a crossover
        ("pivots", ctypes.c_int64),
        ("leaving", ctypes.c_int64),  # basic position, or NO_VARIABLE
        ("entering", ctypes.c_int64),  # nonbasic position, or NO_VARIABLE
        ("passed", ctypes.c_int64),  # breakpoints that the long step passed
        ("ticket", ctypes.c_int64),  # CUDA blocks that have finished the running kernel
        ("queued", ctypes.c_int64),  # whether CUDA ends the run itself, using the next seven fields
        ("trust", ctypes.c_int64),  # PLAIN_FACTOR, REFINING_FACTOR or FRESH_FACTOR
        ("updates", ctypes.c_int64),  # of the inverse since it was computed
        ("room", ctypes.c_int64),  # the largest p that the inverse's buffer holds
        ("stopped", ctypes.c_int64),  # whether the run has ended: kernels still queued do nothing
        ("ending", ctypes.c_int64),  # why it ended
        ("degenerate", ctypes.c_int64),  # how many of its pivots were degenerate
        ("negligible", ctypes.c_double),  # the longest step that counts as degenerate
        ("primal_tolerance", ctypes.c_double),
        ("dual_tolerance", ctypes.c_double),
        ("pivot_tolerance", ctypes.c_double),
        ("perturbation", ctypes.c_double),
        ("direction", ctypes.c_double),  # sign of the priced variable's move; 0 if none
        ("side", ctypes.c_double),  # the MOVE that the leaving variable will have, or UNBLOCKED
        ("primal_step", ctypes.c_double),
        ("dual_step", ctypes.c_double),
        ("pivot", ctypes.c_double),
        ("weight", ctypes.c_double),  # of the priced variable, recomputed
        ("mismatch", ctypes.c_double),  # between the pivot by row and by column, relative
        ("residual", ctypes.c_double),  # sampled backward error of the solve with B
        ("primal_infeasibility", ctypes.c_double),
        ("dual_infeasibility", ctypes.c_double),
    )


STEP = np.dtype(Step)


def padded(length: int) -> int:
    """A row length with spare entries for vector loads: an odd number of cache lines."""
    return 8 * ((length + 4) // 8 + 1 | 1)


def room_for(size: int) -> int:
    """How long to make a buffer of ``size`` entries, so that it has room to grow."""
    return size + size // 4 + 32
