"""Writing free MPS. Short names fall in the columns of fixed MPS too."""

import math
from collections.abc import Iterator
from decimal import Context, Decimal

from rlugpu._errors import InputError
from rlugpu._formats import notes
from rlugpu._formats.decimals import Number
from rlugpu._formats.mps_records import KEYWORDS
from rlugpu._formats.names import repair_by, safe_names, unused
from rlugpu._formats.written_numbers import WrittenNumbers, number
from rlugpu._lp.arrays import INFINITE_BOUND
from rlugpu._lp.problem import Problem

repair = repair_by(r"\s", rf"""[*$]|['"]*marker['"]*$|({"|".join(KEYWORDS)})$""")


def _shortened(name: str) -> str:
    """Cut a name to 95 bytes: Clp crashes on a name of 160, and SoPlex stops at a line of 256."""
    return name if len(name) < 24 else name.encode()[:95].decode(errors="ignore")


def record(kind: str, first: str, second: str = "", value: str = "") -> str:
    return f" {kind:2} {first:8}  {second:8}  {value}".rstrip()


def mps_lines(problem: Problem, numbers: WrittenNumbers) -> Iterator[str]:
    rows, columns = safe_names(problem, repair, "MPS")
    taken = {*rows, *columns}
    if any(_shortened(name) != name for name in taken):
        rows, columns, aliases = notes.aliased(rows, columns, _shortened)
        yield from (f"* {note}" for note in aliases)
    objective, rhs, ranges, bounds = (unused(name, taken) for name in ("obj", "B", "RNG", "BND"))
    sides = list(map(_side, rows, numbers.row_lower, numbers.row_upper))
    one = unused("constant", taken) if numbers.offset else None
    yield from [f"* {notes.CONSTANT} {one}"] if one else []
    yield from [f"* {notes.FREE_ROWS}"] * any(kind == "N" for kind, _, _ in sides)
    yield f"NAME          {problem.name and repair(problem.name)}".rstrip()
    yield from ("OBJSENSE", "    MAX") * problem.maximize
    yield from ("ROWS", record("N", objective))
    yield from (record(kind, name) for name, (kind, _, _) in zip(rows, sides, strict=True))
    yield "COLUMNS"
    by_column = zip(columns, numbers.c, numbers.matrix_lines(by_column=True), strict=True)
    for name, cost, (indices, entries) in by_column:
        if cost or not entries:
            yield record("", name, objective, number(cost))
        for i, entry in zip(indices, entries, strict=True):
            yield record("", name, rows[i], number(entry))
    yield from [record("", one, objective, number(numbers.offset))] if one else []
    yield "RHS"
    yield from (record("", rhs, r, number(s[1])) for r, s in zip(rows, sides, strict=True) if s[1])
    if widths := [record("", ranges, r, s[2]) for r, s in zip(rows, sides, strict=True) if s[2]]:
        yield from ("RANGES", *widths)
    yield "BOUNDS"
    for name, lower, upper in zip(columns, numbers.lower, numbers.upper, strict=True):
        yield from (record(kind, bounds, name, value) for kind, value in _bounds(lower, upper))
    yield from [record("FX", bounds, one, "1")] if one else []
    yield "ENDATA"


def _side(name: str, lower: Number, upper: Number) -> tuple[str, Number, str]:
    """A row's type, right-hand side and range."""
    if lower > upper:
        raise InputError(f"MPS cannot hold row {name!r}, whose bounds cross; the LP format can")
    if (lower, upper) == (-math.inf, math.inf):
        return "N", 0.0, ""
    if upper == math.inf or lower == -math.inf:
        return ("G", lower, "") if upper == math.inf else ("L", upper, "")
    if lower == upper:
        return "E", lower, ""
    if (width := upper - lower) >= INFINITE_BOUND:
        raise InputError(f"MPS cannot hold row {name!r}, whose range is 1e20 or more; LP can")
    if lower + width == upper:
        return "G", lower, number(width)
    if upper - width == lower:
        return "L", upper, number(width)
    # No float width gives the other bound exactly, so write extra digits (see ``LONG_NUMBER``).
    side = lower if math.fabs(lower) < math.fabs(upper) else upper
    exact = Context(prec=40).subtract(Decimal(float(upper)), Decimal(float(lower)))
    return "G" if side == lower else "L", side, f"{exact:.22e}"


def _bounds(lower: Number, upper: Number) -> Iterator[tuple[str, str]]:
    if lower == upper:
        yield "FX", number(lower)
        return
    if lower == -math.inf:
        yield "FR" if upper == math.inf else "MI", ""
    elif lower != 0 or upper < 0:
        yield "LO", number(lower)
    if upper < math.inf:
        yield "UP", number(upper)
