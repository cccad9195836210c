"""The compiled kernels that come in the wheel: whether they can run here, and else why not."""

import functools
import json
import logging
import platform
import sys
import threading
from pathlib import Path
from typing import NamedTuple

import numba
from llvmlite import binding

PACKAGE = Path(__file__).resolve().parents[1]
FOLDER = PACKAGE / "compiled"
MANIFEST = "target.json"
# The x86-64 psABI's level 3, with the features that it adds to level 1 as LLVM names them.
BASELINE = "x86-64-v3"
_BASELINE_FEATURES = (
    "avx", "avx2", "bmi", "bmi2", "cx16", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sahf",
    "sse3", "sse4.1", "sse4.2", "ssse3", "xsave",
)  # fmt: skip
ANNOUNCED = threading.Event()


class Target(NamedTuple):
    """Everything that machine code depends on, apart from its source."""

    numba: str
    python: str
    processor: str
    features: str
    checks_bounds: bool


@functools.cache
def own_target() -> Target:
    """What numba compiles for in this process."""
    config = numba.config
    features = _host_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return Target(
        numba.__version__,
        f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')} "
        f"on {sys.platform} {platform.machine()}",
        config.CPU_NAME or binding.get_host_cpu_name(),
        features,
        bool(config.BOUNDSCHECK),
    )


def _host_features() -> str:
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every platform
        return ""
    allows_avx = numba.config.ENABLE_AVX
    usable = (name for name in features if features[name] and (allows_avx or "avx" not in name))
    return ",".join(sorted(usable))


@functools.cache
def why_unusable() -> str | None:
    """Why the shipped kernels cannot run in this process, or None if they can."""
    try:
        built = Target(**json.loads((FOLDER / MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        if (PACKAGE.parent / "build_hook.py").exists():
            return "an editable install comes without compiled kernels"
        return "they could not be compiled when rlugpu was built"
    own = own_target()
    if built.numba != own.numba:
        return f"those installed are for numba {built.numba}, and this is {own.numba}"
    if built.python != own.python:
        return f"those installed are for {built.python}"
    if own.checks_bounds:
        return "those installed do not check bounds, as NUMBA_BOUNDSCHECK asks"
    if built.processor != BASELINE:
        is_same = (built.processor, built.features) == (own.processor, own.features)
        return None if is_same else f"those installed are for another processor, {built.processor}"
    present = _host_features().split(",")
    if lacking := [name for name in _BASELINE_FEATURES if name not in present]:
        return f"those installed need {lacking[0].upper()}, which this processor lacks"
    return None


def announce_compiling() -> None:
    """Warn, once per process, that kernels are being compiled, and say why."""
    if not ANNOUNCED.is_set():
        ANNOUNCED.set()
        logging.getLogger("rlugpu").warning(
            "rlugpu: compiling kernels on first use, because %s; "
            "`rlugpu compile` does them all at once, and caches them",
            why_unusable() or "those installed are damaged, or do not match their source",
        )
