"""Finding a GPU, and falling back to the CPU with the reason."""

import functools
import sys
import warnings
from typing import TYPE_CHECKING

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Array, Backend
from rlugpu._errors import DeviceError, FallbackWarning
from rlugpu_kernels.jit.clock import compiling

if TYPE_CHECKING:
    from rlugpu._backend.cuda import CudaBackend

_DLPACK_CUDA = (2, 13)  # device memory and managed memory
_INSTALL = 'in rlugpu\'s folder run pip install ".[cuda12]", or ".[cuda13]" for a CUDA 13 driver'
_warned: set[str] = set()


def brief(error: BaseException) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip(" =")]
    return f"{type(error).__name__}: {' '.join(lines)[:300]}"


@functools.cache
def gpu_count() -> int | str:
    """The number of CUDA devices, or why there are none and what to do about it."""
    try:
        from rlugpu._backend import cuda
    except Exception as error:  # a broken CUDA installation fails in many ways
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            return f"CuPy is not installed; {_INSTALL}"
        return f"CuPy cannot be imported ({brief(error)}); {_INSTALL}"
    no_device = "no CUDA device is visible; check nvidia-smi and CUDA_VISIBLE_DEVICES"
    try:
        return cuda.device_count() or no_device
    except Exception as error:
        if "NoDevice" in str(error):
            return no_device
        return f"the NVIDIA driver is missing or unusable ({brief(error)}); install or update it"


@functools.cache
def _open(index: int) -> "CudaBackend | str":
    from rlugpu._backend.cuda import CudaBackend

    backend = CudaBackend(index)
    try:
        with compiling():
            backend.probe()
    except MemoryError:
        raise  # not cached: memory may be free later
    except Exception as error:
        return f"{backend.name} cannot run a kernel ({brief(error)}); {_INSTALL}"
    return backend


def gpu(index: int | None) -> "CudaBackend":
    """The backend of a GPU, by default the current one. DeviceError if it fails a test run."""
    if isinstance(count := gpu_count(), str):
        raise DeviceError(count)
    from rlugpu._backend.cuda import current_device

    index = current_device() if index is None else index
    if index >= count:
        raise DeviceError(f"there is no cuda:{index}; choose from cuda:0 to cuda:{count - 1}")
    try:
        opened = _open(index)
    except MemoryError as error:
        raise out_of_memory(f"cuda:{index}", error) from error
    if isinstance(opened, str):
        raise DeviceError(opened)
    return opened


def gpu_holding(array: object) -> "CudaBackend | None":
    """The backend of the GPU that a CuPy or DLPack array is on, if it is on one."""
    if not hasattr(array, "__dlpack_device__"):
        return None
    kind, index = array.__dlpack_device__()
    return gpu(int(index)) if kind in _DLPACK_CUDA else None


def to_host(given: object) -> Array:
    """Download an array that is on a GPU. Anything else is returned as it is."""
    holder = gpu_holding(given)
    return given if holder is None else holder.download(holder.adopt(given))


def all_on_host(given: Array) -> Array:
    """``to_host``, also inside nested lists and tuples. GPU scalars become NumPy scalars."""
    if type(given) in (list, tuple):
        return type(given)(map(all_on_host, given))
    return given if (fetched := to_host(given)) is given else fetched[()]


def has_started() -> bool:
    """Whether this process has already been through CUDA's slow start-up."""
    return _open.cache_info().currsize > 0


def out_of_memory(name: str, error: MemoryError) -> DeviceError:
    return DeviceError(f"{name} ran out of memory ({error}); free some, or use a larger GPU")


def fall_back_on_memory_error(
    backend: Backend, device: str, allowed: bool, error: MemoryError
) -> Backend:
    """Fall back to the CPU after a GPU has run out of memory. On the CPU, raise ``error``."""
    if backend is CPU:
        raise error
    return fall_back(device, allowed, out_of_memory(backend.name, error))


def named(device: str, fallback: bool, home: Backend) -> Backend:
    """The GPU that ``device`` names, else the matrix's ``home``, else the current one."""
    if device in ("auto", "cuda") and home is not CPU:
        return home
    try:
        return gpu(int(device[5:]) if ":" in device else None)
    except DeviceError as error:
        return fall_back(device, fallback, error)


def fall_back(device: str, allowed: bool, cause: DeviceError) -> Backend:
    """Return the CPU: silently under "auto", else warning once per cause, or raising it."""
    if device == "auto":
        return CPU
    if not allowed:
        raise cause
    if (topic := str(cause).split("(")[0]) not in _warned:
        depth, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("rlugpu."):
            depth, frame = depth + 1, frame.f_back
        warnings.warn(f"solving on the CPU: {cause}", FallbackWarning, stacklevel=depth)
        _warned.add(topic)
    return CPU
