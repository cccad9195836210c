"""rlugpu: a reduced-basis simplex solver for linear programs.

The names in ``__all__`` are the public interface. Each is imported on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rlugpu import _former_names

if TYPE_CHECKING:
    from rlugpu._batch.many import solve_many as solve_many
    from rlugpu._batch.result import BatchResult as BatchResult
    from rlugpu._batch.stacked import solve_batch as solve_batch
    from rlugpu._certify.verify import Verification as Verification
    from rlugpu._certify.verify import verify as verify
    from rlugpu._check.options import SolveOptions as SolveOptions
    from rlugpu._check.problem import Problem as Problem
    from rlugpu._entry.linprog import linprog as linprog
    from rlugpu._entry.precompile import precompile as precompile
    from rlugpu._entry.solve import solve as solve
    from rlugpu._errors import DeviceError as DeviceError
    from rlugpu._errors import FallbackWarning as FallbackWarning
    from rlugpu._errors import FormatError as FormatError
    from rlugpu._errors import FormatWarning as FormatWarning
    from rlugpu._errors import InputError as InputError
    from rlugpu._explain.iis import IIS as IIS
    from rlugpu._explain.iis import iis as iis
    from rlugpu._explain.ranging import Ranging as Ranging
    from rlugpu._explain.ranging import ranging as ranging
    from rlugpu._formats.bas import read_basis as read_basis
    from rlugpu._formats.bas import write_basis as write_basis
    from rlugpu._formats.problems import read as read
    from rlugpu._formats.problems import write as write
    from rlugpu._formats.solutions import write_solution as write_solution
    from rlugpu._model.model import Model as Model
    from rlugpu._model.model import Snapshot as Snapshot
    from rlugpu._parametric.entry import parametric as parametric
    from rlugpu._parametric.path import ParametricPath as ParametricPath
    from rlugpu._values.basis import Basis as Basis
    from rlugpu._values.basis import BasisStatus as BasisStatus
    from rlugpu._values.exact import ExactSolution as ExactSolution
    from rlugpu._values.result import Choice as Choice
    from rlugpu._values.result import Pivot as Pivot
    from rlugpu._values.result import Progress as Progress
    from rlugpu._values.result import Result as Result
    from rlugpu._values.result import Stats as Stats
    from rlugpu._values.result import Status as Status

__version__ = "0.1.0"

_EXPORTS = {
    "_batch.many": ("solve_many",),
    "_batch.result": ("BatchResult",),
    "_batch.stacked": ("solve_batch",),
    "_certify.verify": ("Verification", "verify"),
    "_check.options": ("SolveOptions",),
    "_check.problem": ("Problem",),
    "_entry.linprog": ("linprog",),
    "_parametric.entry": ("parametric",),
    "_parametric.path": ("ParametricPath",),
    "_entry.precompile": ("precompile",),
    "_entry.solve": ("solve",),
    "_errors": ("DeviceError", "FallbackWarning", "FormatError", "FormatWarning", "InputError"),
    "_explain.iis": ("IIS", "iis"),
    "_explain.ranging": ("Ranging", "ranging"),
    "_formats.bas": ("read_basis", "write_basis"),
    "_formats.problems": ("read", "write"),
    "_formats.solutions": ("write_solution",),
    "_model.model": ("Model", "Snapshot"),
    "_values.exact": ("ExactSolution",),
    "_values.basis": ("Basis", "BasisStatus"),
    "_values.result": ("Choice", "Pivot", "Progress", "Result", "Stats", "Status"),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_HOMES)
_former_names.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rlugpu' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"rlugpu.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
