"""rlugpu: a reduced-basis simplex solver for linear programs.

The names in ``__all__`` are the public interface. Each is imported on first use.
"""

import importlib
from typing import TYPE_CHECKING

from rlugpu import _former_names

if TYPE_CHECKING:
    from rlugpu._api.linprog import linprog as linprog
    from rlugpu._api.precompile import precompile as precompile
    from rlugpu._api.solve import solve as solve
    from rlugpu._batch.many import solve_many as solve_many
    from rlugpu._batch.result import BatchResult as BatchResult
    from rlugpu._batch.stacked import solve_batch as solve_batch
    from rlugpu._errors import DeviceError as DeviceError
    from rlugpu._errors import FallbackWarning as FallbackWarning
    from rlugpu._errors import FormatError as FormatError
    from rlugpu._errors import FormatWarning as FormatWarning
    from rlugpu._errors import InputError as InputError
    from rlugpu._explain.iis import IIS as IIS
    from rlugpu._explain.iis import iis as iis
    from rlugpu._explain.parametric import parametric as parametric
    from rlugpu._explain.path import ParametricPath as ParametricPath
    from rlugpu._explain.ranging import Ranging as Ranging
    from rlugpu._explain.ranging import ranging as ranging
    from rlugpu._explain.verify import Verification as Verification
    from rlugpu._explain.verify import verify as verify
    from rlugpu._formats.bas import read_basis as read_basis
    from rlugpu._formats.bas import write_basis as write_basis
    from rlugpu._formats.problems import read as read
    from rlugpu._formats.problems import write as write
    from rlugpu._formats.solutions import write_solution as write_solution
    from rlugpu._lp.basis import Basis as Basis
    from rlugpu._lp.basis import BasisStatus as BasisStatus
    from rlugpu._lp.exact_solution import ExactSolution as ExactSolution
    from rlugpu._lp.options import SolveOptions as SolveOptions
    from rlugpu._lp.problem import Problem as Problem
    from rlugpu._lp.result import Choice as Choice
    from rlugpu._lp.result import Pivot as Pivot
    from rlugpu._lp.result import Progress as Progress
    from rlugpu._lp.result import Result as Result
    from rlugpu._lp.result import Stats as Stats
    from rlugpu._lp.result import Status as Status
    from rlugpu._model.model import Model as Model
    from rlugpu._model.model import Snapshot as Snapshot

__version__ = "0.1.0"

_EXPORTS = {
    "_batch.many": ("solve_many",),
    "_batch.result": ("BatchResult",),
    "_batch.stacked": ("solve_batch",),
    "_explain.verify": ("Verification", "verify"),
    "_lp.options": ("SolveOptions",),
    "_lp.problem": ("Problem",),
    "_api.linprog": ("linprog",),
    "_explain.parametric": ("parametric",),
    "_explain.path": ("ParametricPath",),
    "_api.precompile": ("precompile",),
    "_api.solve": ("solve",),
    "_errors": ("DeviceError", "FallbackWarning", "FormatError", "FormatWarning", "InputError"),
    "_explain.iis": ("IIS", "iis"),
    "_explain.ranging": ("Ranging", "ranging"),
    "_formats.bas": ("read_basis", "write_basis"),
    "_formats.problems": ("read", "write"),
    "_formats.solutions": ("write_solution",),
    "_model.model": ("Model", "Snapshot"),
    "_lp.exact_solution": ("ExactSolution",),
    "_lp.basis": ("Basis", "BasisStatus"),
    "_lp.result": ("Choice", "Pivot", "Progress", "Result", "Stats", "Status"),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_MODULE_OF)
_former_names.install()


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'rlugpu' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"rlugpu.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
