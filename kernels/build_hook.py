"""Hatch's hook that compiles the CPU kernels into the wheel.

Machine code serves one version of numba. So if the environment that pip is installing into has a
numba already, that one compiles. Otherwise the newest does, which pip also chooses for the user.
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

# Every x86-64 processor with AVX2 runs this. ``jit/shipped.py`` checks for it.
_BASELINE = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
_ISOLATION = ("PYTHONPATH", "PYTHONNOUSERSITE")  # how pip hides the user's packages from a build


class CompileKernels(BuildHookInterface[Any]):
    _scratch: tempfile.TemporaryDirectory[str] | None = None

    def dependencies(self) -> list[str]:
        return [] if self._user_has_numba() else [str(self._numba())]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # its source will change
            return
        self._scratch = tempfile.TemporaryDirectory()
        cache, compiled = (os.path.join(self._scratch.name, name) for name in ("cache", "compiled"))
        path = [str(Path(self.root, "kernels")), *([] if self._user_has_numba() else sys.path)]
        own = {"PYTHONPATH": os.pathsep.join(path), "NUMBA_CACHE_DIR": cache}
        own |= _BASELINE if platform.machine().lower() in ("x86_64", "amd64") else {}
        command = [sys.executable, "-B", "-P", "-m", "rlugpu_kernels.jit.precompile", compiled]
        self.app.display_info("Compiling rlugpu's kernels, which takes a minute or two")
        if subprocess.run(command, env=_users_environment() | own).returncode:
            self.app.display_warning("That failed, so the kernels will be compiled on first use")
            return
        build_data["force_include"][compiled] = "rlugpu_kernels/compiled"
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._scratch is not None:
            self._scratch.cleanup()

    def _numba(self) -> Requirement:
        requirements = map(Requirement, self.metadata.core.dependencies)
        return next(own for own in requirements if own.name == "numba")

    def _user_has_numba(self) -> bool:
        """In a version that pip will keep."""
        command = [sys.executable, "-P", "-c", "import numba; print(numba.__version__)"]
        found = subprocess.run(command, env=_users_environment(), capture_output=True, text=True)
        if found.returncode:
            return False
        return self._numba().specifier.contains(found.stdout.split()[-1], prereleases=True)


def _users_environment() -> dict[str, str]:
    """Without numba's settings, which are for running here and not for a wheel."""
    return {
        name: value
        for name, value in os.environ.items()
        if name not in _ISOLATION and not name.startswith("NUMBA_")
    }
