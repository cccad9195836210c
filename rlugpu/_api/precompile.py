"""``precompile``: all the compiling, ahead of any solve."""

from tqdm.auto import tqdm

from rlugpu._lp.options import Options
from rlugpu_kernels.jit.precompile import compile_all
from rlugpu_kernels.jit.signatures import listed


def precompile(threads: int | None = None, progress: bool = True) -> None:
    """Compile the CPU kernels that the install lacks, on all the cores or on ``threads`` of them.

    No solve compiles after it, here or in a later process, even if the cache is then read-only.
    """
    Options.from_keywords({"threads": threads})
    total = len(listed())
    with tqdm(total=total, desc="rlugpu: compiling", unit=" kernels", disable=not progress) as bar:
        compile_all(threads, bar.update)
