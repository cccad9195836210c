"""Sharing a pass among threads.

A pass takes tens of microseconds, less than waking a thread, so helpers spin on a shared board.
Each has its own share; the leader takes any share that is still unclaimed when its own is done,
so a helper that is descheduled, or absent, only costs speed. Shares start at multiples of four,
which makes the result independent of their number.
"""

from typing import Any

from llvmlite import ir

from rlugpu_kernels.dense.passes import AXPYS, DEPTH, DOTS, FIRST, KIND, LAST, axpys, dots, rank_one
from rlugpu_kernels.jit.compiler import helper, kernel, operation
from rlugpu_kernels.layout import Integers

# The board: the job, then the team's size, then a flag for each helper, a cache line apart.
LINE = 16
SIZE, YIELD = LINE, LINE + 1  # the latter holds the address of ``sched_yield``, or zero
IDLE, POSTED, CLAIMED, SHUT_DOWN = range(4)
SHARED_ENTRIES = 30_000  # below this, handing work over costs more than it saves
_PATIENCE = 3_000_000  # idle spins, a few milliseconds, before a helper goes back to Python
_TURN = 1 << 14  # spins, after which a thread that shares the core may have it


def _cell(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, ir.IntType(64).as_pointer())


@operation("int64(int64)")
def _peek(builder: Any, address: Any) -> Any:
    return builder.load_atomic(_cell(builder, address), "acquire", 8)


@operation("boolean(int64, int64, int64)")
def _swap_if(builder: Any, address: Any, old: Any, new: Any) -> Any:
    swapped = builder.cmpxchg(_cell(builder, address), old, new, "acq_rel", "acquire")
    return builder.extract_value(swapped, 1)


@operation("int32(int64)")
def _call(builder: Any, address: Any) -> Any:
    kind = ir.FunctionType(ir.IntType(32), [])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), [])


@helper
def _spin(job_buffer: Integers, spins: int) -> int:
    """With other threads about, such as BLAS's, a helper may be on its leader's own core."""
    if spins % _TURN == _TURN - 1 and job_buffer[YIELD]:
        _call(job_buffer[YIELD])
    return spins + 1


@helper
def _flag(job_buffer: Integers, member: int) -> int:
    return job_buffer.ctypes.data + 8 * LINE * (member + 1)


@helper
def _do_share(job_buffer: Integers, member: int, size: int) -> None:
    share = 4 * ((job_buffer[LAST] - job_buffer[FIRST]) // (4 * size) + 1)
    first = job_buffer[FIRST] + member * share
    last = min(first + share, job_buffer[LAST])
    if job_buffer[KIND] == DOTS:
        dots(job_buffer, first, last)
    elif job_buffer[KIND] == AXPYS:
        axpys(job_buffer, first, last)
    else:
        rank_one(job_buffer, first, last)


@helper
def run(job_buffer: Integers, member: int) -> None:
    """Do the job on the board as its leader (member 0), or one share as a helper."""
    size = (
        job_buffer[SIZE]
        if (job_buffer[LAST] - job_buffer[FIRST]) * job_buffer[DEPTH] >= SHARED_ENTRIES
        else 1
    )
    others = size if member == 0 else 0
    for other in range(1, others):
        _swap_if(_flag(job_buffer, other), IDLE, POSTED)
    for share in range(member, max(others, member + 1)):
        if share == member or _swap_if(_flag(job_buffer, share), POSTED, IDLE):
            _do_share(job_buffer, share, size)
    for other in range(1, others):
        spins = 0
        while _peek(_flag(job_buffer, other)) == CLAIMED:
            spins = _spin(job_buffer, spins)


@kernel
def serve(job_buffer: Integers, member: int) -> bool:
    """Take shares until dismissed (False) or idle for long (True)."""
    flag, idle = _flag(job_buffer, member), 0
    while idle < _PATIENCE:
        idle = _spin(job_buffer, idle)
        seen = _peek(flag)
        if seen == SHUT_DOWN:
            return False
        if seen == POSTED and _swap_if(flag, POSTED, CLAIMED):
            run(job_buffer, member)
            _swap_if(flag, CLAIMED, IDLE)
            idle = 0
    return True
