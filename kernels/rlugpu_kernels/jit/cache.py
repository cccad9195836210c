"""Where compiled kernels are kept: the wheel's own folder, and a cache for those compiled here.

The files are those of numba's cache. Unlike numba's, an entry goes stale when a callee changes,
can be read from a read-only folder, and never replaces one for another processor or version.
Importing this module fails if numba lacks one of the private names that it builds on.
"""

import functools
import hashlib
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import AppDirs

from rlugpu_kernels.jit import shipped

# An import from this package: the rest of the dotted path, and the imported names, if any.
_IMPORT = re.compile(r"(?m)^ *(?:from|import) rlugpu_kernels\b([\w.]*)(?: import (\([^)]*|.*))?")
_serialize, _deserialize = CompileResult._reduce, CompileResult._rebuild


def _digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode(errors="replace")).hexdigest()[:20]


@functools.cache
def source_hash(path: Path) -> str:
    """A hash of a file and of all the kernel modules that it imports, however indirectly."""
    text = path.read_text(encoding="utf-8")
    return _digest(text, *map(source_hash, _imported_files(text)))


def _imported_files(text: str) -> Iterator[Path]:
    for module, names in _IMPORT.findall(re.sub("#.*", "", text)):
        place = shipped.PACKAGE.joinpath(*module.split("."))
        if not place.is_dir():
            yield place.with_suffix(".py")
            continue
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            file = place / f"{name}.py"
            yield file if file.exists() else place / "__init__.py"


@functools.cache
def cache_folders() -> list[Path]:
    """Where to cache: under NUMBA_CACHE_DIR if set, else in the package, then the user's cache."""
    target = _digest(shipped.own_target())
    of_this_install = f"rlugpu-{_digest(target, shipped.PACKAGE)}"
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR).absolute() / of_this_install]
    users = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    has_home = users.is_absolute()
    return [shipped.PACKAGE / "__pycache__" / target, *[users / of_this_install] * has_home]


def writable_folder() -> Path | None:
    for folder in cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class KernelCache(NullCache):
    """The disk cache of one kernel, with an entry for each signature."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._name = f"{function.__module__}.{function.__name__}".removeprefix("rlugpu_kernels.")
        self._stamp = source_hash(Path(function.__code__.co_filename))
        self._file(shipped.FOLDER)  # fails at once if numba's class takes other arguments

    def _file(self, folder: Path) -> IndexDataCacheFile:
        return IndexDataCacheFile(str(folder), self._name, self._stamp)

    def stored(self, signature: Any) -> Iterator[Any]:
        """The serialised code for this signature, from each folder that has it."""
        in_wheel = [] if shipped.why_unusable() else [shipped.FOLDER]
        for folder in in_wheel + cache_folders():
            with suppress(Exception):  # a missing or damaged entry only costs a compilation
                stamp, stored_signature, code = self._file(folder).load(signature)
                # numba writes the index first, so for a moment it may point at older code.
                if (stamp, stored_signature) == (self._stamp, signature):
                    yield code

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        for code in self.stored(signature):
            with suppress(Exception):
                return _deserialize(context, *code)
        context.refresh()  # loads numba's registries: slow, and needed only to compile
        return None

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        if compiled.library.has_dynamic_globals or (folder := writable_folder()) is None:
            return
        file, entry = self._file(folder), (self._stamp, signature, _serialize(compiled))
        with suppress(OSError):
            try:
                file.save(signature, entry)
            except Exception:  # its index is damaged
                file.flush()
                file.save(signature, entry)
