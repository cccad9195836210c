"""Hatch's hook that compiles the CPU kernels into the wheel.

Compiled kernels load only in the numba version that compiled them. So the build uses the target
environment's numba if it has one, and otherwise the newest, which pip will also install.
"""

import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.requirements import Requirement

# Every x86-64 processor with AVX2 supports this target. ``jit/shipped.py`` checks at run time.
_BASELINE = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
_ISOLATION = ("PYTHONPATH", "PYTHONNOUSERSITE")  # how pip hides the user's packages from a build


class CompileKernels(BuildHookInterface[Any]):
    _scratch: tempfile.TemporaryDirectory[str] | None = None

    def dependencies(self) -> list[str]:
        return [] if self._user_has_numba() else [str(self._numba_requirement())]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # its source will change
            return
        self._scratch = tempfile.TemporaryDirectory()
        cache, compiled = (os.path.join(self._scratch.name, name) for name in ("cache", "compiled"))
        path = [str(Path(self.root, "kernels")), *([] if self._user_has_numba() else sys.path)]
        settings = {"PYTHONPATH": os.pathsep.join(path), "NUMBA_CACHE_DIR": cache}
        settings |= _BASELINE if platform.machine().lower() in ("x86_64", "amd64") else {}
        command = [sys.executable, "-B", "-P", "-m", "rlugpu_kernels.jit.precompile", compiled]
        self.app.display_info("Compiling rlugpu's kernels, which takes a minute or two")
        if subprocess.run(command, env=_users_environment() | settings).returncode:
            self.app.display_warning("That failed, so the kernels will be compiled on first use")
            return
        build_data["force_include"][compiled] = "rlugpu_kernels/compiled"
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._scratch is not None:
            self._scratch.cleanup()

    def _numba_requirement(self) -> Requirement:
        requirements = map(Requirement, self.metadata.core.dependencies)
        return next(required for required in requirements if required.name == "numba")

    def _user_has_numba(self) -> bool:
        """Whether the target environment has a numba that meets our requirement, so will stay."""
        command = [sys.executable, "-P", "-c", "import numba; print(numba.__version__)"]
        found = subprocess.run(command, env=_users_environment(), capture_output=True, text=True)
        if found.returncode:
            return False
        version = found.stdout.split()[-1]
        return self._numba_requirement().specifier.contains(version, prereleases=True)


def _users_environment() -> dict[str, str]:
    """The environment without pip's isolation, or NUMBA_ settings that must not reach a wheel."""
    return {
        name: value
        for name, value in os.environ.items()
        if name not in _ISOLATION and not name.startswith("NUMBA_")
    }
