"""Detecting what looks like CPLEX LP and is not: other dialects, and algebra that the format lacks.

Names may hold "(", ")", "/" and ";", so a slip such as ``x/2`` would otherwise be read as a name.
"""

import re
from collections.abc import Collection, Iterable
from itertools import pairwise

PARENTHESES = "the LP format has no parentheses: multiply them out"
DIVISION = "the LP format has no division: write a coefficient such as 0.5 or 1/2, without spaces"
SEVERAL_OBJECTIVES = "several objectives are not supported"
_SUBJECT_TO = re.compile(r"(?:^|\s)(?:subject\s+to|such\s+that|s\.?t\.?)(?:[\s:]|$)", re.IGNORECASE)
# The header comments of CPLEX and Clp; of PuLP, Pyomo and GLPK; of Gurobi; and of HiGHS and SCIP.
_PROGRAMS = re.compile(r"\\(\s*Problem name:|\*.*\*\\| LP format - | File written by| SCIP )")
_LINDO = re.compile(r"\s*(free|gin|int|slb|sub)\s+\S+(\s+[-+.\d]+)?\s*$", re.IGNORECASE)
_NUMBER = re.compile(r"[\d.]+(e\d+)?", re.IGNORECASE)


def is_from_a_program(lines: list[str]) -> bool:
    """Whether a known program wrote the file, in which case an odd name is no slip."""
    return any(map(_PROGRAMS.match, lines[:5]))


def lp_solve_line(lines: list[str]) -> int | None:
    """The number of the first line in lp_solve's format (a C comment, or a final ";"), if any."""
    has_subject_to = False
    for number, line in enumerate(lines, 1):
        text = line.partition("\\")[0].strip()
        if text.startswith(("/*", "//")):
            return number
        if _SUBJECT_TO.search(text) or text.lower() in ("end", "bounds"):
            return None
        if text.endswith(";") and not has_subject_to:
            if not any(map(_SUBJECT_TO.search, lines[number:])):
                return number
            has_subject_to = True
    return None


def announces_several_objectives(line: str) -> bool:
    """Whether the line has the word that CPLEX and Gurobi put after Minimize or Maximize."""
    return bool(re.search(r"(?<!\S)multi-objectives?(?![^\s\\])", line, re.IGNORECASE))


def is_lindo_declaration(line: str) -> bool:
    """Whether the line declares a bound or an integer as LINDO does, after END."""
    return bool(_LINDO.match(line))


def unsupported_feature(line: str, found: str, before: str) -> str | None:
    """The likely cause of the unexpected token ``found``, which follows ``before``, if known."""
    text = line.partition("\\")[0]
    if "->" in text or re.search(r"=\s*[01]\s*<-[^\d.]", text):
        return "indicator constraints are not supported"
    if found == "=" and before.lower() in ("priority", "weight", "abstol", "reltol"):
        return f"{SEVERAL_OBJECTIVES}, and this one has a priority or a weight"
    if found in ("[", "^") or before == "^":
        return "quadratic terms are not supported"
    if "*" in (found, before):
        return "only a number may stand before *, and only a variable after it"
    if found.startswith("/") or before.endswith("/"):
        return DIVISION
    at_parenthesis = {"(", ")"} & {found[:1], before[-1:]}
    return PARENTHESES if at_parenthesis and _unclosed_parentheses(found + before) else None


def _unclosed_parentheses(name: str) -> int:
    return name.count("(") - name.count(")")


def spans_parentheses(names: Iterable[str]) -> bool:
    """Whether one name of a sum opens a parenthesis that a later one closes."""
    unbalanced = filter(None, map(_unclosed_parentheses, names))
    return any(a > 0 > b for a, b in pairwise(unbalanced))


def misread_as_a_name(name: str, columns: Collection[str]) -> str | None:
    """An error message, if ``name`` is really a variable with algebra or punctuation attached."""
    top, slash, bottom = name.rpartition("/")
    if slash and top in columns and (_NUMBER.fullmatch(bottom) or bottom in columns or not bottom):
        return DIVISION
    inner = name[1:-1]
    if name[0] == "(" and name[-1] == ")" and (inner in columns or _NUMBER.fullmatch(inner)):
        return PARENTHESES
    if name[-1] == "," or (name[-1] == ";" and name[:-1] in columns):
        return f"a statement does not end with {name[-1]!r}"
    return None


def may_be_a_quotient(name: str) -> bool:
    return "/" in name and bool(_NUMBER.fullmatch(name.rpartition("/")[2]))
