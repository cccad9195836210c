"""The keywords of ``solve``, checked."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Literal, SupportsInt, TypedDict, get_args

from rlugpu._errors import InputError, InputTypeError
from rlugpu._lp.arrays import VectorLike, vector
from rlugpu._lp.basis import Basis
from rlugpu._lp.rationals import Unchecked
from rlugpu._lp.result import Progress
from rlugpu_kernels.layout import Integers

MainMethod = Literal["auto", "dual", "primal"]
TextbookMethod = Literal["naive", "tableau", "revised"]
Method = Literal[MainMethod, TextbookMethod, "ps", "ips", "mmcc", "dca", "gdl"]
FactorName = Literal["auto", "lu", "eta", "inverse", "sparse"]
Form = Literal["reduced", "column", "row"]
TextbookRule = Literal["dantzig", "bland", "partial"]
Pricing = Literal["auto", "steepest_edge", "positive_edge", TextbookRule]
StartName = Literal["auto", "slack", "crash", "interior"]
Switch = bool | Literal["auto"]
# Given the indices of the free variables, it returns some of them, or a boolean mask over them.
SubspaceRule = Callable[[Integers], Iterable[SupportsInt]]
_Rule = tuple[Callable[[Unchecked], bool], str]  # a test of an option, and what it expects in words

MAIN_METHODS, TEXTBOOK_METHODS = get_args(MainMethod), get_args(TextbookMethod)
_TEXTBOOK_RULES = get_args(TextbookRule)
CHOICES = {
    "method": get_args(Method),
    "factor": get_args(FactorName),
    "form": get_args(Form),
    "pricing": get_args(Pricing),
    "start": get_args(StartName),
}
DEFAULT_TOLERANCE = 1e-7
TOLERANCE_RANGE = (1e-11, 1e-2)


class TuningOptions(TypedDict, total=False):
    """All the options but ``method`` and ``callback``, which ``linprog`` defines as SciPy does."""

    device: str
    fallback: bool
    factor: FactorName
    form: Form
    pricing: Pricing
    presolve: Switch
    dualize: Switch
    sifting: Switch
    basis: Basis | None
    start: StartName | VectorLike | None
    time_limit: float | None
    iteration_limit: int | None
    primal_tolerance: float
    dual_tolerance: float
    threads: int | None
    verbose: bool
    seed: int
    exact: bool
    subspace: SubspaceRule | None


class SolveOptions(TuningOptions, total=False):
    """The keywords of ``solve``, ``Model`` and the rest, with their types. See docs/api.md."""

    method: Method
    callback: Callable[[Progress], object] | None


@dataclass(frozen=True)
class Options:
    """``SolveOptions`` once they are checked, with the defaults."""

    device: str = "auto"
    fallback: bool = True
    method: str = "auto"
    factor: str = "auto"
    form: str = "reduced"
    pricing: str = "auto"
    presolve: bool | str = "auto"
    dualize: bool | str = "auto"
    sifting: bool | str = "auto"
    basis: Basis | None = None
    time_limit: float | None = None
    iteration_limit: int | None = None
    primal_tolerance: float = DEFAULT_TOLERANCE
    dual_tolerance: float = DEFAULT_TOLERANCE
    threads: int | None = None
    callback: Callable[[Progress], object] | None = None
    verbose: bool = False
    seed: int = 0
    subspace: SubspaceRule | None = None
    start: Unchecked = "auto"  # a name, or a point, which ``for_columns`` checks
    exact: bool = False

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Unchecked]) -> "Options":
        if not keywords:
            return DEFAULTS
        for name in sorted(keywords.keys() - _NAMES):
            close = difflib.get_close_matches(name, _NAMES, n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise InputTypeError(f"unknown option {name!r}{hint}")
        for name, value in keywords.items():
            valid, expected = _RULES[name]
            if not valid(value):
                raise InputError(f"{name} must be {expected}, not {value!r}")
        return cls(**keywords)

    @property
    def forces_dualizing(self) -> bool:
        return self.dualize not in ("auto", False)

    @property
    def start_kind(self) -> str:
        """The start's name, or "point"."""
        start = self.start
        return start if isinstance(start, str) else "auto" if start is None else "point"

    def for_columns(self, n: int) -> "Options":
        """These options, with any starting point checked against ``n`` columns and copied."""
        if self.start_kind != "point":
            return self
        return replace(self, start=vector("start", self.start, n, finite=True))

    def consistent(self) -> "Options":
        """These options, or InputError if two clash. Positive Edge selects the primal method."""
        if self is DEFAULTS:
            return self
        method, main = self.method, self.method in MAIN_METHODS
        may_be_primal = main and method != "dual"
        if self.basis is not None and self.start_kind == "point":
            raise InputError("give a basis or a point to start from, not both")
        for name, other, clash in (
            ("start", "method", self.start_kind == "interior" and not main),
            ("factor", "form", self.factor == "sparse" and self.form != "reduced"),
            ("factor", "method", self.factor == "sparse" and not main),
            ("form", "method", self.form != "reduced" and not main),
            ("pricing", "method", self.pricing in _TEXTBOOK_RULES and main),
            ("pricing", "method", self.pricing == "steepest_edge" and not main),
            ("pricing", "method", self.pricing == "positive_edge" and not may_be_primal),
            ("subspace", "method", self.subspace is not None and method != "gdl"),
        ):
            if clash:
                own, theirs = getattr(self, name), getattr(self, other)
                raise InputError(f"{name}={own!r} does not go with {other}={theirs!r}")
        return replace(self, method="primal") if self.pricing == "positive_edge" else self


