"""How many cores this process may use."""

import os


def cores(threads: int | None = None) -> int:
    """No more than ``threads``, if that is given."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(threads or own, own)
