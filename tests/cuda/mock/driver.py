"""Putting the mock in the driver's place. ``install`` must come before CuPy's import."""

import ctypes
import functools
import itertools
import mmap
import os
import re
import shutil
import sys
import types
from importlib.util import find_spec
from pathlib import Path

from tests.cuda.mock import building, libraries, ptx

_FOLDER = Path(__file__).parent
UPLOAD, DOWNLOAD, LAUNCH, WAIT = 1, 2, 10, 11  # the kinds of call in a trace
_ARENA_BYTES, _POISONED_BYTES = 1 << 38, 1 << 26
_NO_RESERVE = 0x4000  # Linux's MAP_NORESERVE: only pages that are touched take memory
_C_CALLS = (
    "getDevice",
    "setDevice",
    "_ensure_context",
    "streamSynchronize",
    "memcpyAsync",
    "memsetAsync",
)
_CXX = "g++ -O1 -w -ffp-contract=off -fwrapv -fno-strict-aliasing -shared -fPIC -x c++ -"

# It shows no device until a test asks for some.
settings = types.SimpleNamespace(devices=0, memory=1 << 36, handle_error=None)
allocated, pinned = {}, {}  # sizes, by address
_kept = []


class Machine(ctypes.Structure):
    """The counters and switches of calls.c."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in ("launches", "waits", "bytes", "dry", "traced")),
        ("tape", ctypes.c_void_p),
        ("trace", ctypes.c_int64 * 2 * 4096),
    )


def why_not():
    """None if the mock can be installed here."""
    if sys.platform != "linux" or os.uname().machine != "x86_64":
        return "the mock driver needs Linux on x86-64"
    if not find_spec("cupy") or not shutil.which("g++"):
        return "the mock driver needs CuPy and g++"
    return "there is a real driver" if has_real_driver() else None


@functools.cache
def has_real_driver():
    try:
        return ctypes.CDLL("libcuda.so.1").cuInit(0) == 0
    except OSError:
        return False


@functools.cache
def _calls():
    command = ["gcc", "-O2", "-shared", "-fPIC", "-x", "c", "-"]
    return ctypes.PyDLL(building.built((_FOLDER / "calls.c").read_text(), command))


@functools.cache
def machine():
    return Machine.in_dll(_calls(), "machine")


class _Arena:
    """All device memory, in one stretch of addresses. None is used twice."""

    def __init__(self):
        self._map = mmap.mmap(-1, _ARENA_BYTES, mmap.MAP_PRIVATE | _NO_RESERVE)
        self.start = ctypes.addressof(ctypes.c_char.from_buffer(self._map))
        self.end = self.start + _ARENA_BYTES
        self._next = self.start + _ARENA_BYTES // 4  # an index that wraps round still lands in it

    def allocate(self, table, size):
        address = self._next
        self._next += (size // mmap.PAGESIZE + 2) * mmap.PAGESIZE
        assert self._next < self.end
        table[address] = size
        ctypes.memset(address, 0xFF, min(size, _POISONED_BYTES))  # reads as NaN
        return address

    def free(self, table, address):
        self._map.madvise(mmap.MADV_DONTNEED, address - self.start, table.pop(address))


arena = functools.cache(_Arena)


def _c_type(declared):
    if declared.strip().startswith("PyObject"):
        return ctypes.py_object
    return ctypes.c_int64 if re.search(r"\*|intptr_t|size_t", declared) else ctypes.c_int


def _replace(module, name, function=None):
    """In the table from which CuPy's compiled modules take it. By default with that of calls.c."""
    api, capsule = ctypes.pythonapi, ctypes.py_object(module.__pyx_capi__[name])
    if function is None:
        entry = getattr(_calls(), name)
    else:
        api.PyCapsule_GetName.restype = ctypes.c_char_p
        result, listed = re.match(
            r"(.*?)\((.*)\)", api.PyCapsule_GetName(capsule).decode()
        ).groups()
        kinds = [kind for kind in listed.split(",") if kind.strip() != "void"]
        own = next((k for k, kind in enumerate(kinds) if "skip_dispatch" in kind), len(kinds))
        prototype = ctypes.PYFUNCTYPE(_c_type(result), *map(_c_type, kinds))
        entry = prototype(lambda *arguments: function(*arguments[:own]))
        api.Py_IncRef(ctypes.py_object(entry))  # CuPy still calls it while Python shuts down
        setattr(module, name, function)
    api.PyCapsule_SetPointer(capsule, ctypes.cast(entry, ctypes.c_void_p))


