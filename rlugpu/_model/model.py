"""``Model``: the edits, each checked before anything changes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rlugpu import _arrays
from rlugpu._backend import devices
from rlugpu._backend.cpu import CPU
from rlugpu._basis import Basis, check_shape
from rlugpu._errors import InputError
from rlugpu._matrix import Matrix
from rlugpu._matrix.density import nonzeros
from rlugpu._model.contents import Contents, Lines
from rlugpu._model.growing import GrowingVector, growing
from rlugpu._model.resolve import Resolve
from rlugpu._model.selection import Directory
from rlugpu._model.warm import WarmStart
from rlugpu._options import MAIN_METHODS, Options
from rlugpu._problem import Objective, Problem, check_problem
from rlugpu._program import BASIC, resting_status
from rlugpu._result import Result, Status
from rlugpu._run import choose_backend
from rlugpu._simplex.engine import wants_sparse
from rlugpu_kernels.layout import Floats, Integers

_FIXED_OPTIONS = {"device", "fallback", "factor", "form", "pricing", "seed", "threads"}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A model's problem and basis at one moment. It shares their memory, so it costs nothing."""

    _contents: Contents = field(repr=False)
    _objective: Objective = field(repr=False)
    _basis: Basis | None = field(repr=False)


class Model:
    """A problem that can be edited, and that keeps its basis and factor between solves.

    The options are those of ``solve``. Rows and columns are picked by index, name, mask or slice.
    """

    def __init__(self, problem: Problem, **options: Any) -> None:
        checked = _checked(Options.from_keywords(options))
        check_problem(problem)
        self._options, self._objective = replace(checked, basis=None), problem._objective()
        self._name, self._home = problem.name, problem._matrix.backend
        self._rows, self._columns = Directory("row"), Directory("column")
        self._basis: Basis | None = None  # of the first rows and columns, if some came later
        self._warm: WarmStart | None = None
        backend = choose_backend(problem._matrix, checked)
        try:
            with backend.activate():
                sparse = backend is CPU and wants_sparse(problem._matrix, checked)
                self._contents = Contents.of(problem, backend, sparse)
        except MemoryError as error:
            devices.retreat(backend, checked.device, checked.fallback, error)
            self._contents = Contents.of(problem, CPU, wants_sparse(problem._matrix, checked))
        self.basis = checked.basis

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._contents.store.shape

    @property
    def problem(self) -> Problem:
        """A copy of the problem as it now stands."""
        return self._contents.problem(self._objective, self._name, self._home)

    def solve(self, **options: Any) -> Result:
        """Solve from the last basis. ``options`` hold for this call only."""
        checked = self._options
        if options:
            Options.from_keywords(options)
            for name in sorted(_FIXED_OPTIONS & options.keys()):
                if options[name] != getattr(checked, name):
                    raise InputError(f"{name} is fixed when the model is made")
            checked = _checked(replace(checked, **options))
            if checked.basis is not None:
                self.basis = checked.basis
        contents, warm, basis = self._contents, self._warm, self._basis
        if warm and basis and not checked.verbose and self._home is CPU:
            result = warm.shortcut(contents, basis, self._objective, checked)
            if result is not None:
                self._basis = result.basis
                return result
        self._warm = None  # it is lost if the run raises
        run = Resolve(contents, self._objective, checked, self._home, basis, warm)
        result = run.result()
        if self._contents is contents:  # a callback may have edited the model
            self._basis = result.basis
            self._warm = None if result.status is Status.INTERRUPTED else run.warm
        if result.device != contents.store.backend.name:
            self._move_to_cpu()
        return result

    # Adding and deleting

    def add_rows(self, A: Any, lower: Any = None, upper: Any = None, names: Any = None) -> range:
        """Append ``lower <= A @ x <= upper``; a vector is one row. Returns the new indices."""
        old = self._contents
        m, n = old.store.shape
        count = (block := _arrays.block("A", A, n, axis=0)).shape[0]
        rows = self._new_lines(old.rows, self._rows, count, lower, upper, names)
        self._append(block, 0, old.cost, rows, old.columns)
        self._rows.note_addition(old.rows.names, rows.names)
        return range(m, m + count)

    def add_columns(
        self, c: Any, A: Any = None, lower: Any = 0.0, upper: Any = np.inf, names: Any = None
    ) -> range:
        """Append columns; ``A`` has a row for each of the model's. Returns the new indices."""
        (m, n), old = self.shape, self._contents
        c = _arrays.vector("c", c, None, finite=True)
        block = _arrays.block("A", np.zeros((m, c.size)) if A is None else A, m, axis=1)
        if block.shape[1] != c.size:
            raise InputError(f"A has {block.shape[1]} columns, but c has {c.size} entries")
        columns = self._new_lines(old.columns, self._columns, c.size, lower, upper, names)
        self._append(block, 1, old.cost.extended(self._minimized(c)), old.rows, columns)
        self._columns.note_addition(old.columns.names, columns.names)
        return range(n, n + c.size)

    def delete_rows(self, rows: Any) -> None:
        """Later rows move up."""
        m, n = self.shape
        self._keep(np.delete(np.arange(m), self._pick_rows(rows)), np.arange(n))

    def delete_columns(self, columns: Any) -> None:
        """Later columns move up."""
        m, n = self.shape
        self._keep(np.arange(m), np.delete(np.arange(n), self._pick_columns(columns)))

    # Changing

    def set_bounds(self, columns: Any, lower: Any = ..., upper: Any = ...) -> None:
        """An omitted side stays as it is; None removes it."""
        cost, store, rows, old, count = self._contents
        changed = _with_bounds(old, self._columns.select(old.names, columns), lower, upper)
        self._contents = Contents(cost, store, rows, changed, count)

    def set_row_bounds(self, rows: Any, lower: Any = ..., upper: Any = ...) -> None:
        """An omitted side stays as it is; None removes it."""
        cost, store, old, columns, count = self._contents
        changed = _with_bounds(old, self._rows.select(old.names, rows), lower, upper)
        self._contents = Contents(cost, store, changed, columns, count)

    def set_costs(self, columns: Any, c: Any) -> None:
        where = self._pick_columns(columns)
        c = self._minimized(_arrays.vector("c", c, where.size, finite=True, broadcast=True))
        self._contents = Contents(self._contents.cost.changed(where, c), *self._contents[1:])

    def set_coefficients(self, rows: Any, columns: Any, values: Any) -> None:
        """``A[rows[k], columns[k]] = values[k]``; a single row, column or value is repeated."""
        i, j = self._pick_rows(rows), self._pick_columns(columns)
        if i.size != j.size and 1 not in (i.size, j.size):
            raise InputError(f"{i.size} rows and {j.size} columns do not make pairs")
        i, j = np.broadcast_arrays(i, j)
        values = _arrays.vector("values", values, i.size, finite=True, broadcast=True)
        store = self._on_device(lambda: self._contents.store.changed(i, j, values))
        self._contents, self._warm = self._contents._replace(store=store), None

    # The basis and snapshots

    @property
    def basis(self) -> Basis | None:
        """Where the next solve starts. None, as at first, starts from scratch."""
        if (basis := self._basis) is None:
            return None
        statuses = []
        for lines, known in (
            (self._contents.columns, basis.column_status),
            (self._contents.rows, np.r_[basis.row_status, np.full(self.shape[0], BASIC)]),
        ):
            lower, upper = lines.lower.values, lines.upper.values
            wanted = resting_status(lower, upper)
            wanted[: known.size] = known[: wanted.size]
            statuses.append(resting_status(lower, upper, wanted))
        return Basis(*statuses)

    @basis.setter
    def basis(self, basis: Basis | None) -> None:
        if basis is not None:
            check_shape(basis, self.shape)
        if basis != self._basis:
            self._basis, self._warm = basis, None

    def snapshot(self) -> Snapshot:
        """The problem and the basis, to ``restore`` any number of times."""
        return Snapshot(self._contents, self._objective, self._basis)

    def restore(self, snapshot: Snapshot) -> None:
        if not isinstance(snapshot, Snapshot) or snapshot._objective is not self._objective:
            raise InputError("restore needs a snapshot of this model, or of one copied from it")
        contents, basis = snapshot._contents, snapshot._basis
        warm, self._warm = self._warm, None
        if warm is None or basis is None or contents.store is not self._contents.store:
            warm = None
        elif basis != self._basis:
            warm.return_to(basis)
        self._contents, self._basis, self._warm = contents, basis, warm

    def copy(self) -> "Model":
        """An independent model with the same problem, options and basis."""
        twin = object.__new__(Model)
        vars(twin).update(
            vars(self), _rows=Directory("row"), _columns=Directory("column"), _warm=None
        )
        return twin

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> "Model":
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        contents = self._contents
        return {
            "version": 1,
            "problem": contents.problem(self._objective, self._name, CPU),
            "options": vars(self._options) | {"basis": self.basis},
            "names": [lines.names.values.tolist() for lines in (contents.rows, contents.columns)],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Model.__init__(self, state["problem"], **state["options"])
        for lines, names in zip(self._contents[2:4], state["names"], strict=True):
            lines.names.values[:] = names  # those without a name stay so

    def __repr__(self) -> str:
        return f"<Model {self._name!r}: {self.shape[0]} rows, {self.shape[1]} columns>"

    # What the edits share

    def _minimized(self, c: Floats) -> Floats:
        return -c if self._objective.maximize else c

    def _pick_rows(self, which: Any) -> Integers:
        return self._rows.select(self._contents.rows.names, which)

    def _pick_columns(self, which: Any) -> Integers:
        return self._columns.select(self._contents.columns.names, which)

    def _new_lines(
        self, lines: Lines, directory: Directory, count: int, lower: Any, upper: Any, names: Any
    ) -> Lines:
        return lines.extended(
            _arrays.bound("lower", lower, count, -np.inf),
            _arrays.bound("upper", upper, count, np.inf),
            directory.new_names(lines.names, names, count),
        )

    def _append(
        self, block: Matrix, axis: int, cost: GrowingVector, rows: Lines, columns: Lines
    ) -> None:
        if block.shape[axis] == 0:
            return
        flexible = self._options.factor == "auto" and self._options.form == "reduced"
        total = self._contents.nonzeros + nonzeros(block)
        store = self._on_device(lambda: self._contents.store_with(block, axis, total, flexible))
        if type(store) is not type(self._contents.store):
            self._warm = None
        self._contents = Contents(cost, store, rows, columns, total)

    def _keep(self, rows: Integers, columns: Integers) -> None:
        if (rows.size, columns.size) == self.shape:
            return
        contents = self._on_device(lambda: self._contents.taken(rows, columns))
        before, basis, warm, self._warm = self._contents, self.basis, self._warm, None
        kept = basis and Basis(basis.column_status[columns], basis.row_status[rows])
        self._contents, self._basis = contents, kept
        if warm and basis and kept and _dimensions(kept) == _dimensions(basis):
            try:
                with contents.store.backend.activate():
                    warm.keep(before, contents, rows, columns)
                self._warm = warm
            except MemoryError:
                pass  # the next solve starts from the basis alone

    def _on_device(self, work: Callable[[], Any]) -> Any:
        backend = self._contents.store.backend
        if backend is not CPU:
            try:
                with backend.activate():
                    return work()
            except MemoryError as error:
                devices.retreat(backend, self._options.device, self._options.fallback, error)
            self._move_to_cpu()
        return work()

    def _move_to_cpu(self) -> None:
        store = growing(self._contents.store.matrix, CPU, sparse=False)
        self._contents, self._warm, self._home = self._contents._replace(store=store), None, CPU


def _checked(options: Options) -> Options:
    if options.method not in MAIN_METHODS:
        raise InputError(f"a Model's method is 'auto', 'dual' or 'primal', not {options.method!r}")
    return options.consistent()


def _dimensions(basis: Basis) -> tuple[int, int]:
    return basis.tight_rows.size, basis.basic_columns.size


def _with_bounds(lines: Lines, where: Integers, lower: Any, upper: Any) -> Lines:
    least, most, names = lines
    if lower is not ...:
        least = least.changed(where, _arrays.bound("lower", lower, where.size, -np.inf))
    if upper is not ...:
        most = most.changed(where, _arrays.bound("upper", upper, where.size, np.inf))
    return Lines(least, most, names)
