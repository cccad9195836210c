"""Putting the stand-in in CuPy's place for a while."""

import contextlib
import sys
from unittest import mock

from rlugpu._backend import devices
from tests.cuda import stand_in

_USERS = ("rlugpu._backend.cuda", "rlugpu_kernels.cuda.launch", "array_api_compat.cupy")


def _swap(modules):
    """Install these modules in place of CuPy and all that imported it; return the old ones."""
    names = [name for name in sys.modules if name in stand_in.MODULES or name.startswith(_USERS)]
    before = {name: sys.modules.pop(name) for name in names}
    for package, _, child in (name.rpartition(".") for name in _USERS):
        if package in sys.modules:
            vars(sys.modules[package]).pop(child, None)
    sys.modules.update(modules)
    devices.gpu_count.cache_clear()
    devices._open.cache_clear()
    return before


@contextlib.contextmanager
def emulated_gpu():
    before = _swap(stand_in.MODULES)
    try:
        with mock.patch.dict(vars(stand_in.machine)), mock.patch.object(devices, "_warned", set()):
            yield stand_in
    finally:
        _swap(before)
