"""rlugpu: a reduced-basis simplex solver for linear programs.

The names in ``__all__`` are the public interface. Each is imported on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rlugpu._analysis.verify import Verification as Verification
    from rlugpu._analysis.verify import verify as verify
    from rlugpu._batch.many import solve_many as solve_many
    from rlugpu._batch.stacked import solve_batch as solve_batch
    from rlugpu._explain.iis import iis as iis
    from rlugpu._explain.ranging import ranging as ranging
    from rlugpu._formats.bas import read_basis as read_basis
    from rlugpu._formats.bas import write_basis as write_basis
    from rlugpu._formats.problems import read as read
    from rlugpu._formats.problems import write as write
    from rlugpu._formats.solutions import write_solution as write_solution
    from rlugpu._linprog import linprog as linprog
    from rlugpu._model.model import Model as Model
    from rlugpu._problem import Problem as Problem
    from rlugpu._result import Result as Result
    from rlugpu._solve import solve as solve

__version__ = "0.1.0"

_EXPORTS = {
    "_analysis.verify": ("Verification", "verify"),
    "_basis": ("Basis", "BasisStatus"),
    "_batch.many": ("solve_many",),
    "_batch.result": ("BatchResult",),
    "_batch.stacked": ("solve_batch",),
    "_errors": ("DeviceError", "FallbackWarning", "FormatError", "FormatWarning", "InputError"),
    "_explain.iis": ("IIS", "iis"),
    "_explain.ranging": ("Ranging", "ranging"),
    "_formats.bas": ("read_basis", "write_basis"),
    "_formats.problems": ("read", "write"),
    "_formats.solutions": ("write_solution",),
    "_linprog": ("linprog",),
    "_model.model": ("Model", "Snapshot"),
    "_problem": ("Problem",),
    "_result": ("Pivot", "Progress", "Result", "Stats", "Status"),
    "_solve": ("solve",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rlugpu' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"rlugpu.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
