"""Names that a format can hold: each distinct, and none able to be anything but a name."""

import re
import warnings
from collections.abc import Callable, Container, Iterable

from rlugpu._errors import FormatWarning
from rlugpu._lp.problem import Problem, own_names

Repair = Callable[[str], str]
_LONGEST = 240  # characters; CPLEX allows 255


def unused(name: str, taken: Container[str], start: int = 2) -> str:
    candidate = name
    while candidate in taken:
        candidate, start = f"{name}~{start}", start + 1
    return candidate


def repaired(names: Iterable[str], repair: Repair) -> list[str]:
    """A name that needs no repair stays, unless it came before."""
    pairs = [(name, repair(name)) for name in names]
    sound = {name for name, fixed in pairs if name == fixed}
    taken, result = set(sound), []
    for k, (name, fixed) in enumerate(pairs):
        result.append(name if name in sound else unused(fixed, taken, k))
        sound.discard(name)
        taken.add(result[-1])
    return result


def safe_names(problem: Problem, repair: Repair, kind: str) -> tuple[list[str], list[str]]:
    """The rows' and the columns', with a warning if any had to change."""
    given = own_names(problem)
    rows, columns = (repaired(names, repair) for names in given)
    pairs = zip([*given[0], *given[1]], rows + columns, strict=True)
    if changed := [(old, new) for old, new in pairs if old != new]:
        message = f"{len(changed)} names that {kind} cannot hold were changed, such as"
        warnings.warn(
            f"{message} {changed[0][0][:60]!r} to {changed[0][1][:60]!r}", FormatWarning, 4
        )
    return rows, columns


def repair_by(forbidden: str, reserved: str) -> Repair:
    """Replace the ``forbidden`` characters, and put "_" before a ``reserved`` start."""
    replace, is_reserved = re.compile(forbidden).sub, re.compile(reserved, re.IGNORECASE).match

    def repair(name: str) -> str:
        name = replace("_", printable(name))[:_LONGEST]
        return f"_{name}" if not name or is_reserved(name) else name

    return repair


def printable(name: str) -> str:
    return name if name.isprintable() else "".join(c if c.isprintable() else "_" for c in name)
