"""The cores and the memory that this process may use, as a container or Slurm allows them."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROC = Path("/proc")
# Skips a limit that this platform lacks, or that cannot be read.
_if_available = suppress(OSError, LookupError, ValueError, AttributeError, ImportError)


def cores(threads: int | None = None) -> int:
    """The number of cores that this process may use, capped at ``threads`` if that is given."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # A quota of 1.5 counts as 1: a thread that is throttled would hold up the others.
    return int(min(threads or cpus, cpus, _allowed_cores()))


@functools.cache
def _allowed_cores() -> float:
    """The smallest CPU quota of Slurm and the control groups: at least 1, and infinite if none."""
    quotas = [math.inf]
    with _if_available:
        quotas.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    for group in _cgroups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            with _if_available:  # also skips "max", which means no quota
                quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
                quotas.append(quota / period if quota > 0 else math.inf)
    return max(min(quotas), 1)


def free_memory() -> float:
    """The bytes that this process can still allocate, or infinity if no limit can be read."""
    return min(_headrooms(), default=math.inf)


def _headrooms() -> Iterator[int]:
    """The bytes left under each limit: the machine's, each control group's, and ``ulimit``'s."""
    with _if_available:
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with _if_available:
        yield 1024 * _table(PROC / "meminfo")["MemAvailable"]
    for group in _cgroups("memory"):
        for file in ("memory.max", "memory.limit_in_bytes"):  # versions 2 and 1
            with _if_available:
                yield int((group / file).read_text()) - _used_by(group)
    with _if_available:
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - 1024 * _table(PROC / "self" / "status")[used]


def _used_by(group: Path) -> int:
    """The bytes that a control group uses, apart from the file cache, which Linux can drop."""
    with _if_available:
        stat = _table(group / "memory.stat")
        return stat["anon"] if "anon" in stat else stat["total_rss"]
    return 1024 * _table(PROC / "self" / "status")["RssAnon"]


def _table(file: Path) -> dict[str, int]:
    """Parse the ``name number`` lines of a file such as /proc/meminfo."""
    lines = (line.replace(":", " ").split() for line in file.read_text().splitlines())
    return {words[0]: int(words[1]) for words in lines if words[1:] and words[1].isdecimal()}


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, whose limits all hold."""
    with _if_available:
        paths: dict[str, PurePosixPath] = {}  # by controller, which version 2 leaves empty
        for line in (PROC / "self" / "cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            paths |= dict.fromkeys(controllers.split(","), PurePosixPath(path))
        for line in (PROC / "self" / "mountinfo").read_text(errors="replace").splitlines():
            _, _, _, root, mount, *_, kind, _, options = line.split(" ")
            if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
                group = paths.get("" if kind == "cgroup2" else controller, PurePosixPath(root))
                below = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
                yield from (Path(mount, part) for part in (below, *below.parents))
