"""What a solve shows while it runs: the callback, and the plan and progress of ``verbose=True``."""

import sys
from collections.abc import Callable
from typing import TextIO

import numpy as np

from rlugpu._lp.options import Options
from rlugpu._lp.package import Objective
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Choice, Pivot, Progress, Result
from rlugpu._simplex.monitor import Monitor, Observer
from rlugpu_kernels.layout import Floats

_STAGES = {"interior": "interior  iteration", "crossover": "crossover  pivot"}


def work_done(result: Result) -> str:
    interior = result.stats.interior_iterations
    pivots = f"{result.iterations - interior:,} pivots"
    return f"{interior:,} interior iterations and {pivots}" if interior else pivots


class ProgressLine:
    """Rewrites one line on a terminal; elsewhere it logs a line each second."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._terminal = stream, stream.isatty()
        self._due = 0.0

    def show_plan(self, choices: dict[str, Choice]) -> None:
        for name, choice in choices.items():
            value = choice.value
            text = value if isinstance(value, str) else "yes" if value else "no"
            self._show(f"{name:10}{text:9} {choice.reason}", "\n")

    def update(self, progress: Progress) -> None:
        if progress.elapsed >= self._due:
            self._due = progress.elapsed + (0.1 if self._terminal else 1.0)
            simplex = f"{progress.method} phase {progress.phase}  pivot"
            stage = f"{_STAGES.get(progress.method, simplex)} {progress.iteration:,}"
            text = f"{stage}  objective {progress.objective:.8g}  {progress.elapsed:.1f} s"
            self._show(text, "" if self._terminal else "\n")

    def finish(self, result: Result) -> None:
        seconds = result.stats.total_time
        if steps := result.stats.recovery:
            self._show(f"recovery  {', '.join(steps)}", "\n")
        self._show(f"{result.status} after {work_done(result)}, {seconds:.2f} s", "\n")

    def _show(self, text: str, end: str) -> None:
        print("\r\x1b[K" * self._terminal + text, end=end, file=self._stream, flush=True)


class Watcher:
    """Reports a solve's progress to the user's callback and, if verbose, to stderr."""

    def __init__(
        self, cost: Floats, objective: Objective, options: Options, monitor: Monitor
    ) -> None:
        self._cost, self._objective, self._monitor = cost, objective, monitor
        self._callback = options.callback
        self._line = ProgressLine(sys.stderr) if options.verbose else None
        self._users_error_state = np.geterr()
        self._shown: dict[str, Choice] = {}

    def observer(self, plan: Plan, current_x: Callable[[], Floats]) -> Observer:
        """Show the plan, and return the function that ``Monitor`` calls after each pivot."""
        self._show_plan(plan.choices())

        def point() -> tuple[Floats, float]:
            x = current_x()
            return x, self._objective.of(self._cost.dot(x))

        def observe(pivot: Pivot | None) -> object:
            monitor = self._monitor
            done, elapsed = monitor.counts.iterations, monitor.limits.elapsed()
            progress = Progress(done, monitor.method, monitor.phase, elapsed, point, pivot)
            if self._line is not None:
                self._line.update(progress)
            with np.errstate(**self._users_error_state):
                return self._callback is not None and self._callback(progress)

        return observe

    def finish(self, result: Result) -> None:
        self._show_plan(result.stats.plan)
        if self._line is not None:
            self._line.finish(result)

    def _show_plan(self, choices: dict[str, Choice]) -> None:
        """Show the whole plan the first time, and after that only a switch to an interior start."""
        start = choices.get("start")
        if self._line is not None and not self._shown:
            self._line.show_plan(choices)
        elif self._line and start and start.value == "interior" and start != self._shown["start"]:
            self._line.show_plan({"start": start})
        self._shown = self._shown | choices
