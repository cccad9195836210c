"""A disk cache for compiled kernels that notices a change in a callee, and may be read-only.

It builds on private names of numba. Where one is missing, ``own_cache`` says so by raising.
"""

import functools
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^ *from rlugpu_kernels\.([\w.]+) import", re.MULTILINE)


@functools.cache
def source_hash(path: Path) -> str:
    """Hash a kernel file and all that it imports: numba alone misses a change in a callee."""
    text = path.read_text(encoding="utf-8")
    imported = (_PACKAGE / f"{name.replace('.', '/')}.py" for name in _IMPORT.findall(text))
    return hashlib.sha256("".join([text, *map(source_hash, imported)]).encode()).hexdigest()


def own_cache(function: Callable[..., Any]) -> Any:
    return _cache_class()(function)


@functools.cache
def _cache_class() -> type:
    from numba.core import config
    from numba.core.caching import (
        CompileResultCacheImpl,
        FunctionCache,
        IndexDataCacheFile,
        InTreeCacheLocator,
        UserProvidedCacheLocator,
        UserWideCacheLocator,
    )
    from numba.core.registry import cpu_target

    class Unwritable(InTreeCacheLocator):
        """The last resort, since numba passes over any folder that it cannot write to."""

        from_function = classmethod(lambda cls, function, file: cls(function, file))

    class Locating(CompileResultCacheImpl):
        _locator_classes = (*CompileResultCacheImpl._locator_classes, Unwritable)

    class KernelCache(FunctionCache):
        _impl_class = Locating
        _cache_file: Any

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            if not isinstance(self._cache_file, IndexDataCacheFile):
                raise TypeError("numba keeps its cache's index in another way")
            file, self.is_writable = (
                function.__code__.co_filename,
                type(self._impl.locator) is not Unwritable,
            )
            kinds = [UserProvidedCacheLocator] * bool(config.CACHE_DIR) + [
                InTreeCacheLocator,
                UserWideCacheLocator,
            ]
            folders = [kind(function, file).get_cache_path() for kind in kinds]
            if self.is_writable:  # those before it were passed over, and may hold a read-only cache
                folders = [self.cache_path, *takewhile(lambda own: own != self.cache_path, folders)]
            name, stamp = self._impl.filename_base, source_hash(Path(file))
            self._files = [IndexDataCacheFile(folder, name, stamp) for folder in folders]
            self._cache_file = self._files[0]

        def has_entries(self) -> bool:
            """For this processor."""
            target = cpu_target.target_context.codegen().magic_tuple()
            for file in self._files:
                with suppress(Exception):
                    if any(key[1] == target for key in file._load_index()):
                        return True
            return False

        def load_overload(self, signature: Any, target_context: Any) -> Any:
            # The public method first registers all of numba, which only compiling needs.
            load: Any = getattr(self, "_load_overload", super().load_overload)
            try:
                for file in self._files:
                    self._cache_file = file
                    try:
                        if (compiled := load(signature, target_context)) is not None:
                            return compiled
                    except Exception:  # a damaged cache only costs a compilation
                        with suppress(OSError):
                            self.flush()
                return None
            finally:
                self._cache_file = self._files[0]

        def save_overload(self, signature: Any, compiled: Any) -> None:
            try:
                super().save_overload(signature, compiled)
            except OSError:
                self.disable()

    return KernelCache
