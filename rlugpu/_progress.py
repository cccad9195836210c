"""The progress line of ``verbose=True``."""

from typing import TextIO

from rlugpu._result import Progress, Result


class ProgressLine:
    """Rewrites one line on a terminal; elsewhere it logs a line each second."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._terminal = stream, stream.isatty()
        self._due = 0.0

    def update(self, progress: Progress) -> None:
        if progress.elapsed >= self._due:
            self._due = progress.elapsed + (0.1 if self._terminal else 1.0)
            self._show(
                f"{progress.method} phase {progress.phase}  pivot {progress.iteration:,}  "
                f"objective {progress.objective:.8g}  {progress.elapsed:.1f} s",
                "" if self._terminal else "\n",
            )

    def finish(self, result: Result) -> None:
        seconds = result.stats.total_time
        self._show(f"{result.status} after {result.iterations:,} pivots, {seconds:.2f} s", "\n")

    def _show(self, text: str, end: str) -> None:
        print("\r\x1b[K" * self._terminal + text, end=end, file=self._stream, flush=True)
