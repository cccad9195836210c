"""Solves within a caller's loop, which Ctrl-C must end too, though a callback's stop does not."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rlugpu._api.solve import solve
from rlugpu._lp.result import Progress, Result, Status


def unless_interrupted(run: Callable[..., Result], options: Mapping[str, Any]) -> Result:
    """``run(**options)``, but Ctrl-C raises KeyboardInterrupt, to end the caller's loop too."""
    callback, asked_to_stop = options.get("callback"), False

    def watch(progress: Progress) -> bool:
        nonlocal asked_to_stop
        return (asked_to_stop := bool(callback and callback(progress)))

    result = run(**{**options, "callback": watch} if callable(callback) else options)
    if result.status is Status.INTERRUPTED and not asked_to_stop:
        raise KeyboardInterrupt
    return result


def solve_unless_interrupted(*arguments: Any, **options: Any) -> Result:
    return unless_interrupted(partial(solve, *arguments), options)
