"""``Model``: the edits, each checked before anything changes."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import attrgetter
from types import EllipsisType
from typing import TypedDict, TypeGuard, TypeVar, Unpack

import numpy as np

from rlugpu._backend import devices, lazy_scipy
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._backend.memory import check_room_for_vectors
from rlugpu._certify.diagnosis import with_diagnosis
from rlugpu._errors import InputError
from rlugpu._lp import arrays, unrounded
from rlugpu._lp.arrays import MatrixLike, VectorLike
from rlugpu._lp.basis import Basis, check_shape
from rlugpu._lp.density import nonzeros
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import BASIC, nonbasic_status
from rlugpu._lp.options import MAIN_METHODS, Options, SolveOptions
from rlugpu._lp.package import Objective
from rlugpu._lp.plan import Plan
from rlugpu._lp.problem import Problem, check_problem
from rlugpu._lp.result import Result, Status
from rlugpu._lp.unrounded import Journal
from rlugpu._model.data import Lines, ModelData
from rlugpu._model.growing import GrowingVector, growing
from rlugpu._model.resolve import Kept, resolve
from rlugpu._model.selection import Directory, NewNames, Selection
from rlugpu._model.small_start import SmallStart, solve_small
from rlugpu._model.warm import WarmStart
from rlugpu._solver import device_rules
from rlugpu._solver.job import Job
from rlugpu._solver.report import report
from rlugpu._solver.rules import choose_storage, plan_pivots
from rlugpu_kernels.layout import Floats, Integers

FIXED_OPTIONS = {"device", "fallback", "factor", "form", "pricing", "seed", "threads"}
# The warm start was built under these options, and is dropped when a call changes them.
_reformulation = attrgetter("presolve", "dualize", "sifting")
_BYTES_PER_ROW_OR_COLUMN = 100  # for its name, and for what a solve needs
Bound = VectorLike | None  # None, alone or as an entry, means no bound
NewBound = Bound | EllipsisType  # ``...`` keeps the present bound
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A model's problem and basis at one moment. It shares their memory, so it costs nothing."""

    _contents: ModelData = field(repr=False)
    _objective: Objective = field(repr=False)
    _basis: Basis | None = field(repr=False)
    # A pickle holds a dictionary, or None if it is older.
    _unrounded: Journal | unrounded.Unrounded | None = field(default=None, repr=False)
    _lineage: bytes | None = field(default=None, repr=False)


class _Pickled(TypedDict):
    version: int
    lineage: bytes | None  # absent from older pickles
    problem: Problem
    options: SolveOptions
    names: list[list[str | None]]


