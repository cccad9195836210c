"""Reading a file's lines. Its compression, encoding and line ends are detected from the content."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from typing import IO

from rlugpu._errors import FormatError
from rlugpu._formats.saving import Path, file_name

Source = Path | IO[str] | IO[bytes]
_Opener = Callable[[io.BytesIO], io.BufferedIOBase]
SIZE_LIMIT = 2**31
_ALWAYS_ALLOWED, _MOST_EXPANSION = 2**28, 200  # so that a decompression bomb is refused early
_OPENERS: dict[bytes, _Opener] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_source(source: Source) -> tuple[str, list[str]]:
    """The name of a file or stream, for messages, and its lines."""
    if hasattr(source, "read"):
        name, content = str(getattr(source, "name", "<stream>")), source.read()
    else:
        with open(name := file_name(source), "rb") as file:
            content = file.read()
    text = content if isinstance(content, str) else _decode(_decompress(content, name), name)
    text = text.removeprefix("\ufeff").replace("\u00a0", " ").rstrip("\x1a")
    return name, text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _decompress(raw: bytes, path: str) -> bytes:
    opener = next((o for magic, o in _OPENERS.items() if raw.startswith(magic)), None)
    if opener is None:
        return raw
    limit, chunks, size = min(SIZE_LIMIT, _ALWAYS_ALLOWED + _MOST_EXPANSION * len(raw)), [], 0
    try:
        with opener(io.BytesIO(raw)) as stream:
            while size <= limit and (chunk := stream.read(1 << 22)):
                chunks.append(chunk)
                size += len(chunk)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise FormatError(f"{path}: the compressed data is damaged: {error}") from error
    if size > limit:
        cause = f"more than {limit:,} bytes once decompressed, which is the limit"
        raise FormatError(f"{path}: {cause}")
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
