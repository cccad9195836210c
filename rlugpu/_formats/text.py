"""Reading a file's text. Its compression, encoding and line ends are detected from the content."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, AnyStr, NamedTuple, cast

from rlugpu._backend.memory import check_host_room, refusal
from rlugpu._errors import FormatError
from rlugpu._formats.saving import Path, file_name
from rlugpu_kernels.machine import free_memory

Source = Path | IO[str] | IO[bytes]
_Opener = Callable[[io.BytesIO], io.BufferedIOBase]
SIZE_LIMIT = 2**31
_ALWAYS_ALLOWED, _MOST_EXPANSION = 2**28, 200  # so that a decompression bomb is refused early
_CHUNK = 2**22
_COPIES = 3  # of a file that are in memory at once while it is decoded
_OPENERS: dict[bytes, _Opener] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Text(NamedTuple):
    name: str  # of the file or stream, for messages
    content: str  # its lines end with "\n"
    size: int  # in bytes, once decompressed

    def check_room(self, needed: int) -> None:
        if needed > _CHUNK:
            check_host_room(needed, _reading(self.name, self.size))


def _reading(name: str, size: int) -> str:
    return f"{name}: reading its {size:,} bytes"


@contextmanager
def opened(source: Source) -> Iterator[Text]:
    """The text of a file or stream. If memory runs out within the block, the error has its size."""
    if hasattr(source, "read"):
        name = str(getattr(source, "name", "<stream>"))
        content: str | bytes = _read_stream(cast(IO[bytes], source).read, name)  # or text
    else:
        with open(name := file_name(source), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_host_room(_COPIES * size, _reading(name, size))
            content = _read_stream(file.read, name)
    size = len(content)
    try:
        if not isinstance(content, str):
            size = len(content := _decompress(content, name))
            content = _decode(content, name)
        content = content.removeprefix("\ufeff").replace("\u00a0", " ").rstrip("\x1a")
        if "\r" in content:
            content = content.replace("\r\n", "\n")
            content = content.replace("\r", "\n")
        yield Text(name, content, size)
    except MemoryError as error:
        if str(error).startswith(f"{name}: "):  # one of our own checks
            raise
        raise MemoryError(f"{_reading(name, size)} needs more memory than is available") from None


def _chunks(read: Callable[[int], AnyStr]) -> Iterator[tuple[AnyStr, float]]:
    """A stream's chunks, the last one empty, each with the memory that was free for them all."""
    free, size = math.inf, 0
    while chunk := read(_CHUNK):
        size += len(chunk)
        if size >= _CHUNK and free == math.inf:  # asking takes too long for a small file
            free = free_memory() + size
        yield chunk, free
    yield chunk, free


def _read_stream(read: Callable[[int], AnyStr], name: str) -> AnyStr:
    """All of a stream. It may have no end, so it is read only as far as it fits in memory."""
    chunks, size = [], 0
    for chunk, free in _chunks(read):
        chunks.append(chunk)
        if _COPIES * (size := size + len(chunk)) > free:
            raise refusal(
                _COPIES * size, free, f"{name}: reading its first {size:,} bytes", "memory"
            )
    return chunk[:0].join(chunks)


def _decompress(raw: bytes, name: str) -> bytes:
    opener = next((o for magic, o in _OPENERS.items() if raw.startswith(magic)), None)
    if opener is None:
        return raw
    limit, chunks, size = min(SIZE_LIMIT, _ALWAYS_ALLOWED + _MOST_EXPANSION * len(raw)), [], 0
    try:
        with opener(io.BytesIO(raw)) as stream:
            for chunk, free in _chunks(stream.read):
                chunks.append(chunk)
                if (size := size + len(chunk)) > limit:
                    cause = (
                        f"its {len(raw):,} bytes are more than {limit:,} bytes once decompressed"
                    )
                    raise FormatError(f"{name}: {cause}, which is the limit")
                if _COPIES * size > free:
                    chunks.clear()  # go on counting, to tell the size and which limit it passes
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise FormatError(f"{name}: the compressed data is damaged: {error}") from error
    if _COPIES * size > free:
        raise refusal(_COPIES * size, free, _reading(name, size), "memory")
    return b"".join(chunks)


def _decode(raw: bytes, path: str) -> str:
    encoding = next((name for mark, name in _BOMS.items() if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise FormatError(f"{path}: not valid {encoding} text: {error}") from error
    try:
        return raw.decode("cp1252")
    except UnicodeDecodeError:
        return raw.decode("latin-1")
