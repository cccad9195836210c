"""``rlugpu ranging`` and ``rlugpu iis``."""

import json
from typing import Unpack

import rlugpu
from rlugpu._cli.console import say, show
from rlugpu._cli.inputs import refuse_to_overwrite, source
from rlugpu._cli.solving import exit_code
from rlugpu._formats.problems import read_keeping_fractions
from rlugpu._formats.saving import chosen_format
from rlugpu._formats.solutions import finite
from rlugpu._lp.options import SolveOptions
from rlugpu._lp.result import Status


def ranging(
    file: str, as_json: bool = False, maximize: bool | None = None, **options: Unpack[SolveOptions]
) -> int:
    result = rlugpu.solve(problem := rlugpu.read(source(file), maximize), **options)
    if result.status != Status.OPTIMAL:
        say(f"there are no ranges, since the status is {result.status}")
        return 1
    ranges = rlugpu.ranging(problem, result)
    if not as_json:
        show(ranges)
        return 0
    report: dict[str, object] = {"status": result.status, "objective": result.objective}
    for key, names, find in (
        ("columns", ranges.column_names, ranges.column),
        ("rows", ranges.row_names, ranges.row),
    ):
        report[key] = {
            name: {what: list(map(finite, ends)) for what, ends in find(k).items()}
            for k, name in enumerate(names)
        }
    show(json.dumps(report))
    return 0


def iis(
    file: str,
    as_json: bool = False,
    write: str | None = None,
    maximize: bool | None = None,
    **options: Unpack[SolveOptions],
) -> int:
    if write is not None:
        chosen_format(write, None, ("lp", "mps"))
        refuse_to_overwrite(file, write)
    read = rlugpu.read if write is None else read_keeping_fractions
    found = rlugpu.iis(read(source(file), maximize), **options)
    fields = ("status", "rows", "bounds", "runaway", "irreducible")
    show(json.dumps({name: getattr(found, name) for name in fields}) if as_json else found)
    if write is not None and found.problem is not None:
        rlugpu.write(found.problem, write)
    elif write is not None:
        say(f"{write} is not written, since there is no infeasible set")
    return exit_code(found.status)
