"""``gpu`` is a real device where there is one. ``mock_driver`` and ``emulated`` never are."""

import pytest

from rlugpu._backend import devices
from tests.cuda import emulator
from tests.cuda.mock import driver
from tests.cuda.mock.using import mock_devices


@pytest.fixture
def mock_driver():
    """Two devices, on which the real CuPy runs the PTX that NVRTC makes of our kernels."""
    if reason := driver.why_not():
        pytest.skip(reason)
    with mock_devices() as machine:
        yield machine


@pytest.fixture
def gpu(request):
    if not driver.has_real_driver():
        request.getfixturevalue("mock_driver")
    return devices.gpu(0)


@pytest.fixture
def emulated(mock_driver, monkeypatch):
    """The backend, with our kernels under the emulator's checks."""
    monkeypatch.setattr("rlugpu_kernels.cuda.launch.Kernel.launch_of", emulator.launch_of)
    return devices.gpu(0)


@pytest.fixture(params=["gpu", "emulated"])
def either(request):
    return request.getfixturevalue(request.param)
