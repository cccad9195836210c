"""Writing a file whole or not at all, compressed if its name says so."""

import bz2
import gzip
import lzma
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterable
from contextlib import nullcontext, suppress
from io import BufferedIOBase, BufferedWriter
from itertools import islice

from rlugpu._errors import InputError, InputTypeError

Path = str | os.PathLike[str]
_COMPRESSORS: dict[str, Callable[[BufferedWriter], BufferedIOBase]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb"),  # noqa: SIM115
}


def file_name(path: Path) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputTypeError(f"path must name a file, not be a {type(path).__name__}")
    return os.fsdecode(path)


def extension(name: str) -> str:
    """The format's extension, in lower case: "mps" for both "a.mps" and "a.MPS.gz"."""
    stem, last = os.path.splitext(name.lower())
    return (os.path.splitext(stem)[1] if last in _COMPRESSORS else last)[1:]


def chosen_format(name: str, given: str | None, known: Collection[str]) -> str:
    chosen = extension(name) if given is None else str(given).lower()
    if chosen not in known:
        choices = " or ".join(known)
        raise InputError(f"{name}: the extension, or the format, must be {choices}, not {chosen!r}")
    return chosen


def write_lines(name: str, lines: Iterable[str]) -> None:
    """Write a temporary file and rename it. A stream, pipe or device is written directly."""
    is_stream = name.startswith(("/dev/std", "/dev/fd/"))
    if is_stream or (os.path.exists(name) and not os.path.isfile(name)):
        return _write(name, name, lines)
    target = os.path.realpath(name)
    temporary = os.path.join(os.path.dirname(target), f".{secrets.token_hex(8)}.part")
    try:
        _write(temporary, name, lines)
        if os.path.exists(target):
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, name) from None
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def _write(path: str, name: str, lines: Iterable[str]) -> None:
    compress = _COMPRESSORS.get(os.path.splitext(name.lower())[1])
    waiting = iter(lines)
    with open(path, "ab") as file, compress(file) if compress else nullcontext(file) as stream:
        while chunk := list(islice(waiting, 4096)):
            stream.write("\n".join([*chunk, ""]).encode(errors="backslashreplace"))
