"""CI runs the kernels once under NUMBA_BOUNDSCHECK=1. That run can fail."""

import os
import subprocess
import sys

PROGRAM = """
import numpy as np, pytest
from rlugpu_kernels.jit.compiler import helper, kernel

@helper
def entry(matrix, i, j):
    return matrix[i, j]

@kernel
def read(matrix, i, j):
    return entry(matrix, i, j)

assert read(np.eye(3), 2, 2) == 1
for place in [(3, 0), (0, 3), (-1, 0)]:
    with pytest.raises(IndexError):
        read(np.eye(3), *place)
"""


def test_an_index_out_of_range_raises(tmp_path):
    (script := tmp_path / "script.py").write_text(PROGRAM)
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, script], env=os.environ | settings, check=True)
