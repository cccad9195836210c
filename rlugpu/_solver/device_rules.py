"""The rules for where a solve runs, and for whether one kernel does all of it."""

from operator import attrgetter

from rlugpu._backend import devices
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._errors import DeviceError
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization
from rlugpu._lp.options import DEFAULTS, Options
from rlugpu._lp.plan import ASKED, Plan
from rlugpu._lp.result import Choice
from rlugpu._solver.device_work import Comparison, compare_batch, compare_solve
from rlugpu_kernels.machine import cores

_GPU_FROM_ENTRIES = 100_000  # below it a pivot on the CPU takes less time than its launches would
# The most matrix entries for the short path, in which one kernel does the whole solve.
SHORT_PATH_ENTRIES = 5_000  # for a single solve; beyond it the fixed costs of Python matter little
_SQUARISH_ENTRIES = 20_000  # for a squarish matrix, which has no need of long steps
_SQUARISH = 3  # the greatest ratio of its sides
_BATCH_KERNEL_ENTRIES = 40_000  # in a batch; beyond it the full solver's pivots are cheaper

# The options that the short path does not support.
_unsupported_options = attrgetter(
    "method", "factor", "form", "pricing", "presolve", "dualize", "sifting", "basis",
    "iteration_limit", "callback", "verbose",
)  # fmt: skip
_NO_GAIN = "a GPU is no gain for a small or sparse problem, or with this factor"
_NO_GPU = "no GPU can be used; rlugpu devices says why"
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
    """Whether the options allow the short path. It reads no clock, but takes well under 1 s."""
    return options is DEFAULTS or (
        _unsupported_options(options) == _unsupported_options(DEFAULTS)
        and options.start_kind in ("auto", "slack")
        and (options.time_limit is None or options.time_limit >= 1)
    )


def takes_short_path(matrix: Matrix, options: Options) -> bool:
    (m, n), on_cpu = matrix.shape, matrix.backend is CPU and options.device in ("auto", "cpu")
    most = _SQUARISH_ENTRIES if m <= _SQUARISH * n and n <= _SQUARISH * m else SHORT_PATH_ENTRIES
    return on_cpu and (m + 2) * (n + 2) <= most and _suits_the_kernel(options)


def batch_takes_short_path(m: int, n: int, options: Options) -> bool:
    return (m + 2) * (n + 2) <= _BATCH_KERNEL_ENTRIES and _suits_the_kernel(options)


def plan_device(home: Backend, options: Options) -> Plan:
    """Choose the device. "auto" stays on ``home``, where the matrix is, until more is known."""
    device = options.device
    if device == "cpu":
        return _on(CPU, ASKED)
    if options.factor == "sparse":
        cause = DeviceError("factor='sparse' runs on the CPU only")
        return _on(devices.fall_back(device, options.fallback, cause), str(cause))
    if device == "auto":
        return _on(home, _NO_GAIN if home is CPU else "the matrix is there")
    backend = devices.named(device, options.fallback, home)
    return _on(backend, _NO_GPU if backend is CPU else ASKED)


def may_move_to_a_gpu(plan: Plan, shape: tuple[int, int], options: Options) -> bool:
    """Whether "auto" may pick a GPU, where only the explicit inverse pivots without waiting."""
    is_open = options.device == "auto" and not plan.on_gpu and options.form == "reduced"
    is_large = shape[0] * shape[1] >= _GPU_FROM_ENTRIES
    return is_open and is_large and options.factor in ("auto", "inverse")


def plan_faster_device(plan: Plan, lp: Minimization, options: Options) -> Plan:
    """Under "auto", a GPU if the pivots that ``plan`` has for ``lp`` would be faster there."""
    if not may_move_to_a_gpu(plan, shape := lp.matrix.shape, options) or plan.is_sparse:
        return plan
    start = "basis" if plan.start.value in ("basis", "point") else options.start_kind
    work = compare_solve(shape, bool(plan.sifting.value), start, devices.has_started())
    return _faster(plan, work)


def plan_batch_device(count: int, shape: tuple[int, int], home: Backend, options: Options) -> Plan:
    plan = plan_device(home, options)
    if options.device != "auto" or plan.on_gpu:
        return plan
    threads = cores(options.threads)
    return _faster(plan, compare_batch(count, shape, threads, devices.has_started()))


def _faster(plan: Plan, work: Comparison) -> Plan:
    backend = devices.named("auto", True, CPU) if work.gpu_pays else CPU
    reason = _NO_GPU if work.gpu_pays and backend is CPU else str(work)
    return plan._replace(backend=backend, device=Choice(backend.name, reason))


def plan_retreat(plan: Plan, options: Options, error: MemoryError) -> Plan:
    """A plan for the CPU, after a GPU ran out of memory. Raises if fallback is not allowed."""
    devices.fall_back_on_memory_error(plan.backend, options.device, options.fallback, error)
    return after_running_out(plan.backend)


def after_running_out(gpu: Backend) -> Plan:
    return _on(CPU, f"{gpu.name} ran out of memory")


def _on(backend: Backend, reason: str) -> Plan:
    return Plan(backend, Choice(backend.name, reason), _FULL)
