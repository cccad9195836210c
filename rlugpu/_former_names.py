"""Aliases for moved modules and renamed classes, so that users' stored pickles still load.

A pickle names the private module of each class in it. After a move or rename, add it here.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from importlib.abc import Loader

# Each former module of rlugpu, and the one that now holds its names.
_MOVED = {
    # In pickles of format 1
    "_analysis.verify": "_explain.verify",
    "_basis": "_lp.basis",
    "_linprog": "_api.linprog",
    "_model.contents": "_model.data",
    "_problem": "_lp.problem",
    "_program": "_lp.minimization",
    "_result": "_lp.result",
    "_solve": "_api.solve",
    # In pickles of format 2
    "_certify.verify": "_explain.verify",
    "_check.options": "_lp.options",
    "_check.problem": "_lp.problem",
    "_entry.linprog": "_api.linprog",
    "_entry.precompile": "_api.precompile",
    "_entry.solve": "_api.solve",
    "_matrix.dense": "_lp.dense_matrix",
    "_matrix.selection": "_lp.submatrix",
    "_matrix.sparse": "_lp.sparse_matrix",
    "_parametric.entry": "_explain.parametric",
    "_parametric.frame": "_explain.path_frame",
    "_parametric.history": "_explain.path_history",
    "_parametric.line": "_explain.path_line",
    "_parametric.path": "_explain.path",
    "_plan.plan": "_lp.plan",
    "_scale.scaling": "_presolve.scaling",
    "_values.basis": "_lp.basis",
    "_values.exact": "_lp.exact_solution",
    "_values.minimization": "_lp.minimization",
    "_values.package": "_lp.package",
    "_values.result": "_lp.result",
}
_FORMER_PACKAGES = {name.partition(".")[0] for name in _MOVED if "." in name}
_RENAMED = {"Contents": "ModelData", "Program": "Minimization"}


class _FormerModules:
    """A last-resort import finder and loader that fills a former module from its successor."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, own = name.partition(".")
        if package != "rlugpu" or (own not in _MOVED and own not in _FORMER_PACKAGES):
            return None
        return ModuleSpec(name, cast("Loader", self), is_package=own not in _MOVED)

    def create_module(self, spec: ModuleSpec) -> None:
        """The default module will do."""

    def exec_module(self, module: ModuleType) -> None:
        if successor := _MOVED.get(module.__name__.removeprefix("rlugpu.")):
            names = vars(importlib.import_module(f"rlugpu.{successor}"))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})
            vars(module).update({old: names[new] for old, new in _RENAMED.items() if new in names})


def install() -> None:
    sys.meta_path.append(_FormerModules())
