"""The second stage of the sparse LU: Markowitz pivots with a threshold, until the rest is dense."""

from rlugpu_kernels.jit.compiler import fixed_kernel, helper
from rlugpu_kernels.sparse import records as rec
from rlugpu_kernels.sparse.records import Active, Factors, Graph
from rlugpu_kernels.sparse.singletons import keep_members, open_pivot, take_singletons

FINISHED, OUT_OF_ROOM = -1, -2
_WORK_A_CALL = 1_000_000  # entries updated: some hundredths of a second
_CANDIDATES = 4  # lines that the pivot search looks at
_DENSITY, _DENSE_FROM = 0.3, 40  # from this density and this order, LAPACK takes over


@helper
def _link(active: Active, side: int, v: int) -> None:
    first = active.heads[side, active.length[v]]
    active.heads[side, active.length[v]], active.after[v], active.before[v] = v, first, -1
    if first >= 0:
        active.before[first] = v


@helper
def _unlink(active: Active, side: int, v: int) -> None:
    before, after = active.before[v], active.after[v]
    if before >= 0:
        active.after[before] = after
    else:
        active.heads[side, active.length[v]] = after
    if after >= 0:
        active.before[after] = before


@helper
def _remove(active: Active, v: int, other: int) -> float:
    """Delete the entry at ``other`` from the line of ``v``, and return its value."""
    k = active.begin[v]
    while active.indices[k] != other:
        k += 1
    active.length[v] -= 1
    entry, last = active.value[k], active.begin[v] + active.length[v]
    active.indices[k], active.value[k] = active.indices[last], active.value[last]
    return entry


@helper
def _reserve(active: Active, v: int, more: int) -> bool:
    """Make room for a line to grow, if need be at the file's end. False if the file is full."""
    begin, count, end = active.begin[v], active.length[v], active.totals[rec.END]
    if begin + count + more <= active.limit[v]:
        return True
    room = 2 * count + more + 4
    if end + room > active.indices.size:
        return False
    for k in range(count):
        active.indices[end + k] = active.indices[begin + k]
        active.value[end + k] = active.value[begin + k]
    active.begin[v], active.limit[v], active.totals[rec.END] = end, end + room, end + room
    return True


@helper
def _smallest_pivot(active: Active, column: int, threshold: float) -> float:
    if active.largest[column] < 0.0:
        largest = 0.0
        for k in range(active.begin[column], active.begin[column] + active.length[column]):
            largest = max(largest, abs(active.value[k]))
        active.largest[column] = largest
    return max(threshold * active.largest[column], rec.SINGULAR)


@helper
def _search(active: Active, longest: int, threshold: float) -> tuple[int, int]:
    """The pivot of least Markowitz count in the few shortest lines, or (-1, -1) if none."""
    row = column = -1
    least, seen = 1 << 62, 0
    for length in range(1, longest + 1):
        for side in (1, 0):
            v = int(active.heads[side, length])
            while v >= 0:
                for k in range(active.begin[v], active.begin[v] + length):
                    other = int(active.indices[k])
                    fill = (length - 1) * (active.length[other] - 1)
                    if fill < least:
                        i, j, at = (other, v, k) if side else (v, other, active.begin[other])
                        while active.indices[at] != i:
                            at += 1
                        if abs(active.value[at]) >= _smallest_pivot(active, j, threshold):
                            row, column, least = i, j, fill
                seen += 1
                if row >= 0 and (seen >= _CANDIDATES or least <= (length - 1) ** 2):
                    return row, column
                v = int(active.after[v])
    return row, column


@helper
def _update_column(
    active: Active, lu: Factors, j: int, entry: float, first: int, last: int
) -> bool:
    """Subtract ``entry`` times the multipliers at ``first:last``. False if the file is full."""
    index, value, place = active.indices, active.value, active.place
    k, end, missing = active.begin[j], active.begin[j] + active.length[j], last - first
    while k < end:
        i = index[k]
        if place[i] >= 0:
            value[k] -= entry * lu.value[place[i]]
            place[i], missing = -1, missing - 1  # rows that keep a place get fill-in below
            if abs(value[k]) < rec.NEGLIGIBLE:
                _remove(active, int(i), j)
                end -= 1
                index[k], value[k] = index[end], value[end]
                continue
        k += 1
    active.totals[rec.NONZEROS] += missing + end - active.begin[j] - active.length[j]
    active.length[j] = end - active.begin[j]
    if not _reserve(active, j, missing):
        return False
    for k in range(first, last):
        i = lu.indices[k]
        if place[i] >= 0:
            is_full = active.begin[i] + active.length[i] == active.limit[i]
            if is_full and not _reserve(active, int(i), 1):
                return False
            index[active.begin[i] + active.length[i]] = j
            at = active.begin[j] + active.length[j]
            index[at], value[at] = i, -entry * lu.value[k]
            active.length[i] += 1
            active.length[j] += 1
        place[i] = k
    return True