class Model:
    """A problem that can be edited, and that keeps its basis and factor between solves.

    The options are those of ``solve``. Rows and columns are picked by index, name, mask or slice.
    """

    def __init__(self, problem: Problem, **options: Unpack[SolveOptions]) -> None:
        checked = _checked(Options.from_keywords(options))
        check_problem(problem)
        check_room_for_vectors(problem.shape, _BYTES_PER_ROW_OR_COLUMN, "a model")
        self._options = replace(checked, basis=None).for_columns(problem.shape[1])
        self._objective, self._unrounded = problem._objective(), Journal(problem._unrounded)
        self._name, self._home = problem.name, problem._matrix.backend
        self._rows, self._columns = Directory("row"), Directory("column")
        self._basis: Basis | None = None  # it omits rows and columns added since
        self._warm: WarmStart | SmallStart | None = None
        self._last_options = self._options
        # A random ID that copies and pickles share, so that they accept each other's snapshots.
        self._lineage: bytes | None = os.urandom(16)
        self._presolve_pays, self._plan = True, _plan_device(problem, checked)
        # The matrix stays where it is, for presolve, until a solve wants it on the device.
        store_on = CPU if self._plan.backend is CPU else self._home
        with store_on.activate():
            sparse = choose_storage(problem._matrix, store_on, checked).value == "sparse"
            self._data = ModelData.of(problem, store_on, sparse)
        self.basis = checked.basis

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._data.store.shape

    @property
    def problem(self) -> Problem:
        """A copy of the problem as it now stands."""
        return self._problem(self._home)

    def solve(self, **options: Unpack[SolveOptions]) -> Result:
        """Solve from the last basis. ``options`` hold for this call only."""
        checked = self._options
        if options or checked.start_kind == "point":
            checked = self._take_options(options)
        if not checked.exact:
            return self._solve(checked)
        from rlugpu._solver.exact_solve import solve_exactly

        result = solve_exactly(self.problem, checked, lambda: self._solve(checked))
        if result.exact is not None and result.x.size + result.row_values.size == sum(self.shape):
            self.basis = result.basis  # unless a callback has added rows or columns
        return result

    def _solve(self, checked: Options) -> Result:
        if checked is not self._last_options:
            if _reformulation(checked) != _reformulation(self._last_options):
                self._warm, self._presolve_pays = None, True
            self._last_options = checked
        data, warm, basis = self._data, self._warm_start(), self._basis
        is_small = basis is None and device_rules.takes_short_path(data.store.matrix, checked)
        if is_small and (small := solve_small(data, self._objective, checked)):
            self._basis, self._warm = small[0].basis, small[1]
            return small[0]
        if warm and basis and not checked.verbose and self._home is CPU:
            result = warm.shortcut(data, basis, self._objective, checked)
            if result is not None:
                self._basis = result.basis
                return result
        self._warm = None  # a solve that raises loses the warm start
        job = Job.of(data.lp(), checked, basis, self._objective)
        kept = Kept(data, warm, self._presolve_pays)
        job, outcome, kept = resolve(job, self._plan, kept, self._home)
        fell_back = outcome.plan.backend is not self._plan.backend
        result = report(job, outcome, CPU if fell_back else self._home)
        if self._data is data:  # else a callback has edited the model
            self._basis, (self._data, self._warm, self._presolve_pays) = result.basis, kept
        if fell_back:
            self._move_to_cpu()
        if result.status is Status.NUMERICAL_ERROR:
            return with_diagnosis(result, data.problem(self._objective, self._name, CPU))
        return result

    # Adding and deleting

    def add_rows(
        self, A: MatrixLike, lower: Bound = None, upper: Bound = None, names: NewNames = None
    ) -> range:
        """Append ``lower <= A @ x <= upper``; a vector is one row. Returns the new indices."""
        old = self._data
        m, n = old.store.shape
        if names is None and (data := old.with_plain_row(A, lower, upper)):
            self._data = data
            self._rows.note_addition(old.rows.names, data.rows.names)
            self._note_bounds("row_", range(m, m + 1), lower, upper)
            return range(m, m + 1)
        count = (block := arrays.block("A", A, n, axis=0)).shape[0]
        rows = _extended(old.rows, self._rows, count, lower, upper, names)
        self._append(block, 0, old.cost, rows, old.columns)
        self._rows.note_addition(old.rows.names, rows.names)
        added = range(m, m + count)
        self._unrounded = self._unrounded.with_block(added, range(n), A)
        self._note_bounds("row_", added, lower, upper)
        return added

    def add_columns(
        self, c: VectorLike, A: MatrixLike | None = None,
        lower: Bound = 0.0, upper: Bound = np.inf, names: NewNames = None,
    ) -> range:  # fmt: skip
        """Append columns; ``A`` has a row for each of the model's. Returns the new indices."""
        (m, n), old = self.shape, self._data
        costs = arrays.vector("c", c, None, finite=True)
        block = arrays.block("A", _zeros(m, costs.size) if A is None else A, m, axis=1)
        if block.shape[1] != costs.size:
            raise InputError(f"A has {block.shape[1]} columns, but c has {costs.size} entries")
        columns = _extended(old.columns, self._columns, costs.size, lower, upper, names)
        cost = old.cost.extended(-costs if self._objective.maximize else costs)
        self._append(block, 1, cost, old.rows, columns)
        self._columns.note_addition(old.columns.names, columns.names)
        added = range(n, n + costs.size)
        self._unrounded = self._unrounded.with_block(range(m), added, A)
        self._unrounded = self._unrounded.with_vector("c", added, c)
        self._note_bounds("", added, lower, upper)
        return added

    def delete_rows(self, rows: Selection) -> None:
        """Delete these rows. Later rows move up."""
        m, n = self.shape
        self._keep(np.delete(np.arange(m), self._pick_rows(rows)), np.arange(n))

    def delete_columns(self, columns: Selection) -> None:
        """Delete these columns. Later columns move up."""
        m, n = self.shape
        self._keep(np.arange(m), np.delete(np.arange(n), self._pick_columns(columns)))

    # Changing

    def set_bounds(self, columns: Selection, lower: NewBound = ..., upper: NewBound = ...) -> None:
        """Change columns' bounds. An omitted side stays as it is; None removes it."""
        cost, store, rows, old, count = self._data
        where = self._columns.select(old.names, columns)
        self._data = ModelData(cost, store, rows, _with_bounds(old, where, lower, upper), count)
        self._note_bounds("", where, lower, upper)

    def set_row_bounds(self, rows: Selection, lower: NewBound = ..., upper: NewBound = ...) -> None:
        """Change rows' bounds. An omitted side stays as it is; None removes it."""
        cost, store, old, columns, count = self._data
        where = self._rows.select(old.names, rows)
        self._data = ModelData(cost, store, _with_bounds(old, where, lower, upper), columns, count)
        self._note_bounds("row_", where, lower, upper)

    def set_costs(self, columns: Selection, c: VectorLike) -> None:
        """Change columns' objective coefficients; a single value is repeated."""
        where = self._pick_columns(columns)
        if _is_plain_number(c):
            costs: Floats | float = c
        else:
            costs = arrays.vector("c", c, where.size, finite=True, broadcast=True)
        cost = self._data.cost.changed(where, -costs if self._objective.maximize else costs)
        self._data = ModelData(cost, *self._data[1:])
        self._unrounded = self._unrounded.with_vector("c", where, c)

    def set_coefficients(self, rows: Selection, columns: Selection, values: VectorLike) -> None:
        """``A[rows[k], columns[k]] = values[k]``; a single row, column or value is repeated."""
        i, j = self._pick_rows(rows), self._pick_columns(columns)
        if i.size != j.size and 1 not in (i.size, j.size):
            raise InputError(f"{i.size} rows and {j.size} columns do not make pairs")
        i, j = np.broadcast_arrays(i, j)
        entries = arrays.vector("values", values, i.size, finite=True, broadcast=True)
        store = self._on_device(lambda: self._data.store.changed(i, j, entries))
        self._data, self._warm = self._data._replace(store=store), None
        self._unrounded = self._unrounded.with_entries(i, j, values)

    # The basis and snapshots

    @property
    def basis(self) -> Basis | None:
        """Where the next solve starts. None, as at first, starts from scratch."""
        if (basis := self._basis) is None:
            return None
        columns, rows, statuses = self._data.columns, self._data.rows, []
        row_status = np.r_[basis.row_status, np.full(self.shape[0], BASIC)]  # new rows are basic
        for lines, known in ((columns, basis.column_status), (rows, row_status)):
            lower, upper = lines.lower.values, lines.upper.values
            wanted = nonbasic_status(lower, upper)
            wanted[: known.size] = known[: wanted.size]
            statuses.append(nonbasic_status(lower, upper, wanted))
        return Basis(*statuses)

    @basis.setter
    def basis(self, basis: Basis | None) -> None:
        if basis is not None:
            check_shape(basis, self.shape)
        if basis != self._basis:
            self._basis, self._warm = basis, None

    def snapshot(self) -> Snapshot:
        """The problem and the basis, to ``restore`` any number of times."""
        return Snapshot(self._data, self._objective, self._basis, self._unrounded, self._lineage)

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot of this model, or of a copy or a pickle of it."""
        if not isinstance(snapshot, Snapshot) or not self._is_own(snapshot):
            raise InputError("restore needs a snapshot of this model, or of one copied from it")
        data, basis = snapshot._contents, snapshot._basis
        warm, self._warm = self._warm_start(), None
        if warm is None or basis is None or data.store is not self._data.store:
            warm = None
        elif basis != self._basis:
            warm.return_to(basis)
        self._data, self._basis, self._warm = data, basis, warm
        numbers = snapshot._unrounded
        self._unrounded = numbers if isinstance(numbers, Journal) else Journal(numbers or {})

    def copy(self) -> "Model":
        """An independent model with the same problem, options and basis."""
        clone = object.__new__(Model)
        vars(clone).update(vars(self), _warm=None)
        clone._rows, clone._columns = Directory("row"), Directory("column")
        return clone

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> "Model":
        return self.copy()

    def __getstate__(self) -> dict[str, object]:
        data, options = self._data, self._options
        if self._basis is not None and options.start_kind == "point":
            options = replace(options, start="auto")
        return {
            "version": 1,
            "lineage": self._lineage,
            "problem": self._problem(CPU),
            "options": vars(options) | {"basis": self.basis},
            "names": [lines.names.values.tolist() for lines in (data.rows, data.columns)],
        }

    def __setstate__(self, state: _Pickled) -> None:
        Model.__init__(self, state["problem"], **state["options"])
        self._lineage = state.get("lineage")
        for lines, names in zip(self._data[2:4], state["names"], strict=True):
            lines.names.values[:] = names  # unnamed rows and columns stay unnamed

    def __repr__(self) -> str:
        return f"<Model {self._name!r}: {self.shape[0]} rows, {self.shape[1]} columns>"

    # What the edits share

    def _take_options(self, options: SolveOptions) -> Options:
        """Merge one call's options with the model's.

        The call's ``basis`` or ``start`` replaces the model's. A starting point is used only once.
        """
        Options.from_keywords(options)
        own = later = self._options
        for name in sorted(FIXED_OPTIONS & options.keys()):
            if dict(options)[name] != getattr(own, name):
                raise InputError(f"{name} is fixed when the model is made")
        if own.start_kind == "point":
            later = replace(own, start="auto")
            own = later if options.get("basis") or self._basis else own
        checked = _checked(replace(own, **options)).for_columns(self.shape[1])
        if checked.basis is not None or ("start" in options and checked.start_kind != "auto"):
            self.basis = checked.basis
        self._options = later
        return checked

    def _is_own(self, snapshot: Snapshot) -> bool:
        """Whether the lineage (which older pickles lack), the sense and the offset all match."""
        lineages = {self._lineage, snapshot._lineage} - {None}
        return len(lineages) <= 1 and snapshot._objective == self._objective

    def _problem(self, home: Backend) -> Problem:
        problem = self._data.problem(self._objective, self._name, home)
        return problem._with(_unrounded=self._unrounded.merged())

    def _note_bounds(self, prefix: str, at: unrounded.Places, lower: object, upper: object) -> None:
        """Record the new bounds that float64 cannot hold, for ``exact=True``."""
        if self._unrounded or not (unrounded.is_plain(lower) and unrounded.is_plain(upper)):
            for side, given in (("lower", lower), ("upper", upper)):
                self._unrounded = self._unrounded.with_vector(prefix + side, at, given)

    def _warm_start(self) -> WarmStart | None:
        if isinstance(self._warm, SmallStart):
            self._warm = self._warm.load(self._plan, self._options)
        return self._warm

    def _pick_rows(self, which: Selection) -> Integers:
        return self._rows.select(self._data.rows.names, which)

    def _pick_columns(self, which: Selection) -> Integers:
        return self._columns.select(self._data.columns.names, which)

    def _append(
        self, block: Matrix, axis: int, cost: GrowingVector, rows: Lines, columns: Lines
    ) -> None:
        if block.shape[axis] == 0:
            return
        flexible = self._options.factor == "auto" and self._options.form == "reduced"
        total = self._data.nonzeros + nonzeros(block)
        store = self._on_device(lambda: self._data.store_with(block, axis, total, flexible))
        if type(store) is not type(self._data.store):
            self._warm = None
        self._data = ModelData(cost, store, rows, columns, total)

    def _keep(self, rows: Integers, columns: Integers) -> None:
        if (rows.size, columns.size) == self.shape:
            return
        data = self._on_device(lambda: self._data.taken(rows, columns))
        before, basis, warm, self._warm = self._data, self.basis, self._warm_start(), None
        kept = basis and Basis(basis.column_status[columns], basis.row_status[rows])
        self._data, self._basis = data, kept
        self._unrounded = self._unrounded.keeping(rows, columns)
        if warm and not warm.is_reduced and basis and kept and _b_shape(kept) == _b_shape(basis):
            try:
                with data.store.backend.activate():
                    warm.keep(before, basis, data, rows, columns)
                self._warm = warm
            except MemoryError:
                pass  # the next solve starts from the basis alone

    def _on_device(self, work: Callable[[], Value]) -> Value:
        """Do the work on the matrix's device, or on the CPU if the GPU runs out of memory."""
        backend = self._data.store.backend
        if backend is not CPU:
            try:
                with backend.activate():
                    return work()
            except MemoryError as error:
                devices.fall_back_on_memory_error(
                    backend, self._options.device, self._options.fallback, error
                )
            self._move_to_cpu()
        return work()

    def _move_to_cpu(self) -> None:
        """Move the model to the CPU permanently, once the GPU has run out of memory."""
        if self._data.store.backend is not CPU:
            store = growing(self._data.store.matrix, CPU, sparse=False)
            self._data = self._data._replace(store=store)
        self._plan = device_rules.after_running_out(self._plan.backend)
        self._warm, self._home = None, CPU


