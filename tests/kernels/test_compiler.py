"""The kernels compile, and give the same answers, on a numba without our private shortcuts."""

import subprocess
import sys

import pytest

from rlugpu_kernels.jit import cache, shipped

pytestmark = pytest.mark.sampled(2)

PROGRAM = """
import os, sys, numba, numpy as np
from numba.core import caching, registry
{damage}
from rlugpu_kernels.matrix import sums
from rlugpu_kernels.jit import compiler

@compiler.helper
def twice(x):
    return 2 * x

@compiler.fixed_kernel
def four_times(x):
    return twice(twice(x))

assert [four_times(x) for x in (1.0, 2.0)] == [4, 8]
matrix, out = np.array([[1.0, 2.0]]), np.zeros(1)
for writable in (True, False):
    matrix.flags.writeable = writable
    sums.weighted_sums(matrix, False, 0, np.ones(2), out)
assert out[0] == 6
dispatcher = sums.weighted_sums.dispatcher
print(type(dispatcher._cache).__name__, sum(dispatcher.stats.cache_hits.values()))
"""
# Each hides a name from rlugpu alone, as if numba had renamed it.
DAMAGES = {
    "nothing": "",
    "the cache's classes": """
other = sys.modules['numba.core.caching'] = type(sys)('numba.core.caching')
vars(other).update(NullCache=caching.NullCache, FunctionCache=caching.FunctionCache)
""",
    "the cache's arguments": """
other = sys.modules['numba.core.caching'] = type(sys)('numba.core.caching')
vars(other).update(vars(caching), IndexDataCacheFile=lambda path: None)
""",
    "the pipeline's classes": "sys.modules['rlugpu_kernels.jit.pipeline'] = None",
    "the options and the dispatcher's fields": """
import builtins
hidden = {'_nrt', 'no_cfunc_wrapper', 'no_cpython_wrapper', '_cache', '_compile_for_args',
          'get_overload', 'get_call_template'}
from rlugpu_kernels.jit import dispatchers
dispatchers.hasattr = lambda owner, name: name not in hidden and builtins.hasattr(owner, name)
""",
}


@pytest.mark.parametrize("missing", DAMAGES)
def test_a_missing_private_name_falls_back_to_numbas_own_cache(missing, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (script := tmp_path / "script.py").write_text(PROGRAM.format(damage=DAMAGES[missing]))
    first, second = (
        subprocess.check_output([sys.executable, script], text=True).split() for _ in "12"
    )
    has_our_cache = missing in ("nothing", "the pipeline's classes")
    assert first == ["KernelCache" if has_our_cache else "FunctionCache", "0"]
    assert int(second[1]) > 0


@pytest.mark.parametrize(
    ("statement", "callee"),
    [
        ("from rlugpu_kernels.callee import f", "callee"),
        ("import rlugpu_kernels.pkg.b as b", "pkg/b"),
        ("from rlugpu_kernels import layout as at", "layout"),
        ("from rlugpu_kernels.pkg import a, b", "pkg/a"),
        ("from rlugpu_kernels.pkg import a, b", "pkg/b"),
        ("from rlugpu_kernels.pkg import (\n    a as c,  # (first)\n    b,\n)", "pkg/b"),
        ("from rlugpu_kernels.pkg import f", "pkg/__init__"),
        ("def late():\n    from rlugpu_kernels import layout", "layout"),
    ],
)
def test_the_cache_key_follows_a_callee(statement, callee, tmp_path, monkeypatch):
    monkeypatch.setattr(shipped, "PACKAGE", tmp_path)
    (tmp_path / "pkg").mkdir()
    for module in ("a", "b"):
        (tmp_path / "pkg" / f"{module}.py").touch()
    (tmp_path / "caller.py").write_text(f"{statement}\n")
    keys = set()
    for body in ("f = 1", "f = 2"):
        (tmp_path / f"{callee}.py").write_text(body)
        cache.source_hash.cache_clear()
        keys.add(cache.source_hash(tmp_path / "caller.py"))
    assert len(keys) == 2
