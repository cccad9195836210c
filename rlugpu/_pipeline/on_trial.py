"""Showing the simplex's progress to the plan's ``Trial``, and stopping it if it loses."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from rlugpu._plan.trial import Sample, Trial
from rlugpu._simplex.feasibility import count_infeasibilities
from rlugpu._simplex.monitor import Monitor, Stop
from rlugpu._simplex.tableau import Tableau
from rlugpu._values.result import Status


@contextmanager
def on_trial(trial: Trial, tableau: Tableau, monitor: Monitor) -> Iterator[None]:
    def review() -> None:
        if trial.note(Sample(monitor.iterations, tableau.factor.p, tableau.last_pivot_work())):
            trial.weigh(count_infeasibilities(tableau))
        if trial.verdict is not None:
            raise Stop(Status.INTERRUPTED)
        monitor.review_at = trial.next_sample()

    monitor.review, monitor.review_at = review, trial.next_sample()
    try:
        yield
    finally:
        monitor.review, monitor.review_at = None, math.inf