def _checked(options: Options) -> Options:
    if options.method not in MAIN_METHODS:
        raise InputError(f"a Model's method is 'auto', 'dual' or 'primal', not {options.method!r}")
    return options.consistent()


def _plan_device(problem: Problem, options: Options) -> Plan:
    """Choose the model's permanent device, by the unpresolved problem, which takes the edits."""
    plan = device_rules.plan_device(problem._matrix.backend, options)
    if not device_rules.may_move_to_a_gpu(plan, problem.shape, options):
        return plan
    lp = problem._minimization()
    pivoting = plan_pivots(plan, lp, options, options.basis is not None)
    faster = device_rules.plan_faster_device(pivoting, lp, options)
    return plan._replace(backend=faster.backend, device=faster.device)


def _zeros(m: int, n: int) -> MatrixLike:
    """A zero matrix, which is sparse if a dense one would be large."""
    return np.zeros((m, n)) if m * n < 1 << 20 else lazy_scipy.sparse.csc_array((m, n))


def _b_shape(basis: Basis) -> tuple[int, int]:
    return basis.tight_rows.size, basis.basic_columns.size


def _is_plain_number(given: object) -> TypeGuard[float]:
    """Whether this float can skip conversion to an array, which would dominate a small edit."""
    return isinstance(given, float) and -arrays.INFINITE_BOUND < given < arrays.INFINITE_BOUND


def _new_bounds(name: str, given: Bound, count: int, none: float) -> Floats | float:
    return given if _is_plain_number(given) else arrays.bound(name, given, count, none)


def _extended(
    lines: Lines, directory: Directory, count: int, lower: Bound, upper: Bound, names: NewNames
) -> Lines:
    least = arrays.bound("lower", lower, count, -np.inf)
    most = arrays.bound("upper", upper, count, np.inf)
    return lines.extended(least, most, directory.new_names(lines.names, names, count))


def _with_bounds(lines: Lines, where: Integers, lower: NewBound, upper: NewBound) -> Lines:
    least, most, names = lines
    if lower is not ...:
        least = least.changed(where, _new_bounds("lower", lower, where.size, -np.inf))
    if upper is not ...:
        most = most.changed(where, _new_bounds("upper", upper, where.size, np.inf))
    return Lines(least, most, names)
