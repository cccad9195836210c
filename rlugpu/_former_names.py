"""Where stored pickles look for what has since moved.

A pickle names the private module of each class in it. Whoever moves or renames one adds it here.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A former module, and the one that now holds its names. None is a package of former modules.
_MOVED = {
    "rlugpu._analysis": None,
    "rlugpu._analysis.verify": "rlugpu._certify.verify",
    "rlugpu._basis": "rlugpu._values.basis",
    "rlugpu._linprog": "rlugpu._entry.linprog",
    "rlugpu._model.contents": "rlugpu._model.data",
    "rlugpu._presolve.scaling": "rlugpu._scale.scaling",
    "rlugpu._problem": "rlugpu._check.problem",
    "rlugpu._program": "rlugpu._values.minimization",
    "rlugpu._result": "rlugpu._values.result",
    "rlugpu._solve": "rlugpu._entry.solve",
}
_RENAMED = {"Contents": "ModelData", "Program": "Minimization"}


class _FormerModules:
    """A finder and loader, asked last, of modules that only forward to their successors."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in _MOVED:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=_MOVED[name] is None)

    def create_module(self, spec: ModuleSpec) -> None:
        """The default module will do."""

    def exec_module(self, module: ModuleType) -> None:
        if (successor := _MOVED[module.__name__]) is not None:
            names = vars(importlib.import_module(successor))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})
            vars(module).update({old: names[new] for old, new in _RENAMED.items() if new in names})


def install() -> None:
    sys.meta_path.append(_FormerModules())
