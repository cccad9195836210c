"""Refusing a host allocation that cannot fit, before it is tried."""

import os
from pathlib import Path

_ALWAYS_FITS = 1 << 26


def _available() -> float:
    limits = [float("inf")]
    try:
        fields = dict(line.split(":") for line in Path("/proc/meminfo").read_text().splitlines())
        limits.append(1024 * int(fields["MemAvailable"].split()[0]))
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, KeyError, ValueError):
        if "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min(limits)


def refusal(size: float, available: float, purpose: str, where: str) -> MemoryError:
    return MemoryError(
        f"{purpose} needs {size / 2**30:,.2f} GiB, "
        f"but only {available / 2**30:,.2f} GiB of {where} is available"
    )


def check_host_room(size: int, purpose: str) -> None:
    if size > _ALWAYS_FITS and size > (available := _available()):
        raise refusal(size, available, purpose, "memory")
