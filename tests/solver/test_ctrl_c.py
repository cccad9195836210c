"""Ctrl-C, at any moment of a solve, leaves no thread and no limit on BLAS behind."""

import signal
import subprocess
import sys

import numpy as np
import pytest

import rlugpu
from tests.reference import ROOT

# A profile hook raises KeyboardInterrupt at the k-th call or return, as Python's handler may.
PROGRAM = """
import itertools, sys, threading, threadpoolctl, scipy.linalg, rlugpu
from benchmarks.solvers import as_problem
from benchmarks.workloads import make
from rlugpu._backend import threads
from tests.reference import assert_right, highs

threads._WORTH_STARTING, threads.thread_pool.MIN_PARALLEL_ENTRIES = 0, 0
threads.cores = lambda wanted=None: 2
problem = as_problem(make("matrix_game", size=0.1))
truth, options = highs(problem), {options}
assert_right(problem, rlugpu.solve(problem, **options), *truth)  # loads all that it needs
blas = threadpoolctl.ThreadpoolController().select(user_api="blas")
blas.limit(limits=2)

def interrupted(model, k, files):
    events = itertools.count()
    def hook(frame, event, _):
        is_watched = event in ("call", "c_return") and files in frame.f_code.co_filename
        if is_watched and next(events) == k:
            raise KeyboardInterrupt
    sys.setprofile(hook)
    try:
        model.solve()
    except KeyboardInterrupt:
        pass
    finally:
        sys.setprofile(None)
    return next(events) > k

tried = 0
for files, step in (("_backend/threads.py", 1), ("/rlugpu/_", 17)):
    for k in itertools.count(0, step):
        if not interrupted(model := rlugpu.Model(problem, **options), k, files):
            break
        tried += 1
        assert threading.active_count() == 1, (files, k)
        assert {{own.num_threads for own in blas.lib_controllers}} == {{2}}, (files, k)
        assert_right(problem, model.solve(), *truth)
print(tried)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"method": "dual"}, {"start": "interior"}, {"factor": "sparse"}], ids=str
)
def test_nothing_is_left_behind_and_a_model_still_solves(options):
    command = [sys.executable, "-c", PROGRAM.format(options=options)]
    assert int(subprocess.check_output(command, cwd=ROOT)) > 50


def solve_two(how, callback):
    problem = rlugpu.Problem([-3, -2], [[2, 1], [1, 1]], row_upper=[10, 8])
    if how == "many":
        return rlugpu.solve_many([problem] * 2, callback=callback)
    return rlugpu.solve_batch(problem.c, problem.A, None, np.full((2, 2), 9), callback=callback)


@pytest.mark.parametrize("how", ["many", "batch"])
def test_ctrl_c_ends_a_batch_under_a_callback_whose_own_stop_ends_only_a_member(how):
    assert [result.status for result in solve_two(how, lambda _: True)] == ["interrupted"] * 2
    with pytest.raises(KeyboardInterrupt):
        solve_two(how, lambda _: signal.raise_signal(signal.SIGINT))
