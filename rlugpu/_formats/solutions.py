"""Writing a result as JSON or CSV, with the problem's row and column names."""

import csv
import io
import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from fractions import Fraction

from rlugpu._backend.devices import to_host
from rlugpu._backend.interface import Array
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
    """The value, or None for an infinity or NaN, which JSON cannot hold."""
    return value if math.isfinite(value) else None


def report(problem: Problem, result: Result) -> dict[str, object]:
    """The result as the JSON object that docs/formats.md describes."""
    return _report(result, *safe_names(problem, str, "a JSON object"))


def _report(result: Result, rows: list[str], columns: list[str]) -> dict[str, object]:
    has_point, optimal = result.status != Status.INFEASIBLE, result.status == Status.OPTIMAL

    def by_name(names: list[str], vector: Array, wanted: bool) -> dict[str, float | None] | None:
        if not wanted:
            return None
        return dict(zip(names, map(finite, to_host(vector).tolist()), strict=True))

    def fractions(names: list[str], vector: list[Fraction] | None) -> dict[str, str] | None:
        return None if vector is None else dict(zip(names, map(fraction_text, vector), strict=True))

    more: dict[str, object] = {"message": result.message} if result.message else {}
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
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    name = printable(name)
    return f"'{name}" if name.lstrip()[:1] in tuple("=+-@\uff1d\uff0b\uff0d\uff20") else name


def _cells(by_name: object, count: int) -> list[object]:
    """The values of a vector of the report, or blanks if it is absent."""
    return list(by_name.values()) if isinstance(by_name, dict) else [None] * count


def _csv_lines(problem: Problem, result: Result) -> Iterator[str]:
    rows, columns = safe_names(problem, _as_text, "CSV")
    found, (m, n) = _report(result, rows, columns), problem.shape
    statuses = *result.basis.column_status, *result.basis.row_status
    fields: dict[str, list[object]] = {
        "kind": ["objective", *["column"] * n, *["row"] * m],
        "name": [_as_text(problem.name), *columns, *rows],
        "value": [found["objective"], *_cells(found["x"], n), *_cells(found["row_values"], m)],
        "dual": [None, *_cells(found["reduced_costs"], n), *_cells(found["row_duals"], m)],
        "status": [result.status.value, *(BasisStatus(s).name.lower() for s in statuses)],
    }
    if isinstance(exact := found.get("exact"), dict):
        fields["exact_value"] = [exact["objective"], *_cells(exact["x"], n), *[None] * m]
        fields["exact_dual"] = [None, *[None] * n, *_cells(exact["row_duals"], m)]
    table = [tuple(fields), *zip(*fields.values(), strict=True)]
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC).writerows(table)
    yield from text.getvalue().splitlines()
