"""``--trace``: a line for each pivot, and the tableau of a small problem."""

from collections.abc import Callable, Sequence

from rlugpu._explain.tables import table
from rlugpu._formats.names import printable
from rlugpu._lp.problem import Problem, names_or_defaults
from rlugpu._lp.result import Progress, TableauView

_MOST_VARIABLES = 16  # with more, the tableau is not shown
_MOST_NAMES = 5  # in a list of entering or leaving variables


class Trace:
    """A solve's callback that writes each iteration, with the problem's names."""

    def __init__(self, problem: Problem, write: Callable[[str], object]) -> None:
        rows, columns = names_or_defaults(problem)
        self._names, self._write = [printable(name) for name in (*columns, *rows)], write

    def __call__(self, progress: Progress) -> None:
        text = f"pivot {progress.iteration}  phase {progress.phase}"
        if progress.method == "interior":
            text = f"interior iteration {progress.iteration}"
        text += f"  objective {progress.objective:.8g}"
        if (pivot := progress.pivot) is not None:
            text += f"  enters {self._listed(pivot.entering)}  leaves {self._listed(pivot.leaving)}"
            text += f"  reduced cost {pivot.reduced_cost:.6g}  step {pivot.step:.6g}"
            if len(self._names) <= _MOST_VARIABLES and (view := pivot.tableau) is not None:
                text += f"\n{self._tableau(view)}\n"
        self._write(text + "\n")

    def _listed(self, variables: Sequence[int]) -> str:
        more = ",..." * (len(variables) > _MOST_NAMES)
        return ",".join(self._names[v] for v in variables[:_MOST_NAMES]) + more

    def _tableau(self, view: TableauView) -> str:
        rows = zip(view.basic, view.body.round(12), view.values.round(12), strict=True)
        body = [(self._names[v], *row, value) for v, row, value in rows]
        costs = ("reduced cost", *view.reduced_costs.round(12), "")
        return table([("basic", *self._names, "value"), *body, costs], digits=4)
