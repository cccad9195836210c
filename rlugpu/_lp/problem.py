"""A linear program in general form."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from rlugpu._errors import InputError
from rlugpu._lp import arrays, unrounded
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization
from rlugpu._lp.package import Objective
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu_kernels.layout import Floats

Value = TypeVar("Value")


class Problem:
    """Minimise c @ x + offset with row_lower <= A @ x <= row_upper and lower <= x <= upper.

    Omitted row bounds are infinite, and scalars broadcast. A problem holds checked copies of its
    arguments, and cannot be changed.
    """

    c: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    maximize: bool
    offset: float
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None
    name: str
    _matrix: Matrix
    _unrounded: unrounded.Unrounded = {}  # noqa: RUF012

    def __init__(
        self,
        c: Any,
        A: Any = None,
        row_lower: Any = None,
        row_upper: Any = None,
        lower: Any = 0.0,
        upper: Any = np.inf,
        maximize: bool = False,
        offset: float = 0.0,
        row_names: Iterable[object] | None = None,
        column_names: Iterable[object] | None = None,
        name: str = "",
    ) -> None:
        costs, is_checked = arrays.vector("c", c, None, finite=True), isinstance(A, Checked)
        matrix = A.matrix if is_checked else arrays.matrix("A", A, costs.size, copy=True)
        m, n = matrix.shape
        vars(self).update(
            c=costs,
            _matrix=matrix,
            row_lower=arrays.bound("row_lower", row_lower, m, -np.inf),
            row_upper=arrays.bound("row_upper", row_upper, m, np.inf),
            lower=arrays.bound("lower", lower, n, -np.inf),
            upper=arrays.bound("upper", upper, n, np.inf),
            maximize=checked_sense(maximize),
            offset=arrays.number("offset", offset),
            row_names=checked_names("row_names", row_names, m),
            column_names=checked_names("column_names", column_names, n),
            name=str(name),
        )
        if not all(map(unrounded.is_plain, (c, A, row_lower, row_upper, lower, upper, offset))):
            vars(self)["_unrounded"] = unrounded.of_arguments(
                (m, n), None if is_checked else A, c=c, offset=offset,
                row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper,
            )  # fmt: skip

    def _with(self, **fields: Any) -> "Problem":
        """A copy with other fields, which are checked already."""
        problem = object.__new__(type(self))
        vars(problem).update(vars(self), **fields)
        return problem

    @classmethod
    def _of(
        cls,
        c: Floats,
        matrix: Matrix,
        row_lower: Floats,
        row_upper: Floats,
        lower: Floats,
        upper: Floats,
    ) -> "Problem":
        """A minimisation without names, from parts that are checked already."""
        problem = object.__new__(cls)
        vars(problem).update(
            c=c, _matrix=matrix, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper,
            maximize=False, offset=0.0, row_names=None, column_names=None, name="",
        )  # fmt: skip
        return problem

    @property
    def A(self) -> Any:
        """The matrix, read-only: dense if it was given dense, else a SciPy sparse array."""
        array = self._matrix.as_array()
        if not isinstance(self._matrix, SparseMatrix):
            return _read_only(array)
        array = copy.copy(array)  # methods such as ``resize`` replace its arrays
        for name in ("data", "indices", "indptr"):
            setattr(array, name, _read_only(getattr(array, name)))
        return array

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._matrix.shape

    def _minimization(self) -> Minimization:
        cost = -self.c if self.maximize else self.c
        return Minimization(
            cost, self._matrix, self.row_lower, self.row_upper, self.lower, self.upper
        )

    def _objective(self) -> Objective:
        return Objective(self.maximize, self.offset)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Pickling and copying make arrays writable."""
        vars(self).update({name: _read_only(value) for name, value in state.items()})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Problem cannot be changed; build a new one with this {name}")

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        return f"<Problem {self.name!r}: {sense}, {self.shape[0]} rows, {self.shape[1]} columns>"


def _read_only(value: Value) -> Value:
    """A view that cannot be written through, if it is a NumPy array."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value


class Checked:
    """A matrix that ``Problem`` takes as it is, neither checked again nor copied."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix


def checked_sense(maximize: object) -> bool:
    if not isinstance(maximize, int | np.bool_):
        raise InputError(f"maximize must be True or False, not {maximize!r}")
    return bool(maximize)


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}")


def checked_names(
    argument: str, given: Iterable[object] | None, length: int
) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{argument} must be a sequence of names, not {given!r}")
    names = tuple(map(str, given))
    if len(names) != length:
        raise InputError(f"{argument} has {len(names)} entries, but {length} are needed")
    return names


def own_names(problem: Problem) -> tuple[Sequence[str], Sequence[str]]:
    """The rows' and the columns', or else R0, R1, ... and C0, C1, ..."""
    m, n = problem.shape
    rows = problem.row_names or [f"R{i}" for i in range(m)]
    return rows, problem.column_names or [f"C{j}" for j in range(n)]
