"""Repairing names for a format, so that they are distinct and none can be read as syntax."""

import re
import warnings
from collections.abc import Callable, Container, Iterable

from rlugpu._errors import FormatWarning
from rlugpu._lp.problem import Problem, names_or_defaults

Repair = Callable[[str], str]
_LONGEST = 240  # characters; CPLEX allows 255


def unused(name: str, taken: Container[str], start: int = 2) -> str:
    """``name`` if it is not taken, and else the first free ``name~k`` from k = ``start`` on."""
    candidate = name
    while candidate in taken:
        candidate, start = f"{name}~{start}", start + 1
    return candidate


def repaired(names: Iterable[str], repair: Repair) -> list[str]:
    """The names, repaired and made distinct. A valid name is kept at its first occurrence."""
    pairs = [(name, repair(name)) for name in names]
    valid = {name for name, fixed in pairs if name == fixed}
    taken, result = set(valid), []
    for k, (name, fixed) in enumerate(pairs):
        result.append(name if name in valid else unused(fixed, taken, k))
        valid.discard(name)
        taken.add(result[-1])
    return result


def safe_names(problem: Problem, repair: Repair, kind: str) -> tuple[list[str], list[str]]:
    """The row and column names to write in the format ``kind``. Warns if any had to change."""
    given = names_or_defaults(problem)
    rows, columns = (repaired(names, repair) for names in given)
    pairs = zip([*given[0], *given[1]], rows + columns, strict=True)
    if changed := [(old, new) for old, new in pairs if old != new]:
        old, new = changed[0]
        message = f"{len(changed)} names that {kind} cannot hold were changed, such as"
        warnings.warn(f"{message} {old[:60]!r} to {new[:60]!r}", FormatWarning, 4)
    return rows, columns


def repair_by(forbidden: str, reserved: str) -> Repair:
    """A repair that puts "_" for each ``forbidden`` character, and before a ``reserved`` start."""
    replace, is_reserved = re.compile(forbidden).sub, re.compile(reserved, re.IGNORECASE).match

    def repair(name: str) -> str:
        name = replace("_", printable(name))[:_LONGEST]
        return f"_{name}" if not name or is_reserved(name) else name

    return repair


def printable(name: str) -> str:
    return name if name.isprintable() else "".join(c if c.isprintable() else "_" for c in name)
