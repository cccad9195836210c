"""A strict stand-in for CuPy, whose kernels run in the emulator.

It offers only names that the installed CuPy has, and holds calls to their real signatures. Its
arrays neither mix with host arrays nor convert silently, and lie between guard zones.
"""

import ast
import contextlib
import functools
import inspect
import operator
import types
import warnings
from collections import Counter
from pathlib import Path

import cupy as real
import numpy as np
import scipy.linalg

from tests.cuda import emulator
from tests.cuda.emulator import EmulatorError

GUARD, POISON = 2048, 0xFF
counts = Counter()  # launches, waits, bytes, allocations
machine = types.SimpleNamespace(
    current=0, devices=2, free=2**33, allocations_left=np.inf, linalg_errors="ignore"
)


def _allocate(host):
    counts["allocations"] += 1
    machine.allocations_left -= 1
    if machine.allocations_left < 0:
        raise real.cuda.memory.OutOfMemoryError(host.nbytes, 0, 0)
    block = np.full(host.nbytes + 2 * GUARD, POISON, np.uint8)
    order = "F" if host.flags.f_contiguous and not host.flags.c_contiguous else "C"
    view = block[GUARD:-GUARD].view(host.dtype).reshape(host.shape, order=order)
    view[...] = host
    return ndarray(view, block, machine.current)


def _unwrap(value):
    if isinstance(value, ndarray):
        if value._device != machine.current:
            raise EmulatorError(f"an array of device {value._device} is used on {machine.current}")
        return value._view
    if isinstance(value, np.ndarray):
        raise TypeError("a host array was mixed with device arrays")
    return type(value)(map(_unwrap, value)) if isinstance(value, list | tuple) else value


def _computed(function, arguments, keywords):
    counts["launches"] += 1
    result = function(*_unwrap(arguments), **keywords)
    if isinstance(result, tuple):
        return tuple(_allocate(part) for part in result)
    return _allocate(np.asarray(result))


def _like(original, function):
    """``function``, callable only as ``original`` is."""
    with contextlib.suppress(ValueError, TypeError):
        bind = inspect.signature(original).bind
        return functools.wraps(original)(lambda *a, **k: bind(*a, **k) and function(*a, **k))
    return function


def _on_device(original, function):
    return _like(original, lambda *a, **k: _computed(function, a, k))


class ndarray:
    __array_ufunc__ = None

    def __init__(self, view, block, device):
        self._view, self._block, self._device = view, block, device

    def __getattr__(self, name):
        if name in ("shape", "dtype", "size", "ndim", "strides", "nbytes", "flags"):
            return getattr(self._view, name)
        raise AttributeError(name)

    @property
    def T(self):
        return ndarray(self._view.T, self._block, self._device)

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion to a NumPy array is not allowed")

    def __dlpack_device__(self):
        return 2, self._device

    def __getitem__(self, key):
        key = key if isinstance(key, tuple) else (key,)
        assert all(isinstance(part, int | slice) for part in key)
        return ndarray(self._view[(*key, ...)], self._block, self._device)

    def __setitem__(self, key, value):
        counts["launches"] += 1
        _unwrap(self)[_unwrap(key)] = _unwrap(value)

    def __float__(self):
        return float(self.get())

    def __int__(self):
        return int(self.get())

    def __bool__(self):
        return bool(self.get())

    def reshape(self, shape):
        return ndarray(self._view.reshape(shape), self._block, self._device)

    def diagonal(self, **keywords):
        return _computed(np.diagonal, (self,), keywords)

    def astype(self, dtype, order="K", copy=True):
        result = _unwrap(self).astype(dtype, order=order, copy=copy)
        return self if result is self._view else _allocate(result)

    def get(self, stream=None, order="C", out=None):
        counts.update(waits=1, bytes=self.nbytes)
        if out is None:
            return self._view.copy(order)
        assert (out.shape, out.dtype) == (self.shape, self.dtype)
        out[...] = self._view
        return out

    def set(self, arr):
        assert (arr.shape, arr.dtype, self.flags.c_contiguous) == (self.shape, self.dtype, True)
        counts["bytes"] += self.nbytes
        self._view[...] = arr


def _add_operator(name):
    function = getattr(operator, f"__{name}__")
    setattr(ndarray, f"__{name}__", lambda *operands: _computed(function, operands, {}))
    if hasattr(operator, f"__i{name}__"):
        setattr(ndarray, f"__r{name}__", lambda a, b: _computed(function, (b, a), {}))
        setattr(ndarray, f"__i{name}__", lambda a, b: a.__setitem__(..., function(a, b)) or a)


for _name in ("add", "sub", "mul", "truediv", "matmul", "and", "or", "neg", "invert"):
    _add_operator(_name)
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    _add_operator(_name)


def asarray(a):
    if isinstance(a, ndarray):
        return a if a._device == machine.current else _allocate(a._view)
    counts["bytes"] += np.asarray(a).nbytes
    return _allocate(np.asarray(a))


class Device:
    def __init__(self, index):
        assert 0 <= index < machine.devices
        self.id = index

    def __enter__(self):
        self._before, machine.current = machine.current, self.id

    def __exit__(self, *_):
        machine.current = self._before


