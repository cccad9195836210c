"""Write ``jit/signatures.json`` from the kernel cache, which the tests have filled.

Run ``python -m tests.kernels.kernel_signatures`` after a kernel is added or its arguments change.
With ``--check`` it writes nothing, and fails if the tests compiled what the file does not list.
"""

import importlib
import json
import pkgutil
import sys

from numba import types

import rlugpu_kernels
from rlugpu_kernels.jit.cache import cache_folders
from rlugpu_kernels.jit.compiler import Kernel
from rlugpu_kernels.jit.references import Reference
from rlugpu_kernels.jit.signatures import FILE, listed


def name_of(member):
    return f"{member.__module__}.{member.__name__}".removeprefix("rlugpu_kernels.")


def encoded(kind):
    """The inverse of ``signatures.decoded``."""
    if isinstance(kind, tuple):
        return list(map(encoded, kind))
    if isinstance(kind, Reference):
        return {name_of(kind.owner): encoded(kind.kinds)}
    if not isinstance(kind, types.Array):
        return str(kind).replace("bool", "boolean")
    assert kind.layout == "C"
    element = "step" if isinstance(kind.dtype, types.Record) else encoded(kind.dtype)
    return f"{element} {kind.ndim}" + " readonly" * (not kind.mutable)


def kernels():
    """Every CPU kernel, by name."""
    found = {}
    for module in pkgutil.walk_packages(rlugpu_kernels.__path__, "rlugpu_kernels."):
        if ".cuda" not in module.name:
            members = vars(importlib.import_module(module.name)).values()
            found |= {name_of(own): own for own in members if isinstance(own, Kernel)}
    return dict(sorted(found.items()))


def cached_signatures():
    found = {}
    for name, kernel in kernels().items():
        files = map(kernel.dispatcher._cache._file, cache_folders())
        if keys := {key for file in files for key in file._load_index()}:
            found[name] = sorted(map(encoded, keys), key=str)
    return found


def main():
    cached = cached_signatures()
    if sys.argv[1:] == ["--check"]:
        unlisted = [name for name, own in cached.items() if own != listed().get(name)]
        sys.exit(f"not as {FILE.name} lists them: {unlisted}" if unlisted else 0)
    lines = (f" {json.dumps(name)}: {json.dumps(own)}" for name, own in cached.items())
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
