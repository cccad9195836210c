"""Shared libraries from C and C++, kept between runs."""

import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

CACHE = Path(tempfile.gettempdir()) / f"rlugpu-mock-driver-{os.getuid()}"


def built(code, command, suffix=".so"):
    """The output's path. ``code`` is text, or a key and a function that makes the text."""
    key, make = code if isinstance(code, tuple) else (code, lambda: code)
    path = CACHE / (hashlib.sha256(f"{command}{key}".encode()).hexdigest()[:32] + suffix)
    if not path.exists():
        CACHE.mkdir(mode=0o700, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")  # another worker may be building the same
        subprocess.run([*command, "-o", draft], input=make(), text=True, check=True)
        draft.replace(path)
    return path
