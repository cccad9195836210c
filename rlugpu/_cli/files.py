"""``rlugpu convert`` and ``rlugpu info``."""

import json

import numpy as np

import rlugpu
from rlugpu._certify.diagnosis import find_trouble
from rlugpu._cli import inputs
from rlugpu._cli.console import show
from rlugpu._formats.names import printable
from rlugpu._formats.problems import read_keeping_fractions
from rlugpu._formats.saving import chosen_format
from rlugpu_kernels.layout import Floats


def convert(
    source: str,
    target: str,
    format: str | None = None,
    maximize: bool | None = None,
    exact: bool = False,
) -> int:
    format = chosen_format(target, format, ("mps", "lp"))
    inputs.refuse_to_overwrite(source, target)
    file = inputs.source(source)
    problem = (
        rlugpu.read(file, maximize, exact) if exact else read_keeping_fractions(file, maximize)
    )
    rlugpu.write(problem, target, format, exact)
    return 0


def info(file: str, as_json: bool = False, maximize: bool | None = None) -> int:
    problem = rlugpu.read(inputs.source(file), maximize)
    (m, n), entries = problem.shape, problem._matrix.triplets()[2]
    rows, columns = (problem.row_lower, problem.row_upper), (problem.lower, problem.upper)
    facts: dict[str, object] = {
        "name": problem.name,
        "sense": "maximize" if problem.maximize else "minimize",
        "rows": m,
        "columns": n,
        "nonzeros": entries.size,
        "density": entries.size / max(m * n, 1),
        "row_kinds": _count_bound_kinds(*rows, "equal", "ranged"),
        "column_kinds": _count_bound_kinds(*columns, "fixed", "boxed"),
        "entry_sizes": _magnitude_range(entries),
        "cost_sizes": _magnitude_range(problem.c),
        "bound_sizes": _magnitude_range(np.concatenate([*rows, *columns])),
    }
    lines = [f"{key.replace('_', ' '):14}{_in_words(fact)}" for key, fact in facts.items()]
    trouble = find_trouble(problem)
    lines += [f"{'trouble':14}{printable(str(one))}" for one in trouble]
    facts["trouble"] = [one._asdict() for one in trouble]
    show(json.dumps(facts) if as_json else "\n".join(lines))
    return 0


def _count_bound_kinds(lower: Floats, upper: Floats, equal: str, two_sided: str) -> dict[str, int]:
    sides = np.where(lower == upper, 3, 1 * np.isfinite(lower) + np.isfinite(upper))
    counts = np.bincount(sides, minlength=4).tolist()
    return dict(zip(("free", "one-sided", two_sided, equal), counts, strict=True))


def _magnitude_range(values: Floats) -> list[float] | None:
    magnitudes = np.abs(values[np.isfinite(values) & (values != 0)])
    return [float(magnitudes.min()), float(magnitudes.max())] if magnitudes.size else None


def _in_words(fact: object) -> str:
    if isinstance(fact, dict):
        return ", ".join(f"{count:,} {kind}" for kind, count in fact.items() if count) or "none"
    if isinstance(fact, list):
        return "{:.3g} to {:.3g}".format(*fact)
    if isinstance(fact, int | float):
        return f"{fact:,}" if isinstance(fact, int) else f"{100 * fact:.3g}%"
    return printable(str(fact or "none"))
