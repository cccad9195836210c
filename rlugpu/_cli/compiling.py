"""``rlugpu compile``."""

import rlugpu
from rlugpu._cli.console import say
from rlugpu_kernels.first_run.ahead import is_cached
from rlugpu_kernels.first_run.signatures import listed


def run(threads: int | None = None, progress: bool = True) -> int:
    rlugpu.precompile(threads, progress)
    if all(map(is_cached, listed())):
        return 0
    say("error: no cache could be written; set NUMBA_CACHE_DIR to a folder that can be")
    return 2
