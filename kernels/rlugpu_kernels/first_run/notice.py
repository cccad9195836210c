"""Saying that kernels are being compiled, where someone is watching."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

_NOTICE = (
    "rlugpu: compiling the kernels for this kind of problem, which takes some seconds on the first "
    "run only; `rlugpu compile` or rlugpu.precompile() does all kinds ahead of time"
)
_is_wanted: bool | None = None  # None leaves it to whether anyone is watching
_was_said = False


def _is_watched() -> bool:
    in_a_notebook = "ipykernel" in sys.modules or "marimo" in sys.modules
    return sys.stderr is not None and (in_a_notebook or sys.stderr.isatty())


def announce() -> None:
    """Once a process."""
    global _was_said
    if not _was_said and (_is_watched() if _is_wanted is None else _is_wanted):
        _was_said = True
        print(_NOTICE, file=sys.stderr, flush=True)


@contextmanager
def announcing(wanted: bool) -> Iterator[None]:
    global _is_wanted
    before, _is_wanted = _is_wanted, wanted
    try:
        yield
    finally:
        _is_wanted = before
