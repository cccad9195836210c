"""Dividing a pass over a matrix among threads.

A pass takes tens of microseconds, less than waking a thread, so workers spin on the job buffer.
Each thread has its own part. The calling thread, number 0, takes any part still unclaimed when its
own is done, so a worker that is descheduled, or absent, only costs speed. Parts start at multiples
of four, which makes the result independent of their number.
"""

from llvmlite import ir

from rlugpu_kernels.dense.passes import AXPYS, DEPTH, DOTS, FIRST, KIND, LAST, axpys, dots, rank_one
from rlugpu_kernels.jit.compiler import helper, kernel, operation
from rlugpu_kernels.layout import Integers

# The job buffer holds the job, the pool's size, and a flag for each worker, each on its own LINE.
LINE = 16  # entries: 128 bytes, so that no two flags are in one cache line
SIZE, YIELD = LINE, LINE + 1  # the latter holds the address of ``sched_yield``, or zero
IDLE, POSTED, CLAIMED, SHUT_DOWN = range(4)
MIN_PARALLEL_ENTRIES = 30_000  # dividing a pass over fewer entries costs more than it saves
_MAX_IDLE_SPINS = 3_000_000  # a few milliseconds, after which a worker returns to Python
_SPINS_PER_YIELD = 1 << 14


def _cell(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    return builder.inttoptr(address, ir.IntType(64).as_pointer())


@operation("int64(int64)")
def _atomic_load(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    return builder.load_atomic(_cell(builder, address), "acquire", 8)


@operation("boolean(int64, int64, int64)")
def _swap_if(builder: ir.IRBuilder, address: ir.Value, old: ir.Value, new: ir.Value) -> ir.Value:
    """Atomic compare-and-swap. Returns whether the value was ``old``."""
    swapped = builder.cmpxchg(_cell(builder, address), old, new, "acq_rel", "acquire")
    return builder.extract_value(swapped, 1)


@operation("int32(int64)")
def _call(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    kind = ir.FunctionType(ir.IntType(32), [])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), [])


@helper
def _spin(job_buffer: Integers, spins: int) -> int:
    """Count a spin, and yield now and then: the thread awaited may be on this very core."""
    if spins % _SPINS_PER_YIELD == _SPINS_PER_YIELD - 1 and job_buffer[YIELD]:
        _call(job_buffer[YIELD])
    return spins + 1


@helper
def _flag(job_buffer: Integers, thread: int) -> int:
    """The address of a worker's flag."""
    return job_buffer.ctypes.data + 8 * LINE * (thread + 1)


@helper
def _do_part(job_buffer: Integers, thread: int, size: int) -> None:
    length = 4 * ((job_buffer[LAST] - job_buffer[FIRST]) // (4 * size) + 1)
    first = job_buffer[FIRST] + thread * length
    last = min(first + length, job_buffer[LAST])
    if job_buffer[KIND] == DOTS:
        dots(job_buffer, first, last)
    elif job_buffer[KIND] == AXPYS:
        axpys(job_buffer, first, last)
    else:
        rank_one(job_buffer, first, last)


@helper
def run(job_buffer: Integers, thread: int) -> None:
    """Thread 0 posts the job and returns when all of it is done. A worker does only its part."""
    entries = (job_buffer[LAST] - job_buffer[FIRST]) * job_buffer[DEPTH]
    size = job_buffer[SIZE] if entries >= MIN_PARALLEL_ENTRIES else 1
    others = size if thread == 0 else 0
    for other in range(1, others):
        _swap_if(_flag(job_buffer, other), IDLE, POSTED)
    for part in range(thread, max(others, thread + 1)):
        if part == thread or _swap_if(_flag(job_buffer, part), POSTED, IDLE):
            _do_part(job_buffer, part, size)
    for other in range(1, others):
        spins = 0
        while _atomic_load(_flag(job_buffer, other)) == CLAIMED:
            spins = _spin(job_buffer, spins)


@kernel
def serve(job_buffer: Integers, thread: int) -> bool:
    """A worker's loop. Returns False when the pool shuts down, and True after a long idle time."""
    flag, idle = _flag(job_buffer, thread), 0
    while idle < _MAX_IDLE_SPINS:
        idle = _spin(job_buffer, idle)
        seen = _atomic_load(flag)
        if seen == SHUT_DOWN:
            return False
        if seen == POSTED and _swap_if(flag, POSTED, CLAIMED):
            run(job_buffer, thread)
            _swap_if(flag, CLAIMED, IDLE)
            idle = 0
    return True
