"""A disk cache for compiled kernels that notices a change in a callee, and loads quickly.

It builds on private names of numba. Where one is missing, ``own_cache`` says so by raising.
"""

import functools
import hashlib
import re
from collections.abc import Callable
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
    from numba.core.caching import FunctionCache, IndexDataCacheFile

    class KernelCache(FunctionCache):
        _cache_file: Any

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            if not isinstance(self._cache_file, IndexDataCacheFile):
                raise TypeError("numba keeps its cache's index in another way")
            stamp = source_hash(Path(function.__code__.co_filename))
            self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)

        def load_overload(self, signature: Any, target_context: Any) -> Any:
            # The public method first registers all of numba, which only compiling needs.
            load: Any = getattr(self, "_load_overload", super().load_overload)
            try:
                return load(signature, target_context)
            except Exception:  # a damaged cache only costs a compilation
                self.flush()
                return None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            try:
                super().save_overload(signature, compiled)
            except OSError:
                self.disable()

    return KernelCache
