import os
import signal
import sys
import zlib

import pytest

# Test workers already fill the cores, and BLAS's idle threads would spin against them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's background job inherits an ignored SIGINT, and some tests send Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)

pytest.register_assert_rewrite(
    "tests.batch.comparisons", "tests.cuda.comparisons", "tests.model.edits", "tests.reference"
)


def pytest_configure():
    from tests.cuda.mock import driver

    if driver.why_not() is None:
        driver.install()  # before anything imports CuPy


def pytest_sessionstart(session):
    """Compile once, on all cores, rather than in each test worker."""
    if session.config.getoption("numprocesses", None):
        import rlugpu

        rlugpu.precompile(progress=sys.stderr.isatty())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """``sampled(k)`` marks as ``slow`` all but a fixed k-th of a test's cases.

    So are the tests that need a GPU or its mock, whose kernels take a minute to build.
    """
    for item in items:
        if {"gpu", "either", "mock_driver"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)
        mark = item.get_closest_marker("sampled")
        if mark and zlib.crc32(item.name.encode()) % mark.args[0]:
            item.add_marker(pytest.mark.slow)
