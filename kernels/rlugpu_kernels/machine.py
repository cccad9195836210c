"""The cores and the memory that this process may use, as a container or Slurm allows them."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROC = Path("/proc")
_unknown = suppress(OSError, LookupError, ValueError, AttributeError, ImportError)


def cores(threads: int | None = None) -> int:
    """No more than ``threads``, if that is given."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(threads or own, own, _allowed_cores()))


@functools.cache
def _allowed_cores() -> float:
    """A quota of 1.5 counts as 1: a thread that is throttled would hold up the others."""
    quotas = [math.inf]
    with _unknown:
        quotas.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    for group in _cgroups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            with _unknown:  # which includes "max", for no quota
                quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
                quotas.append(quota / period if quota > 0 else math.inf)
    return max(min(quotas), 1)


def free_memory() -> float:
    """In bytes. It is infinite where nothing can be found out."""
    return min(_headrooms(), default=math.inf)


def _headrooms() -> Iterator[int]:
    """What the machine, each control group and ``ulimit`` leave."""
    with _unknown:
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with _unknown:
        yield 1024 * _table(PROC / "meminfo")["MemAvailable"]
    for group in _cgroups("memory"):
        for file in ("memory.max", "memory.limit_in_bytes"):  # versions 2 and 1
            with _unknown:
                yield int((group / file).read_text()) - _used_by(group)
    with _unknown:
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - 1024 * _table(PROC / "self" / "status")[used]


def _used_by(group: Path) -> int:
    """By all its processes, without the cached files that Linux would drop to make room."""
    with _unknown:
        stat = _table(group / "memory.stat")
        return stat["anon"] if "anon" in stat else stat["total_rss"]
    return 1024 * _table(PROC / "self" / "status")["RssAnon"]


def _table(file: Path) -> dict[str, int]:
    """The lines that have a name and then a number."""
    lines = (line.replace(":", " ").split() for line in file.read_text().splitlines())
    return {words[0]: int(words[1]) for words in lines if words[1:] and words[1].isdecimal()}


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, whose limits all hold."""
    with _unknown:
        own: dict[str, PurePosixPath] = {}  # by controller, which version 2 leaves empty
        for line in (PROC / "self" / "cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), PurePosixPath(path))
        for line in (PROC / "self" / "mountinfo").read_text(errors="replace").splitlines():
            _, _, _, root, mount, *_, kind, _, options = line.split(" ")
            if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
                group = own.get("" if kind == "cgroup2" else controller, PurePosixPath(root))
                below = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
                yield from (Path(mount, part) for part in (below, *below.parents))
