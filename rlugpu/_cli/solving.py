"""``rlugpu solve``."""

import errno
import json
import os
import sys
from typing import Unpack

import rlugpu
from rlugpu._cli.console import USER_ERRORS, cause, say, show
from rlugpu._cli.inputs import check_one_standard_input, refuse_to_overwrite, source
from rlugpu._cli.trace import Trace
from rlugpu._errors import InputError
from rlugpu._formats import solutions
from rlugpu._formats.bas import read_basis, write_basis
from rlugpu._formats.names import printable
from rlugpu._formats.saving import chosen_format
from rlugpu._lp.exact_solution import fraction_text
from rlugpu._lp.options import Options, SolveOptions
from rlugpu._lp.problem import Problem, names_or_defaults
from rlugpu._lp.result import CERTIFIED_STATUSES, Result, Status
from rlugpu._solver.progress import ProgressLine

_MOST_SHOWN = 10  # nonzero variables, in the summary
_LONGEST_FRACTION = 200  # characters


def exit_code(status: Status) -> int:
    return 0 if status in CERTIFIED_STATUSES else 1


def solve(
    files: list[str],
    as_json: bool = False,
    maximize: bool | None = None,
    basis_in: str | None = None,
    basis_out: str | None = None,
    solution: str | None = None,
    trace: bool | None = None,
    **options: Unpack[SolveOptions],
) -> int:
    Options.from_keywords(options).consistent()
    check_one_standard_input([*files, basis_in])
    if len(files) > 1:
        flags = {"basis-in": basis_in, "basis-out": basis_out, "solution": solution, "trace": trace}
        if given := [flag for flag, value in flags.items() if value is not None]:
            raise InputError(f"--{given[0]} goes with one file only")
        return _solve_each(files, maximize, as_json, options)
    file = files[0]
    _check_targets(file, basis_out, solution)
    refuse_to_overwrite(basis_in, solution)  # but --basis-out may replace --basis-in
    problem = rlugpu.read(source(file), maximize, "exact" in options)
    if basis_in is not None:
        options["basis"] = read_basis(source(basis_in), problem)
    if trace:
        options["callback"] = Trace(problem, sys.stderr.write if as_json else sys.stdout.write)
    if sys.stderr.isatty() and not trace and "verbose" not in options:
        line = ProgressLine(sys.stderr)  # without the plan that --verbose adds
        options["callback"] = line.update
        line.finish(result := rlugpu.solve(problem, **options))
    else:
        result = rlugpu.solve(problem, **options)
    try:
        if as_json:
            show(json.dumps(solutions.report(problem, result)))
        else:
            show(_summary(file, problem, result))
    finally:  # write the files even if standard output is a closed pipe
        if basis_out is not None:
            write_basis(problem, result.basis, basis_out)
        if solution is not None:
            solutions.write_solution(problem, result, solution)
    return exit_code(result.status)


def _check_targets(file: str, basis_out: str | None, solution: str | None) -> None:
    """Refuse bad output paths now, rather than after a long solve."""
    if solution is not None:
        chosen_format(solution, None, solutions.FORMATS)
    paths = [path for path in (file, basis_out, solution) if path is not None]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError("the problem, --basis-out and --solution must be different files")
    for path in paths[1:]:
        refuse_to_overwrite(file, path)
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise FileNotFoundError(errno.ENOENT, "its folder does not exist", path)


def _solve_each(
    files: list[str], maximize: bool | None, as_json: bool, options: SolveOptions
) -> int:
    """Solve the files in turn, printing a line for each. Return the worst exit code."""
    code, line = 0, f"{{:{max(4, *map(len, files))}}}  {{:15}}  {{:>18}}  {{:>9}}  {{:>8}}".format
    if not as_json:
        show(line("file", "status", "objective", "pivots", "seconds"))
    for file in files:
        try:
            problem = rlugpu.read(source(file), maximize, "exact" in options)
            result = rlugpu.solve(problem, **options)
        except USER_ERRORS as error:
            code = 2
            say(f"error: {cause(error)}")
            failure = {"file": file, "status": "error", "objective": None, "error": cause(error)}
            show(json.dumps(failure) if as_json else line(file, "error", "", "", "").rstrip())
            continue
        code = max(code, exit_code(result.status))
        if as_json:
            show(json.dumps({"file": file} | solutions.report(problem, result)))
        else:
            objective = f"{result.objective:.12g}" if result.status == Status.OPTIMAL else ""
            seconds = f"{result.stats.total_time:.3f}"
            show(line(file, result.status, objective, f"{result.iterations:,}", seconds))
        if result.status == Status.INTERRUPTED:
            break
    return code


def _summary(file: str, problem: Problem, result: Result) -> str:
    title = printable(problem.name or file)
    lines = ["problem     {}: {:,} rows, {:,} columns".format(title, *problem.shape)]
    lines.append(f"status      {result.status}")
    if result.status == Status.OPTIMAL:
        lines.append(f"objective   {result.objective:.12g}")
    if result.exact is not None:
        objective = result.exact.objective
        text = result.status if objective is None else fraction_text(objective)
        shown = text if len(text) <= _LONGEST_FRACTION else "a long fraction; --json has it"
        lines.append(f"exact       {shown}")
    if interior := result.stats.interior_iterations:
        lines.append(f"interior    {interior:,} iterations")
    pivots = result.iterations - interior
    lines += [
        f"pivots      {pivots:,} (reduced basis {result.stats.reduced_dimension:,})",
        f"time        {result.stats.total_time:.3f} s on {result.device}",
    ]
    if result.status == Status.OPTIMAL:
        pairs = zip(names_or_defaults(problem)[1], result.x, strict=True)
        values = [f"  {printable(name)} = {x:.12g}" for name, x in pairs if x]
        lines += [f"nonzeros    {len(values):,}", *values[:_MOST_SHOWN]]
        if len(values) > _MOST_SHOWN:
            lines.append(f"  and {len(values) - _MOST_SHOWN:,} more; --json lists all")
    elif result.status in CERTIFIED_STATUSES:
        lines.append("rlugpu iis on this file says why")
    elif result.message:
        lines.append(printable(result.message))
    return "\n".join(lines)
