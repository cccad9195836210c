"""Switching the mock's devices on for a while, and making them run out of memory."""

import contextlib
from unittest import mock

from rlugpu._backend import devices
from tests.cuda.mock import driver


def forget_devices():
    devices.gpu_count.cache_clear()
    devices._open.cache_clear()


@contextlib.contextmanager
def mock_devices():
    driver.install()
    import cupy

    forget_devices()
    try:
        with (
            mock.patch.dict(vars(driver.settings), devices=2),
            mock.patch.object(devices, "_warned", set()),
        ):
            yield driver.machine()
    finally:
        cupy.cuda.set_allocator(cupy.get_default_memory_pool().malloc)
        forget_devices()


def allow_allocations(count):
    """Any more fail, until ``mock_devices`` ends."""
    import cupy

    left = iter(range(count))

    def allocate(size):
        if next(left, None) is None:
            raise cupy.cuda.memory.OutOfMemoryError(size, 0, 0)
        return cupy.get_default_memory_pool().malloc(size)

    cupy.cuda.set_allocator(allocate)
