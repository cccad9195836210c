"""The pivot column (side 0) and the pivot row (side 1), and values from scratch.

The column is ``x_C = B^-1 (v_T - A[T,N] v_N)`` with ``s_R = A[R,:] x``, for a change ``v`` of the
nonbasic variables. The row is its mirror image, with the opposite signs on A.
"""

from rlugpu_kernels.cpu.compiler import fixed_kernel, helper, inlined, kernel
from rlugpu_kernels.layout import (
    ALPHA,
    CHANGE,
    COST,
    LOWER,
    MOVE,
    REDUCED_COST,
    SMALLEST_WEIGHT,
    TAU,
    UPPER,
    VALUE,
    WEIGHT,
    Floats,
    Integers,
    Record,
)
from rlugpu_kernels.sparse.records import (
    BLOCK,
    CHANGED,
    IN_BASIS,
    NEGLIGIBLE,
    NONZERO,
    SHIFT,
    SLOTS,
    Factors,
    Graph,
    Places,
    TableauLine,
    Work,
)
from rlugpu_kernels.sparse.solving import gather, scatter, solve


@helper
def _load(graph: Graph, lu: Factors, work: Work, side: int, v: int, amount: float) -> None:
    """Add a change of one variable to the right-hand side, and to the terms that bypass B."""
    if lu.slot_of[v] >= 0:
        work.vector[lu.slot_of[v]] += amount
        work.marks[lu.slot_of[v] >> SHIFT] = 1
        return
    for k in range(graph.starts[v], graph.starts[v + 1]):
        other, term = graph.others[k], amount * graph.entries[k]
        slot = lu.slot_of[other]
        if slot >= 0:
            work.vector[slot] += term if side else -term
            work.marks[slot >> SHIFT] = 1
        else:
            work.spread[other] += term
            work.spread_marks[other >> SHIFT] = 1


@helper
def _drain(lu: Factors, work: Work, side: int, tiny: float, found: Integers) -> int:
    """Move a solution from its slots to its variables in ``spread``, and list those."""
    v, marks, owner, spread, size = work.vector, work.marks, lu.owner[1 - side], work.spread, 0
    for block in range((lu.counts[SLOTS] + BLOCK - 1) >> SHIFT):
        if marks[block]:
            marks[block] = 0
            for slot in range(block << SHIFT, (block + 1) << SHIFT):
                found[size] = slot
                kept = abs(v[slot]) > tiny and owner[slot] >= 0
                v[slot], size = v[slot] if kept else 0.0, size + kept
    for k in range(size):
        slot = found[k]
        found[k], spread[owner[slot]], v[slot] = owner[slot], v[slot], 0.0
    return size


@inlined
def _add_line(graph: Graph, work: Work, side: int, v: int, amount: float) -> None:
    """Add a multiple of a column (PLAIN) or a row (TRANSPOSED) of A to ``spread``."""
    spread, marks = work.spread, work.spread_marks
    if graph.full_start[v] < 0:
        scatter(
            graph.others, graph.entries, graph.starts[v], graph.starts[v + 1], amount, spread, marks
        )
        return
    first, size = (graph.first_column, graph.shape[1]) if side else (0, graph.shape[0])
    line, target = graph.full[graph.full_start[v] :], spread[first:]
    for k in range(size):
        target[k] += amount * line[k]
    for block in range(first >> SHIFT, ((first + size - 1) >> SHIFT) + 1):
        marks[block] = 1


@inlined
def _blocks_across(graph: Graph, work: Work, side: int) -> tuple[int, int]:
    """The blocks of ``spread`` that ``_add_line`` may mark."""
    boundary = graph.first_column >> SHIFT
    return (boundary, work.spread_marks.size) if side else (0, boundary + 1)