def _one_of(*allowed: object) -> _Rule:
    words = ", ".join(map(repr, allowed))
    return lambda value: getattr(value, "ndim", 0) == 0 and value in allowed, f"one of {words}"


def _between(value: Unchecked, kind: type, least: float, most: float = math.inf) -> bool:
    is_number = isinstance(value, kind) and not isinstance(value, bool)
    return is_number and least <= value <= most


DEFAULTS = Options()
_NAMES = {field.name for field in fields(Options)}
_TOLERANCE = (lambda v: _between(v, Real, *TOLERANCE_RANGE), "between 1e-11 and 1e-2")
_RULES: dict[str, _Rule] = {
    **{name: _one_of(*allowed) for name, allowed in CHOICES.items()},
    **dict.fromkeys(("fallback", "verbose", "exact"), _one_of(True, False)),
    **dict.fromkeys(("presolve", "dualize", "sifting"), _one_of("auto", True, False)),
    "device": (
        lambda v: isinstance(v, str) and bool(re.fullmatch(r"auto|cpu|cuda(:[0-9]{1,4})?", v)),
        "'auto', 'cpu', 'cuda' or 'cuda:N'",
    ),
    "start": (
        lambda v: (
            v in CHOICES["start"] if isinstance(v, str) else v is None or hasattr(v, "__len__")
        ),
        f"one of {', '.join(map(repr, CHOICES['start']))}, or a value for each column",
    ),
    "basis": (lambda v: v is None or isinstance(v, Basis), "a Basis"),
    "time_limit": (lambda v: v is None or _between(v, Real, 0), "a number of seconds, at least 0"),
    "iteration_limit": (lambda v: v is None or _between(v, Integral, 0), "an integer, at least 0"),
    "threads": (lambda v: v is None or _between(v, Integral, 1), "an integer, at least 1"),
    "primal_tolerance": _TOLERANCE,
    "dual_tolerance": _TOLERANCE,
    **dict.fromkeys(("callback", "subspace"), (lambda v: v is None or callable(v), "callable")),
    "seed": (lambda v: _between(v, Integral, 0), "an integer, at least 0"),
}
