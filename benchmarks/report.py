"""The harness's table and plots, from its JSON."""

from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from matplotlib.figure import Figure

from benchmarks.peers import NAMES as PEERS
from benchmarks.solvers import HIGHS, OURS

Report = dict[str, Any]


def _seconds(report: Report, family: str, size: float, solver: str) -> tuple[list[float], bool]:
    """Each seed's median over the repeats, and whether all runs finished."""
    runs = [
        r for r in report["runs"] if (r["family"], r["size"], r["solver"]) == (family, size, solver)
    ]
    times = [median(r["seconds"] for r in runs if r["seed"] == seed) for seed in report["seeds"]]
    return times, all(run["objective"] is not None for run in runs)


def _time(report: Report, family: str, size: float, solver: str) -> float:
    return geometric_mean(_seconds(report, family, size, solver)[0])


def speed_up(report: Report, family: str, size: float, solver: str) -> float:
    """Over the faster of HiGHS's methods on each problem."""
    best = map(min, *(_seconds(report, family, size, peer)[0] for peer in HIGHS))
    return geometric_mean(best) / _time(report, family, size, solver)


def _crossover(report: Report, family: str) -> str:
    times = {size: [_time(report, family, size, own) for own in OURS] for size in report["sizes"]}
    return f"{family}: the GPU wins {crossover(times)}"


def crossover(times: dict[float, list[float]]) -> str:
    """From the CPU's and the GPU's time at each size."""
    last_loss = max((size for size, (cpu, gpu) in times.items() if gpu >= cpu), default=0)
    wins = [size for size in times if size > last_loss]
    return f"from size {min(wins):g}" if wins else "at no size run"


def table(report: Report) -> str:
    solvers, families = report["solvers"], report["families"]
    ours = [solver for solver in solvers if solver in OURS]
    rows = [["family", "size", *(f"{s} (s)" for s in solvers), *(f"{s} speed-up" for s in ours)]]
    rows.append(["---"] * len(rows[0]))
    for size in report["sizes"]:
        for family in families:
            times = (
                ("" if _seconds(report, family, size, s)[1] else ">")
                + f"{_time(report, family, size, s):.3g}"
                for s in solvers
            )
            ratios = (f"{speed_up(report, family, size, s):.1f}" for s in ours)
            rows.append([family, f"{size:g}", *times, *ratios])
        means = (geometric_mean(speed_up(report, f, size, s) for f in families) for s in ours)
        rows.append(
            ["geometric mean", f"{size:g}", *[""] * len(solvers), *(f"{m:.1f}" for m in means)]
        )
    lines = [*(f"| {' | '.join(row)} |" for row in rows), "", f"GPU: {report['machine']['gpu']}"]
    lines.append("A time after > is of a run that was stopped, or ended short of the optimum.")
    lines += [_crossover(report, family) for family in families if "gpu" in solvers]
    lines += [
        f"A CUDA solve, for each iteration ({name}): {n}" for name, n in report["traffic"].items()
    ]
    if not report["traffic"] and "gpu" not in solvers:
        lines.append('Counting a CUDA pivot\'s launches needs g++ and the "test" extra.')
    return "\n".join(lines) + "\n"


def plot(report: Report, folder: Path) -> None:
    families, sizes = report["families"], report["sizes"]
    figure = Figure(figsize=(12, 3 * -(-len(families) // 4)), layout="constrained")
    for place, family in enumerate(families, 1):
        axes = figure.add_subplot(-(-len(families) // 4), 4, place)
        for solver in report["solvers"]:
            axes.loglog(
                sizes, [_time(report, family, s, solver) for s in sizes], "o-", label=solver
            )
        axes.set(title=family, xlabel="size", ylabel="seconds")
    figure.axes[0].legend()
    figure.savefig(folder / "time.png")

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="times faster than HiGHS's faster method")
    for solver in (s for s in report["solvers"] if s in OURS):
        for size in sizes:
            ratios = [speed_up(report, family, size, solver) for family in families]
            axes.plot(
                ratios, families, "o" if solver == "cpu" else "s", label=f"{solver}, size {size:g}"
            )
    for peer in (s for s in report["solvers"] if s in PEERS):
        size = sizes[-1]
        solved = [family for family in families if _seconds(report, family, size, peer)[1]]
        ratios = [speed_up(report, family, size, peer) for family in solved]
        axes.plot(ratios, solved, "x", label=f"{peer}, size {size:g}")
    axes.axvline(1, color="grey")
    axes.grid(alpha=0.3, which="both")
    figure.legend(loc="outside right upper")
    figure.savefig(folder / "speed-up.png")

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    axes, profiles = figure.add_subplot(xlabel="microseconds a pivot"), report["profiles"]
    left = [0.0] * len(profiles)
    for step in sorted({step for profile in profiles.values() for step in profile}):
        widths = [profile.get(step, 0.0) for profile in profiles.values()]
        axes.barh(list(profiles), widths, left=left, label=step)
        left = [a + b for a, b in zip(left, widths, strict=True)]
    figure.legend(loc="outside right upper")
    figure.savefig(folder / "pivot.png")
