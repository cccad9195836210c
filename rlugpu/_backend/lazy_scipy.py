"""The parts of SciPy that rlugpu uses, each imported when it is first needed.

Importing ``scipy.sparse`` or ``scipy.linalg`` takes longer than most solves.
"""

import importlib
import sys
import threading
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from rlugpu_kernels.jit.clock import compiling

SciPySparse = Any  # a SciPy sparse array or matrix; SciPy has no type annotations
_LOADING = threading.Lock()


class _LazyModule:
    """A module imported on first use, or just its compiled ``extension`` in ``scipy.linalg``."""

    def __init__(self, name: str, extension: str | None = None) -> None:
        self._name, self._extension = name, extension
        self._module: ModuleType | None = None

    def load(self) -> ModuleType:
        if self._module is None:
            with compiling():  # so that it does not count toward a time limit
                self._module = self._extension_alone() or importlib.import_module(self._name)
        return self._module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools that inspect modules probe for such names
            raise AttributeError(name)
        setattr(self, name, found := getattr(self.load(), name))
        return found

    def _extension_alone(self) -> ModuleType | None:
        """Load the extension without importing ``scipy.linalg``, if that is possible and useful."""
        if self._extension is None or "scipy.linalg" in sys.modules:
            return None
        import scipy  # on Windows this puts SciPy's BLAS on the DLL search path

        name, folder = f"scipy.linalg.{self._extension}", Path(scipy.__path__[0], "linalg")
        with _LOADING, suppress(ImportError):
            if (spec := PathFinder.find_spec(name, [str(folder)])) and spec.loader:
                spec.loader.exec_module(module := module_from_spec(spec))
                if "scipy.linalg" not in sys.modules:
                    sys.modules.pop(name, None)  # SciPy's own import must find nothing half done
                return module
        return None


sparse, linalg = _LazyModule("scipy.sparse"), _LazyModule("scipy.linalg")
blas = _LazyModule("scipy.linalg.blas", "_fblas")
lapack = _LazyModule("scipy.linalg.lapack", "_flapack")


def is_scipy_sparse(given: object) -> bool:
    """``scipy.sparse.issparse``, without importing that module if the program has not."""
    return "scipy.sparse" in sys.modules and sparse.issparse(given)
