"""Plain-text tables."""

from collections.abc import Iterable, Sequence

from rlugpu._formats.names import printable


def table(rows: Iterable[Sequence[object]], digits: int = 6) -> str:
    """The first column is aligned left and the others right."""
    cells = [
        [
            f"{cell + 0.0:.{digits}g}" if isinstance(cell, float) else printable(str(cell))
            for cell in row
        ]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    )