@helper
def _fill_tau(
    graph: Graph, work: Work, variable: Integers, side: int, line: TableauLine, solved: Integers
) -> None:
    """Complete TAU from its part in B, which is in ``spread`` at the ``solved`` variables.

    That takes a product for each nonzero of ALPHA or, where full lines make it less work, one sum.
    """
    (values, support, sizes), spread, starts = line, work.spread, graph.starts
    saving = 0
    for k in range(sizes[IN_BASIS], sizes[NONZERO] if graph.full.size else 0):
        v = variable[support[NONZERO, k]]
        saving += starts[v + 1] - starts[v]
    saving -= graph.shape[side]  # to clear the sum again
    for k in range(solved.size if saving > 0 else 0):
        v = solved[k]
        saving -= (
            2 * (starts[v + 1] - starts[v]) if graph.full_start[v] < 0 else graph.shape[side] // 4
        )
    for k in range(solved.size if saving > 0 else 0):
        _add_line(graph, work, side, solved[k], spread[solved[k]])
    for k in range(sizes[NONZERO]):
        v = variable[support[NONZERO, k]]
        tau = spread[v]
        if k >= sizes[IN_BASIS] and saving <= 0:
            tau = gather(graph.others, graph.entries, starts[v], starts[v + 1], spread)
        values[TAU, support[NONZERO, k]] = -tau if side and k >= sizes[IN_BASIS] else tau
    for k in range(solved.size):
        spread[solved[k]] = 0.0
    first, last = _blocks_across(graph, work, side)
    for block in range(first, last if saving > 0 else first):
        if work.spread_marks[block]:
            work.spread_marks[block] = 0
            for v in range(block << SHIFT, (block + 1) << SHIFT):
                spread[v] = 0.0


@helper
def _spread(
    graph: Graph,
    lu: Factors,
    work: Work,
    where: Integers,
    side: int,
    offset: int,
    out: Floats,
    support: Integers,
) -> tuple[int, int]:
    """Complete a solution by its product with A; return its nonzeros in B, and in all."""
    spread, marks = work.spread, work.spread_marks
    head = size = _drain(lu, work, side, NEGLIGIBLE, support)
    for k in range(head):
        v = support[k]
        x, spread[v], support[k] = spread[v], 0.0, where[v] - offset
        out[support[k]] = x
        _add_line(graph, work, side, v, -x if side else x)
    first, last = _blocks_across(graph, work, side)
    slot_of = lu.slot_of
    for block in range(first, last):
        if marks[block]:
            marks[block] = 0
            for v in range(block << SHIFT, (block + 1) << SHIFT):
                support[size] = v
                kept = (abs(spread[v]) > NEGLIGIBLE) & (slot_of[v] < 0)
                spread[v], size = spread[v] if kept else 0.0, size + kept
    for k in range(head, size):
        v = support[k]
        support[k] = where[v] - offset
        out[support[k]], spread[v] = spread[v], 0.0
    return head, size


@kernel
def compute_line(
    graph: Graph,
    lu: Factors,
    work: Work,
    where: Integers,
    variable: Integers,
    state: Floats,
    side: int,
    line: TableauLine,
    across: TableauLine,
    count: int,
    owners: Integers,
    found: Integers,
    record: Record,
) -> None:
    """Fill ``count`` vectors of ``line``. TAU is worked out only where ALPHA is not zero."""
    step, (values, support, sizes) = record[0], line
    offset, source = (step.start, 0) if side else (0, step.start)
    for part, vector in ((NONZERO, ALPHA), (CHANGED, CHANGE)):
        for k in range(sizes[part]):
            values[vector, support[part, k]] = 0.0
        sizes[part] = 0
    own = step.leaving if side else step.entering
    sizes[IN_BASIS] = 0
    if own < 0:
        return
    v = variable[source + own]
    _load(graph, lu, work, side, v, 1.0)
    solve(lu, work, side, 1 + (lu.slot_of[v] >= 0), NEGLIGIBLE)
    sizes[IN_BASIS], sizes[NONZERO] = _spread(
        graph, lu, work, where, side, offset, values[ALPHA], support[NONZERO]
    )
    if count > TAU:
        for k in range(across.sizes[IN_BASIS]):
            position = across.support[NONZERO, k]
            slot = lu.slot_of[variable[source + position]]
            work.vector[slot], work.marks[slot >> SHIFT] = across.values[ALPHA, position], 1
        solve(lu, work, side, 0, NEGLIGIBLE)
        size = _drain(lu, work, side, NEGLIGIBLE, found)
        _fill_tau(graph, work, variable[offset:], side, line, found[:size])
    if count > CHANGE:
        for c in range(step.passed):
            at = source + owners[c]
            flip = state[MOVE, at] * (state[UPPER, at] - state[LOWER, at])
            if not side or owners[c] != own:
                _load(graph, lu, work, side, variable[at], -state[COST, at] if side else flip)
        solve(lu, work, side, 0, NEGLIGIBLE)
        sizes[CHANGED] = _spread(
            graph, lu, work, where, side, offset, values[CHANGE], support[CHANGED]
        )[1]


