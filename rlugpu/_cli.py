"""The command line. Exit 0 for a certified status, 1 for any other, 2 for bad input."""

import argparse
import json
import math
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import rlugpu
from rlugpu._errors import DeviceError, InputError
from rlugpu._options import CHOICES, Options
from rlugpu._result import VERDICTS, Result, Status


def main(arguments: Sequence[str] | None = None) -> int:
    given = vars(_parser().parse_args(arguments))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            return given.pop("run")(**given)
    except (InputError, MemoryError, DeviceError) as error:
        _say(f"error: {error}")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        _say(f"error: {error.filename}: {error.strerror}")
    except KeyboardInterrupt:
        _say("interrupted")
        return 1
    return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="rlugpu", description="Solve linear programs.")
    parser.add_argument("--version", action="version", version=f"rlugpu {rlugpu.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    solve = commands.add_parser(
        "solve", help="solve an MPS file", argument_default=argparse.SUPPRESS
    )
    solve.set_defaults(run=_solve, as_json=False, verbose=sys.stderr.isatty())
    add = solve.add_argument
    add("file", help="MPS, fixed or free; plain, gzip, bzip2 or xz")
    add("--json", dest="as_json", action="store_true", help="print the result as one JSON object")
    add("--device", help="auto (default), cpu, cuda or cuda:N")
    add("--no-fallback", dest="fallback", action="store_false", help="fail if the GPU is unusable")
    add("--method", choices=CHOICES["method"], help="the simplex method")
    add("--factor", choices=CHOICES["factor"], help="how the reduced basis is held")
    add("--no-presolve", dest="presolve", action="store_false", help="solve the problem as it is")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long")
    add("--iteration-limit", type=int, metavar="PIVOTS", help="stop after this many pivots")
    add("--primal-tolerance", type=float, metavar="T", help="on bounds (default 1e-7)")
    add("--dual-tolerance", type=float, metavar="T", help="on reduced costs (default 1e-7)")
    add("--threads", type=int, help="the most CPU threads to use")
    add("--verbose", action="store_true", help="show progress, even off a terminal")
    add("--quiet", dest="verbose", action="store_false", help="show no progress")
    devices = commands.add_parser("devices", help="list the devices, or say why there is no GPU")
    devices.set_defaults(run=_devices)
    devices.add_argument("--check", action="store_true", help="solve a few problems on each")
    return parser


def _say(text: str) -> None:
    print(f"rlugpu: {text}", file=sys.stderr, flush=True)


@contextmanager
def _announcing_compilation() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                _say("compiling the kernels; this happens on the first run only")

        def on_end(self, _: object) -> None:
            """Nothing more to say."""

    with event.install_listener("numba:compile", Announcer()):
        yield


def _devices(check: bool) -> int:
    from rlugpu._device_report import report_devices

    with _announcing_compilation():
        return report_devices(check)


def _solve(file: str, as_json: bool, **options: Any) -> int:
    Options.from_keywords(options)
    with _announcing_compilation():
        problem = rlugpu.read(file)
        result = rlugpu.solve(problem, **options)
    (m, n), names = problem.shape, problem.column_names or ()
    if as_json:
        has_point = result.status != Status.INFEASIBLE
        report = {
            "status": result.status,
            "objective": result.objective if math.isfinite(result.objective) else None,
            "iterations": result.iterations,
            "device": result.device,
            "rows": m,
            "columns": n,
            "x": dict(zip(names, result.x.tolist(), strict=True)) if has_point else None,
            "stats": asdict(result.stats),
        }
        print(json.dumps(report))
    else:
        summary = _summary(f"{problem.name or file}: {m:,} rows, {n:,} columns", names, result)
        encoding = sys.stdout.encoding or "utf-8"
        print(summary.encode(encoding, "backslashreplace").decode(encoding))
    return 0 if result.status in VERDICTS else 1


def _summary(title: str, names: Sequence[str], result: Result, most: int = 10) -> str:
    lines = [f"problem     {title}", f"status      {result.status}"]
    if result.status == Status.OPTIMAL:
        lines.append(f"objective   {result.objective:.12g}")
    lines += [
        f"pivots      {result.iterations:,} (reduced basis {result.stats.reduced_dimension:,})",
        f"time        {result.stats.total_time:.3f} s on {result.device}",
    ]
    if result.status == Status.OPTIMAL:
        values = [f"  {name} = {x:.12g}" for name, x in zip(names, result.x, strict=True) if x]
        lines += [f"nonzeros    {len(values):,}", *values[:most]]
        if len(values) > most:
            lines.append(f"  and {len(values) - most:,} more; --json lists all")
    return "\n".join(lines)
