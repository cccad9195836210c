"""Plain-text tables."""

from collections.abc import Iterable, Sequence

from rlugpu._formats.names import printable


def table(rows: Iterable[Sequence[object]], digits: int = 6) -> str:
    """Format a table, with the first column aligned left and the others right."""

    def text(cell: object) -> str:
        return f"{cell + 0.0:.{digits}g}" if isinstance(cell, float) else printable(str(cell))

    cells = [list(map(text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    padded = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return "\n".join("  ".join(row).rstrip() for row in padded)