class RawModule:
    def __init__(self, code, *, options):
        self._library = emulator.build(code)

    def get_function(self, name):
        return functools.partial(self._launch, name, emulator.signature(self._library, name))

    def _launch(self, name, signature, grid, block, arguments):
        counts["launches"] += 1
        assert grid[0] > 0
        if (given := "".join(map(_letter, arguments))) != signature:
            raise EmulatorError(f"{name} takes {signature}, not {given}")
        arrays = [a for a in arguments if isinstance(a, ndarray)]
        words = (
            np.int64(_unwrap(a).ctypes.data) if isinstance(a, ndarray) else a for a in arguments
        )
        emulator.launch(self._library, name, *grid, *block, b"".join(w.tobytes() for w in words))
        intact = bytes([POISON]) * GUARD
        if any(
            a._block[:GUARD].tobytes() != intact or a._block[-GUARD:].tobytes() != intact
            for a in arrays
        ):
            raise EmulatorError(f"{name} wrote out of range")


def _letter(argument):
    letter = {np.float64: "d", np.int64: "i"}.get(
        getattr(argument, "dtype", np.dtype("O")).type, "?"
    )
    if isinstance(argument, ndarray):
        packed = argument.size == 0 or argument.shape[-1] == 1 or argument.strides[-1] == 8
        return letter.upper() if packed else "?"
    return letter


def _module(original, twin=None, **own):
    """A module with ``original``'s names only: ``own``, then those that ``twin`` can compute."""
    module = types.ModuleType(original.__name__)
    module.__path__ = []
    for name in dir(original) if twin else ():
        if not name.startswith("_") and name in vars(twin) and callable(theirs := vars(twin)[name]):
            ours = getattr(original, name)
            setattr(module, name, theirs if isinstance(theirs, type) else _on_device(ours, theirs))
    for name, value in own.items():
        assert hasattr(original, name), f"CuPy has no {original.__name__}.{name}"
        setattr(module, name, value)
    return module


def _lu_factor(a, check_finite):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
        return scipy.linalg.lu_factor(a, check_finite=check_finite)


def _syrk(trans, a, out, beta, lower):
    """Like cuBLAS, it leaves the other triangle alone."""
    counts["launches"] += 1
    a, out = _unwrap(a).T if trans == "T" else _unwrap(a), _unwrap(out)
    assert a.dtype == out.dtype and lower
    np.copyto(out, a @ a.T + beta * out, where=np.tri(len(out), dtype=bool))


def _cholesky(a):
    """CuPy waits for cuSOLVER's verdict, and raises, only when asked to."""
    assert machine.linalg_errors == "raise"
    counts["waits"] += 1
    return scipy.linalg.cholesky(a, lower=True, check_finite=False)


@contextlib.contextmanager
def _errstate(*, linalg):
    machine.linalg_errors = linalg
    try:
        yield
    finally:
        machine.linalg_errors = "ignore"


def _real_signatures(name, *files):
    """From CuPy's source, since importing these modules needs cuBLAS."""
    module = types.ModuleType(name)
    for file in files:
        for node in ast.parse((Path(real.__file__).parents[1] / file).read_text()).body:
            if isinstance(node, ast.FunctionDef):
                exec(f"def {node.name}({ast.unparse(node.args)}): ...", vars(module))
    return module


def _build_modules():
    files = (f"cupyx/scipy/linalg/{stem}.py" for stem in ("_decomp_lu", "_solve_triangular"))
    real_linalg = _real_signatures("cupyx.scipy.linalg", *files)
    real_cublas = _real_signatures("cupy.cublas", "cupy/cublas.py")
    cublas = _module(real_cublas, syrk=_like(real_cublas.syrk, _syrk))
    about = {"name": b"stand-in", "major": 8, "minor": 0, "totalGlobalMem": machine.free}
    runtime = _module(
        real.cuda.runtime,
        getDeviceCount=lambda: machine.devices,
        getDevice=lambda: machine.current,
        getDeviceProperties=lambda index: about,
        memGetInfo=lambda: (machine.free, about["totalGlobalMem"]),
    )
    device = _module(real.cuda.device, Device=Device)
    cuda = _module(real.cuda, Device=Device, runtime=runtime, device=device)
    linalg, fft = _module(real.linalg, np.linalg), _module(real.fft, np.fft)
    linalg.cholesky = _on_device(real.linalg.cholesky, _cholesky)
    cupy = _module(
        real, np, ndarray=ndarray, asarray=asarray, RawModule=RawModule, cuda=cuda,
        linalg=linalg, fft=fft, __version__=real.__version__,
        from_dlpack=lambda array: array.__dlpack__(),
        get_default_memory_pool=lambda: types.SimpleNamespace(free_bytes=lambda: 0),
    )  # fmt: skip
    solver = _module(
        real_linalg,
        lu_factor=_on_device(real_linalg.lu_factor, _lu_factor),
        lu_solve=_on_device(real_linalg.lu_solve, scipy.linalg.lu_solve),
        solve_triangular=_on_device(
            real_linalg.solve_triangular,
            functools.partial(scipy.linalg.solve_triangular, check_finite=False),
        ),
    )
    cupyx, cupyx_scipy = types.ModuleType("cupyx"), types.ModuleType("cupyx.scipy")
    cupyx_scipy.linalg = solver
    cupyx.errstate = _like(_real_signatures("cupyx", "cupyx/_ufunc_config.py").errstate, _errstate)
    modules = cupy, cuda, device, linalg, fft, cublas, cupyx, cupyx_scipy, solver
    return {m.__name__: m for m in modules}


MODULES = _build_modules()
