"""``solve_many``: problems or files of any shapes."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any, Unpack

from rlugpu._api.interruption import solve_unless_interrupted
from rlugpu._batch.scheduling import DaskClient, as_executor, in_order, progress_bar
from rlugpu._errors import InputError
from rlugpu._formats.problems import read
from rlugpu._lp.options import Options, SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result
from rlugpu._solver.device_rules import SHORT_PATH_ENTRIES

# A problem, the path of its file, or the keyword arguments of ``solve``, which checks them.
Item = Problem | str | os.PathLike[str] | Mapping[str, Any]
_LARGEST_GROUP = 256  # small problems to a task, since a task's overhead is that of many solves


def solve_many(
    problems: Iterable[Item],
    *,
    executor: Executor | DaskClient | None = None,
    progress: bool = False,
    **options: Unpack[SolveOptions],
) -> list[Result | Exception]:
    """Solve each ``Problem``, path, or dict of ``solve``'s arguments; return the results in order.

    One that fails has its exception in its place. ``executor`` is a ``concurrent.futures``
    executor or a Dask ``Client``; without one they are solved here, one after another.
    """
    Options.from_keywords(options).consistent()
    if isinstance(problems, str | os.PathLike | Mapping) or not isinstance(problems, Iterable):
        raise InputError(f"problems must be a list of them, not one {type(problems).__name__}")
    items, results = list(problems), list[Result | Exception]()
    pool, workers = (None, len(items) + 1) if executor is None else as_executor(executor)
    if pool is not None:  # a worker may be in another folder
        items = [os.path.abspath(i) if isinstance(i, str | os.PathLike) else i for i in items]
    groups = list(_grouped(items, min(len(items) // (4 * workers) + 1, _LARGEST_GROUP)))
    tasks = (partial(_solve_group, group, options) for group in groups)
    with (
        progress_bar(len(items), progress) as advance,
        closing(in_order(tasks, pool, math.inf)) as outcomes,
    ):
        for group, outcome in zip(groups, outcomes, strict=True):
            try:
                results += outcome()
            except Exception as error:  # the executor lost the task
                results += [error] * len(group)
            advance(len(group))
    return results


def _grouped(items: list[Item], size: int) -> Iterator[list[Item]]:
    """Runs of up to ``size`` items. Anything but a small ``Problem`` ends its run."""
    group: list[Item] = []
    for item in items:
        group.append(item)
        small = isinstance(item, Problem) and math.prod(item.shape) <= SHORT_PATH_ENTRIES
        if len(group) >= size or not small:
            yield group
            group = []
    if group:
        yield group


def _solve_group(group: list[Item], options: SolveOptions) -> list[Result | Exception]:
    results: list[Result | Exception] = []
    for item in group:
        try:
            if isinstance(item, str | os.PathLike):
                item = read(item, exact=options.get("exact", False))
            arguments = item if isinstance(item, Mapping) else {"problem": item}
            results.append(solve_unless_interrupted(**{**options, **arguments}))
        except Exception as error:
            results.append(error)
    return results
