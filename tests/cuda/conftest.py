import shutil

import pytest

from rlugpu._backend import devices


@pytest.fixture
def emulated():
    """The stand-in for CuPy, installed."""
    pytest.importorskip("cupy", reason="the stand-in is checked against an installed CuPy")
    if not shutil.which("g++"):
        pytest.skip("the emulator needs g++")
    from tests.cuda.substitution import emulated_gpu

    with emulated_gpu() as stand_in:
        yield stand_in


@pytest.fixture
def gpu(request):
    """The CUDA backend: on a real device where there is one, else emulated."""
    if isinstance(devices.gpu_count(), str):
        request.getfixturevalue("emulated")
    return devices.gpu(0)
