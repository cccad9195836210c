"""The rules for where a solve runs, and for whether one kernel does all of it."""

from operator import attrgetter

from rlugpu._backend import devices
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._check.options import DEFAULTS, Options
from rlugpu._errors import DeviceError
from rlugpu._matrix import Matrix
from rlugpu._matrix.dense import DENSE_FROM
from rlugpu._matrix.density import nonzeros
from rlugpu._plan.plan import ASKED, Plan
from rlugpu._values.result import Choice

GPU_FROM_ENTRIES = 4_000_000  # an estimate: see docs/gpu.md
SHORT_PATH_ENTRIES = 5_000  # for a single solve; beyond it the fixed costs of Python matter little
_SQUARISH_ENTRIES = 20_000  # the same, where no side is so long that it needs long steps
_SQUARISH = 3
_BATCH_KERNEL_ENTRIES = 40_000  # beyond it, the full solver's pivots are the cheaper ones

# The options that the one kernel cannot heed.
_beyond_the_kernel = attrgetter(
    "method", "factor", "form", "pricing", "presolve", "dualize", "sifting", "basis",
    "iteration_limit", "callback", "verbose",
)  # fmt: skip
_SMALL = "the problem is small enough for one kernel"
_FULL = Choice("full", "the size, the options or the data need more than the one kernel")
SHORT_PLAN = Plan(
    CPU,
    Choice("cpu", _SMALL),
    Choice("short", _SMALL),
    Choice("none", _SMALL),
    Choice(False, _SMALL),
    Choice("dense", _SMALL),
    Choice("tableau", _SMALL),
    Choice(False, _SMALL),
    Choice("slack", _SMALL),
    Choice("dual", _SMALL),
)


def _suits_the_kernel(options: Options) -> bool:
    """It never looks at the clock, but takes far less than a second."""
    return options is DEFAULTS or (
        _beyond_the_kernel(options) == _beyond_the_kernel(DEFAULTS)
        and options.start_kind in ("auto", "slack")
        and (options.time_limit is None or options.time_limit >= 1)
    )


def takes_short_path(matrix: Matrix, options: Options) -> bool:
    (m, n), on_cpu = matrix.shape, matrix.backend is CPU and options.device in ("auto", "cpu")
    most = _SQUARISH_ENTRIES if m <= _SQUARISH * n and n <= _SQUARISH * m else SHORT_PATH_ENTRIES
    return on_cpu and (m + 2) * (n + 2) <= most and _suits_the_kernel(options)


def batch_takes_short_path(m: int, n: int, options: Options) -> bool:
    return (m + 2) * (n + 2) <= _BATCH_KERNEL_ENTRIES and _suits_the_kernel(options)


def plan_device(matrix: Matrix, options: Options) -> Plan:
    (m, n), device, home = matrix.shape, options.device, matrix.backend
    if options.factor == "sparse" and device != "cpu":
        cause = DeviceError("factor='sparse' runs on the CPU only")
        return _on(devices.fall_back(device, options.fallback, cause), str(cause))
    large = device == "auto" and home is CPU and m * n >= GPU_FROM_ENTRIES
    if large and nonzeros(matrix) < DENSE_FROM * m * n:
        return _on(CPU, "the matrix is mostly zeros, and a GPU would hold it densely")
    return plan_device_for(m * n, home, options)


def plan_device_for(dense_entries: int, home: Backend, options: Options) -> Plan:
    """``home`` is where the data is now."""
    device = options.device
    if device == "cpu":
        return _on(CPU, ASKED)
    if device == "auto" and home is CPU and dense_entries < GPU_FROM_ENTRIES:
        return _on(CPU, "too few entries to pay for a GPU's launches")
    if (backend := devices.named(device, options.fallback, home)) is CPU:
        return _on(CPU, "no GPU can be used; rlugpu devices says why")
    if device != "auto":
        return _on(backend, ASKED)
    return _on(backend, "the matrix is there" if backend is home else "large and dense")


def plan_retreat(plan: Plan, options: Options, error: MemoryError) -> Plan:
    """The CPU, once a GPU has run out of memory. Raises if there is no way back."""
    devices.retreat(plan.backend, options.device, options.fallback, error)
    return after_running_out(plan.backend)


def after_running_out(gpu: Backend) -> Plan:
    return _on(CPU, f"{gpu.name} ran out of memory")


def _on(backend: Backend, reason: str) -> Plan:
    return Plan(backend, Choice(backend.name, reason), _FULL)
