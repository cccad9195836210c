"""The commands and their flags. A ``command`` names the module and the function that run it."""

import argparse
from collections.abc import Callable

import rlugpu
from rlugpu._lp.options import CHOICES

_Add = Callable[..., argparse.Action]  # a parser's ``add_argument``
_FILE = "MPS or CPLEX LP; plain, gzip, bzip2 or xz; - is standard input"


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(prog="rlugpu", description="Solve linear programs.")
    main.add_argument("--version", action="version", version=f"rlugpu {rlugpu.__version__}")
    commands = main.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, runs: str, summary: str, json: bool = True, reads: bool = True) -> _Add:
        sub = commands.add_parser(
            name, help=summary, description=summary, argument_default=argparse.SUPPRESS
        )
        sub.set_defaults(command=runs)
        if reads:
            sense = sub.add_mutually_exclusive_group().add_argument
            sense("--maximize", action="store_true", help="whatever sense the file gives")
            sense("--minimize", dest="maximize", action="store_false", help="likewise")
        if json:
            sub.add_argument("--json", dest="as_json", action="store_true", help="print JSON")
        return sub.add_argument

    summary = "solve files; several make a table, or a JSON line each"
    add = command("solve", "solving.solve", summary)
    add("files", nargs="+", metavar="FILE", help=_FILE)
    add("--basis-in", metavar="BAS", help="start from this basis, in BAS or as HiGHS writes it")
    add("--basis-out", metavar="BAS", help="write the basis reached")
    add("--solution", metavar="FILE", help="write the solution, as .json or .csv")
    exact_help = "read 0.1 as 1/10, and give the true answer in fractions"
    add("--exact", action="store_true", help=exact_help)
    add("--trace", action="store_true", help="show each pivot, and a small textbook tableau")
    _add_solver_options(add)
    add = command("ranging", "explaining.ranging", "how far each cost and bound can move")
    add("file", help=_FILE)
    _add_solver_options(add)
    add = command("iis", "explaining.iis", "why a problem is infeasible or unbounded")
    add("file", help=_FILE)
    add("--write", metavar="FILE", help="write the infeasible set, as .lp or .mps")
    _add_solver_options(add)
    command("info", "files.info", "describe a problem")("file", help=_FILE)
    add = command("convert", "files.convert", "write a problem in another format", json=False)
    add("source", help=_FILE)
    add("target", help=".mps or .lp, perhaps followed by .gz, .bz2 or .xz")
    add("--format", choices=("mps", "lp"), help="if the target's extension does not say")
    add("--exact", action="store_true", help="round no number; fractions such as 2/3 are kept")
    summary = "list the devices, or say why there is no GPU"
    add = command("devices", "device_report.run", summary, json=False, reads=False)
    add("--check", action="store_true", help="test every kernel, and solve a few problems on each")
    summary = "compile the kernels that the install lacks"
    add = command("compile", "compiling.run", summary, json=False, reads=False)
    add("--threads", type=int, help="the most cores to use")
    add("--quiet", dest="progress", action="store_false", help="show no progress")
    return main


def _add_solver_options(add: _Add) -> None:
    add("--device", help="auto (default), cpu, cuda or cuda:N")
    add("--no-fallback", dest="fallback", action="store_false", help="fail if the GPU is unusable")
    add("--method", choices=CHOICES["method"], help="the simplex method")
    add("--start", choices=CHOICES["start"], help="where the simplex starts")
    add("--factor", choices=CHOICES["factor"], help="how the basis is held")
    add("--form", choices=CHOICES["form"], help="which basis is factorised")
    add("--pricing", choices=CHOICES["pricing"], help="how the next pivot is chosen")
    add("--seed", type=int, help="for Positive Edge and gdl")
    add("--no-presolve", dest="presolve", action="store_false", help="solve the problem as it is")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long")
    add("--iteration-limit", type=int, metavar="N", help="stop after this many iterations")
    add("--primal-tolerance", type=float, metavar="T", help="on bounds (default 1e-7)")
    add("--dual-tolerance", type=float, metavar="T", help="on reduced costs (default 1e-7)")
    add("--threads", type=int, help="the most CPU threads to use")
    add("--verbose", action="store_true", help="show the plan, and progress even off a terminal")
    add("--quiet", dest="verbose", action="store_false", help="show no progress")
