"""Printing: ``show`` sends results to standard output, and ``say`` messages to standard error."""

import sys

from rlugpu._errors import DeviceError, InputError

USER_ERRORS = (InputError, MemoryError, DeviceError, OSError, ModuleNotFoundError)


def cause(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def say(text: str) -> None:
    print(f"rlugpu: {text}", file=sys.stderr, flush=True)


def show(text: object) -> None:
    """Print, escaping any character that the encoding of standard output lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(str(text).encode(encoding, "backslashreplace").decode(encoding), flush=True)