def _load(image):
    text = image.rstrip(b"\0").decode()
    key = text + ptx.version()
    _kept.append(ctypes.CDLL(building.built((key, lambda: ptx.translate(text)), _CXX.split())))
    return len(_kept) - 1


def _function(module, name):
    return ctypes.cast(_kept[module][f"run_{name}"], ctypes.c_void_p).value


def _wait(*_):
    machine().waits += 1


def _copy(to, source, size, kind):
    """Between the host and the device, this copy waits for all earlier work."""
    machine().waits += kind in (UPLOAD, DOWNLOAD)
    addresses = (ctypes.c_int64(word) for word in (to, source, size, kind, 0, 0))
    _calls().memcpyAsync(*addresses)


def _fill(address, value, size):
    _calls().memsetAsync(*(ctypes.c_int64(word) for word in (address, value, size, 0, 0)))


def _nothing(*_):
    return None


def _runtime_calls():
    handles, memory = itertools.count(100), arena()
    return {
        "malloc": functools.partial(memory.allocate, allocated),
        "free": functools.partial(memory.free, allocated),
        "hostAlloc": lambda size, flags: memory.allocate(pinned, size),
        "freeHost": functools.partial(memory.free, pinned),
        "memcpy": _copy,
        "memcpyPeer": lambda to, _, source, __, size: _copy(to, source, size, 3),
        "memcpyPeerAsync": lambda to, _, source, __, size, stream: _copy(to, source, size, 3),
        "memset": _fill,
        "memGetInfo": lambda: (settings.memory - sum(allocated.values()), settings.memory),
        "getDeviceCount": lambda: settings.devices,
        "getDeviceProperties": lambda _: {
            "name": b"mock driver", "major": 8, "minor": 0, "totalGlobalMem": settings.memory,
        },
        "deviceGetAttribute": lambda which, _: {75: 8, 76: 0, 16: 108}.get(which, 0),  # an A100's
        **dict.fromkeys(("driverGetVersion", "runtimeGetVersion"), lambda: 12090),
        **dict.fromkeys(("deviceSynchronize", "eventSynchronize"), _wait),
        **dict.fromkeys(
            ("deviceCanAccessPeer", "pointerGetMemoryType", "eventQuery", "streamIsCapturing"),
            lambda *_: 0,
        ),
        **dict.fromkeys(
            ("eventDestroy", "eventRecord", "streamDestroy", "streamWaitEvent"), _nothing
        ),
        **dict.fromkeys(
            ("eventCreate", "eventCreateWithFlags", "streamCreate", "streamCreateWithFlags",
             "streamCreateWithPriority"),
            lambda *_: next(handles),
        ),
    }  # fmt: skip


@functools.cache
def install():
    assert "cupy" not in sys.modules, "CuPy has already taken the real driver's calls"
    own = {
        "CUPY_COMPILE_WITH_PTX": "1",
        "CUPY_ACCELERATORS": "",
        "CUPY_CACHE_DIR": str(building.CACHE / "cupy"),
    }
    os.environ.update(own)
    from cupy_backends.cuda.api import driver

    _replace(driver, "launchKernel")
    _replace(driver, "moduleLoadData", _load)
    _replace(driver, "moduleUnload", _nothing)
    _replace(driver, "moduleGetFunction", _function)
    from cupy_backends.cuda.api import runtime

    for name in _C_CALLS:
        _replace(runtime, name)
    runtime.getDevice = lambda: _calls().getDevice(0)
    runtime.setDevice = lambda index: _nothing(_calls().setDevice(index, 0))
    for name, function in _runtime_calls().items():
        if name in runtime.__pyx_capi__:
            _replace(runtime, name, function)
    libraries.install(settings, machine())
