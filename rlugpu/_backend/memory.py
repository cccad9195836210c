"""Refusing a host allocation that cannot fit, before it is tried."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_ALWAYS_FITS = 1 << 26
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _bytes_in(path: str, field: str) -> int:
    """A field of one of Linux's tables of sizes."""
    fields = dict(line.split(":", 1) for line in Path(path).read_text().splitlines())
    return 1024 * int(fields[field].split()[0])


def _headrooms() -> Iterator[int]:
    """What the machine, the container and ``ulimit`` each leave, where that can be found out."""
    unknown = suppress(OSError, KeyError, ValueError, AttributeError, ImportError)
    with unknown:
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with unknown:
        yield _bytes_in("/proc/meminfo", "MemAvailable")
    for path in _CGROUP_LIMITS:
        with unknown:
            yield int(Path(path).read_text()) - _bytes_in("/proc/self/status", "RssAnon")
    with unknown:
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - _bytes_in("/proc/self/status", used)


def refusal(size: float, available: float, purpose: str, where: str) -> MemoryError:
    return MemoryError(
        f"{purpose} needs {size / 2**30:,.2f} GiB, "
        f"but only {max(available, 0) / 2**30:,.2f} GiB of {where} is available"
    )


def check_host_room(size: int, purpose: str) -> None:
    if size > _ALWAYS_FITS and size > (available := min(_headrooms(), default=math.inf)):
        raise refusal(size, available, purpose, "memory")


def check_room_for_lines(shape: tuple[int, int], each: int, purpose: str) -> None:
    """For vectors that take ``each`` bytes for every row and column of a problem."""
    if (size := each * (shape[0] + shape[1])) > _ALWAYS_FITS:
        check_host_room(size, f"{purpose} of {shape[0]:,} rows and {shape[1]:,} columns")
