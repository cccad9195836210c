"""The contents of an optlang model, as its pickle holds them, to and from CPLEX's LP format."""

import io
import warnings

import numpy as np
import scipy.sparse

from rlugpu._errors import FormatWarning, InputError
from rlugpu._formats.lp_writer import lp_lines
from rlugpu._formats.problems import read
from rlugpu._formats.written_numbers import WrittenNumbers
from rlugpu._lp.problem import Problem, names_or_defaults
from rlugpu.plugins._shared import Bound, Keywords, Rows
from rlugpu_kernels.layout import Floats


def to_text(contents: Keywords) -> str:
    variables, rows = contents["variables"], Rows()
    names, lower, upper, kinds = ([fields[k] for fields in variables] for k in range(4))
    places = {name: j for j, name in enumerate(names)}
    for _, low, high, terms in contents["constraints"]:
        rows.add(map(places.__getitem__, terms), terms.values(), low, high)
    _, direction, constant, costs = contents["objective"]
    problem = Problem(
        [costs.get(name, 0.0) for name in names], rows.matrix(len(names)), rows.lower, rows.upper,
        lower, upper, direction == "max", float(constant),
        [row[0] for row in contents["constraints"]], names, contents["name"] or "",
    )  # fmt: skip
    lines = list(lp_lines(problem, WrittenNumbers(problem, exact=False)))
    if integers := [j for j, kind in enumerate(kinds) if kind != "continuous"]:
        # The writer may rename columns. Its objective has each in turn: sign, cost and name.
        first = lines.index("Maximize" if problem.maximize else "Minimize") + 1
        written = " ".join(lines[first : lines.index("Subject To")]).split()[3::3]
        lines[-1:-1] = ["General", *(f" {written[j]}" for j in integers)]
    return "\n".join([*lines, ""])


def from_text(text: str) -> Keywords:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*integer columns are relaxed", FormatWarning)
        try:
            problem = read(io.StringIO(text))
        except FormatWarning as warning:
            if "integer columns are relaxed" not in str(warning):
                raise
            raise InputError("the text has integer variables, which rlugpu does not") from None
    (rows, columns), A = names_or_defaults(problem), scipy.sparse.csr_array(problem.A)
    terms = [
        {columns[j]: float(k) for j, k in zip(A.indices[a:b], A.data[a:b], strict=True)}
        for a, b in zip(A.indptr[:-1], A.indptr[1:], strict=True)
    ]
    bounds = _finite(problem.lower), _finite(problem.upper)
    sides = _finite(problem.row_lower), _finite(problem.row_upper)
    costs = dict(zip(columns, problem.c.tolist(), strict=True))
    return {
        "name": problem.name or None,
        "variables": list(zip(columns, *bounds, strict=True)),
        "constraints": list(zip(rows, *sides, terms, strict=True)),
        "objective": (None, "max" if problem.maximize else "min", problem.offset, costs),
    }


def _finite(bounds: Floats) -> list[Bound]:
    return [bound if np.isfinite(bound) else None for bound in bounds.tolist()]
