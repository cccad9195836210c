"""A result by the user's names, as JSON or CSV."""

import csv
import io
import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from rlugpu._backend.devices import to_host
from rlugpu._formats.names import printable, safe_names
from rlugpu._formats.saving import Path, chosen_format, file_name, write_lines
from rlugpu._lp.basis import BasisStatus, check_shape
from rlugpu._lp.exact_solution import fraction_text
from rlugpu._lp.problem import Problem, check_problem
from rlugpu._lp.result import Result, Status

FORMATS = ("json", "csv")


def write_solution(problem: Problem, result: Result, path: Path, format: str | None = None) -> None:
    """Write "json" or "csv", by default as the extension says."""
    check_problem(problem)
    check_shape(result.basis, problem.shape)
    if chosen_format(name := file_name(path), format, FORMATS) == "csv":
        write_lines(name, _csv_lines(problem, result))
    else:
        write_lines(name, [json.dumps(report(problem, result), indent=1, ensure_ascii=False)])


def finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None


def report(problem: Problem, result: Result) -> dict[str, Any]:
    rows, columns = safe_names(problem, str, "a JSON object")
    has_point, optimal = result.status != Status.INFEASIBLE, result.status == Status.OPTIMAL

    def by_name(names: list[str], vector: Any, wanted: bool) -> dict[str, Any] | None:
        return (
            dict(zip(names, map(finite, to_host(vector).tolist()), strict=True)) if wanted else None
        )

    def fractions(names: list[str], vector: list[Fraction] | None) -> dict[str, str] | None:
        return None if vector is None else dict(zip(names, map(fraction_text, vector), strict=True))

    more: dict[str, Any] = {"message": result.message} if result.message else {}
    if (exact := result.exact) is not None:
        more["exact"] = {
            "objective": None if exact.objective is None else fraction_text(exact.objective),
            "x": fractions(columns, exact.x),
            "row_duals": fractions(rows, exact.row_duals),
            "ray": fractions(columns if has_point else rows, exact.ray),
        }
    return {
        "status": result.status,
        "objective": finite(result.objective),
        "iterations": result.iterations,
        "device": result.device,
        "rows": len(rows),
        "columns": len(columns),
        "x": by_name(columns, result.x, has_point),
        "row_values": by_name(rows, result.row_values, has_point),
        "row_duals": by_name(rows, result.row_duals, optimal),
        "reduced_costs": by_name(columns, result.reduced_costs, optimal),
        "ray": by_name(columns if has_point else rows, result.ray, result.ray is not None),
        "stats": asdict(result.stats),
    } | more


def _as_text(name: str) -> str:
    """A spreadsheet takes what follows an apostrophe for text."""
    name = printable(name)
    return f"'{name}" if name.lstrip()[:1] in tuple("=+-@\uff1d\uff0b\uff0d\uff20") else name


def _csv_lines(problem: Problem, result: Result) -> Iterator[str]:
    names, found = safe_names(problem, _as_text, "CSV"), report(problem, result)
    table: list[Any] = [("kind", "name", "value", "dual", "status")]
    table.append(
        ("objective", _as_text(problem.name), found["objective"], None, result.status.value)
    )
    for kind, own, statuses, fields in (
        ("column", names[1], result.basis.column_status, ("x", "reduced_costs")),
        ("row", names[0], result.basis.row_status, ("row_values", "row_duals")),
    ):
        values, duals = (found[f].values() if found[f] else [None] * len(own) for f in fields)
        words = (BasisStatus(status).name.lower() for status in statuses)
        table += zip([kind] * len(own), own, values, duals, words, strict=True)
    if exact := found.get("exact"):
        blank = [None] * len(names[1]), [None] * len(names[0])
        x, y = (
            own.values() if own else none
            for own, none in zip((exact["x"], exact["row_duals"]), blank, strict=True)
        )
        columns = (
            ["exact_value", exact["objective"], *x, *blank[1]],
            ["exact_dual", None, *blank[0], *y],
        )
        table = [(*line, *more) for line, *more in zip(table, *columns, strict=True)]
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC).writerows(table)
    yield from text.getvalue().splitlines()