@fixed_kernel
def weigh(
    graph: Graph,
    lu: Factors,
    work: Work,
    variable: Integers,
    state: Floats,
    side: int,
    slots: Integers,
    found: Integers,
) -> None:
    """Exact steepest-edge weights, by one solve for each of these slots of the state."""
    for at in slots:
        v = variable[at]
        _load(graph, lu, work, side, v, 1.0)
        for k in range(graph.starts[v], graph.starts[v + 1] if lu.slot_of[v] < 0 else 0):
            work.spread[graph.others[k]], work.spread_marks[graph.others[k] >> SHIFT] = 0.0, 0
        solve(lu, work, side, 0, NEGLIGIBLE)
        weight = 1.0 if lu.slot_of[v] < 0 else SMALLEST_WEIGHT
        for k in range(_drain(lu, work, side, NEGLIGIBLE, found)):
            weight += work.spread[found[k]] ** 2
            work.spread[found[k]] = 0.0
        state[WEIGHT, at] = weight


@fixed_kernel
def recompute(
    graph: Graph,
    lu: Factors,
    work: Work,
    places: Places,
    state: Floats,
    side: int,
    rounds: int,
    z: Floats,
    found: Integers,
    record: Record,
) -> None:
    """The basic values (PLAIN) or the reduced costs (TRANSPOSED). ``z`` gets x or y by variable."""
    step, (starts, others, entries, first_column), where = record[0], graph[:4], places.where
    rows, columns = (0, step.m), (first_column, first_column + step.n)
    (first, last), (left, right) = (rows, columns) if side else (columns, rows)
    for v in range(first, last):
        z[v] = (
            0.0
            if lu.slot_of[v] >= 0
            else -state[COST, where[v]]
            if side
            else state[VALUE, where[v]]
        )
    for _ in range(rounds):
        for v in range(left, right):
            if lu.slot_of[v] >= 0:
                given = state[COST if side else VALUE, where[v]]
                miss = given - gather(others, entries, starts[v], starts[v + 1], z)
                work.vector[lu.slot_of[v]], work.marks[lu.slot_of[v] >> SHIFT] = miss, 1
        solve(lu, work, side, 0, 0.0)
        for k in range(_drain(lu, work, side, 0.0, found)):
            z[found[k]] += work.spread[found[k]]
            work.spread[found[k]] = 0.0
    for at in range(step.start, step.start + step.n) if side else range(0, step.m):
        v = places.variable[at]
        x = z[v] if lu.slot_of[v] >= 0 else gather(others, entries, starts[v], starts[v + 1], z)
        if side:
            state[REDUCED_COST, at] = state[COST, at] + (x if lu.slot_of[v] >= 0 else -x)
        else:
            state[VALUE, at] = x
    for at in range(step.m * side):
        state[REDUCED_COST, at] = 0.0
    for block in range(places.stale.size):
        places.stale[block] = 1
