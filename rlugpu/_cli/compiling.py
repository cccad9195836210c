"""``rlugpu compile``: compile the CPU kernels, and check that they were all cached."""

import sys

import rlugpu
from rlugpu._cli.console import say
from rlugpu_kernels.jit.signatures import is_stored, listed


def run(threads: int | None = None, progress: bool = True) -> int:
    rlugpu.precompile(threads, progress and sys.stderr.isatty())
    if all(map(is_stored, listed())):
        return 0
    say("error: no cache could be written; set NUMBA_CACHE_DIR to a folder that can be")
    return 2