@helper
def _eliminate(active: Active, lu: Factors, row: int, column: int) -> bool:
    """Move the pivot's column to L and its row to U, and update the rest. False if out of room."""
    _unlink(active, 0, row)
    _unlink(active, 1, column)
    _remove(active, row, column)
    pivot = _remove(active, column, row)
    height, width, first = int(active.length[column]), int(active.length[row]), lu.counts[rec.USED]
    if first + height + width > lu.indices.size:
        return False
    slot, last = open_pivot(lu, row, column, pivot), first + height
    lu.lines[0, slot, rec.LAST] = lu.lines[2, slot, rec.FIRST] = last
    lu.lines[2, slot, rec.LAST] = lu.counts[rec.USED] = last + width
    lu.counts[rec.WORK] += (height + 4) * (width + 4)
    active.totals[rec.NONZEROS] -= height + width + 1
    for k in range(height):
        i = int(active.indices[active.begin[column] + k])
        lu.indices[first + k] = i
        lu.value[first + k] = active.value[active.begin[column] + k] / pivot
        active.place[i] = first + k
        _unlink(active, 0, i)
        _remove(active, i, column)
    for k in range(width):
        j = int(active.indices[active.begin[row] + k])
        _unlink(active, 1, j)
        lu.indices[last + k], lu.value[last + k] = j, _remove(active, j, row)
        if not _update_column(active, lu, j, lu.value[last + k], first, last):
            return False
        active.largest[j] = -1.0
        _link(active, 1, j)
    for k in range(first, last):
        active.place[lu.indices[k]] = -1
        _link(active, 0, int(lu.indices[k]))
    active.length[row] = active.length[column] = -1
    return True


@helper
def _activate(graph: Graph, active: Active, size: int) -> bool:
    """Copy the members that the singletons left into the active file. False if it is too small."""
    active.totals[rec.END] = active.totals[rec.NONZEROS] = 0
    for length in range(size + 1):
        active.heads[0, length] = active.heads[1, length] = -1
    for member in range(size):
        v = int(active.members[member])
        at = active.begin[v] = active.totals[rec.END]
        active.limit[v] = active.totals[rec.END] = at + active.length[v] + 4
        if active.limit[v] > active.indices.size:
            return False
        for k in range(graph.splits[v], graph.starts[v + 1]):
            active.indices[at], active.value[at] = graph.others[k], graph.entries[k]
            at += active.length[graph.others[k]] >= 0
        side = int(v >= graph.first_column)
        active.largest[v], active.place[v] = -1.0, -1
        active.totals[rec.NONZEROS] += side * active.length[v]
        _link(active, side, v)
    return True


@fixed_kernel
def eliminate(graph: Graph, threshold: float, active: Active, lu: Factors, done: int) -> int:
    """Pivot until the rest is dense, and leave that in ``active``.

    Returns FINISHED, OUT_OF_ROOM if a file is too small, or after much work the number of Markowitz
    pivots so far. To go on, pass that as ``done``, which is 0 at first.
    """
    if done == 0:
        take_singletons(graph, active, lu)
        if not _activate(graph, active, active.totals[rec.ROWS] + active.totals[rec.COLUMNS]):
            return OUT_OF_ROOM
    rows, columns = active.totals[rec.ROWS] - done, active.totals[rec.COLUMNS] - done
    pause_at = lu.counts[rec.WORK] + _WORK_A_CALL
    while (
        min(rows, columns) < _DENSE_FROM or active.totals[rec.NONZEROS] < _DENSITY * rows * columns
    ):
        if lu.counts[rec.WORK] > pause_at:
            return done
        row, column = _search(active, max(rows, columns), threshold)
        if row < 0:
            break
        if not _eliminate(active, lu, row, column):
            return OUT_OF_ROOM
        rows, columns, done = rows - 1, columns - 1, done + 1
    keep_members(graph, active, 1)
    return FINISHED
