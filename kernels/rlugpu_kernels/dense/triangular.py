"""Solves and updates for the LU and product-form factors.

Both are symmetric in rows and columns, so each array has a leading axis, the side. Side 0 is
B's rows, with L; side 1 is its columns, with the transpose of U. A solve with B goes in by side 0
and comes out by side 1, and a transposed solve the other way round. A *line* is a row of either
triangle, so a row of L or a column of U.

``triangles[side]``  lower triangular, append-only; a replaced line is left as the identity's
``etas[side, e]``    a vector that replaces row ``ETA_SLOT[e]`` of the identity
``maps[side]``       SLOT by position in B, LINE of the triangle by slot, ETA_SLOT, and COUNTS
``spikes[side]``     the ALPHA vector of the last solve to go in by this side, between L and U

Slots are fixed indices. A slot that no position maps to is unused until the next refactorisation.
"""

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import Floats, Integers


@helper
def _dot(a: Floats, b: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@helper
def _axpy(target: Floats, amount: float, source: Floats, size: int) -> None:
    if amount != 0.0:
        for i in range(size):
            target[i] += amount * source[i]


@helper
def _zero(target: Floats) -> None:
    for i in range(target.size):
        target[i] = 0.0


@helper
def _substitute(triangle: Floats, maps: Integers, transposed: bool, v: Floats, w: Floats) -> None:
    """Solve with a triangle, in place on ``v`` (by slot), through ``w`` (by line)."""
    _zero(w)
    for slot in range(maps[at.COUNTS, at.SLOTS]):
        w[maps[at.LINE, slot]] = v[slot]
    lines = maps[at.COUNTS, at.LINES]
    for count in range(lines):
        i = lines - 1 - count if transposed else count
        if transposed:
            w[i] /= triangle[i, i]
            _axpy(w, -w[i], triangle[i], i)
        else:
            w[i] = (w[i] - _dot(triangle[i], w, i)) / triangle[i, i]
    for slot in range(maps[at.COUNTS, at.SLOTS]):
        v[slot] = w[maps[at.LINE, slot]]


@helper
def _apply_etas(
    etas: Floats, maps: Integers, transposed: bool, newest_first: bool, v: Floats
) -> None:
    count, slots = maps[at.COUNTS, at.ETAS], maps[at.COUNTS, at.SLOTS]
    for turn in range(count):
        e = count - 1 - turn if newest_first else turn
        slot = maps[at.ETA_SLOT, e]
        if transposed:
            amount, v[slot] = v[slot], 0.0
            _axpy(v, amount, etas[e], slots)
        else:
            v[slot] = _dot(etas[e], v, slots)


@kernel
def solve_factored(
    triangles: Floats,
    etas: Floats,
    maps: Integers,
    spikes: Floats,
    work: Floats,
    product_form: int,
    side: int,
    p: int,
    rhs: Floats,
    out: Floats,
    count: int,
) -> None:
    """out[:count, :p] = B^-1 rhs by side 0, or B^-T rhs by side 1."""
    other = 1 - side
    v, w = work[0], work[1]
    for vector in range(count):
        _zero(v)
        for i in range(p):
            v[maps[side, at.SLOT, i]] = rhs[vector, i]
        if product_form:
            _apply_etas(etas[side], maps[side], False, True, v)
        _substitute(triangles[side], maps[side], False, v, w)
        if not product_form:
            _apply_etas(etas[side], maps[side], True, True, v)
            _apply_etas(etas[other], maps[other], False, False, v)
            if vector == at.ALPHA:
                for slot in range(v.size):
                    spikes[side, slot] = v[slot]
        _substitute(triangles[other], maps[other], True, v, w)
        if product_form:
            _apply_etas(etas[other], maps[other], True, False, v)
        for i in range(p):
            out[vector, i] = v[maps[other, at.SLOT, i]]


@helper
def _new_eta(etas: Floats, maps: Integers, slot: int) -> int:
    """Append a zero eta that replaces row ``slot``, and return its index."""
    e = maps[at.COUNTS, at.ETAS]
    maps[at.ETA_SLOT, e], maps[at.COUNTS, at.ETAS] = slot, e + 1
    _zero(etas[e])
    return e


@helper
def _append_line(triangle: Floats, maps: Integers, slot: int, spike: Floats, corner: float) -> None:
    """Give ``slot`` a new last line of the triangle: the spike, with ``corner`` on the diagonal."""
    line = maps[at.COUNTS, at.LINES]
    _zero(triangle[line])
    for other in range(maps[at.COUNTS, at.SLOTS]):
        if other != slot:
            triangle[line, maps[at.LINE, other]] = spike[other]
    triangle[line, line] = corner
    maps[at.LINE, slot] = line
    maps[at.COUNTS, at.LINES] += 1


@helper
def _move_slots(maps: Integers, p: int, leaving: int, entering: int) -> None:
    """Follow the matrix's permutation when B grows or shrinks."""
    for side in range(2):
        if leaving >= p and entering >= p:
            maps[side, at.SLOT, p] = maps[side, at.COUNTS, at.SLOTS]
            maps[side, at.COUNTS, at.SLOTS] += 1
        elif leaving < p and entering < p:
            maps[side, at.SLOT, leaving if side else entering] = maps[side, at.SLOT, p - 1]


@kernel
def update_lu(
    triangles: Floats,
    etas: Floats,
    maps: Integers,
    spikes: Floats,
    work: Floats,
    p: int,
    leaving: int,
    entering: int,
    pivot: float,
) -> None:
    """The Forrest-Tomlin update, from the spikes of the pivot's own two solves.

    Shrinking replaces the leaving column by the unit vector of the entering row.
    """
    slots = maps[0, at.COUNTS, at.SLOTS]
    if entering >= p:  # the solve was with minus the entering column
        for slot in range(slots):
            spikes[0, slot] = -spikes[0, slot]
    if leaving >= p and entering >= p:
        for side in range(2):
            corner = pivot if side else 1.0
            _append_line(triangles[side], maps[side], slots, spikes[1 - side], corner)
    else:
        side = 1 if leaving < p else 0
        triangle, own, spike, w = triangles[side], maps[side], spikes[1 - side], work[0]
        slot = own[at.SLOT, leaving if side else entering]
        old = own[at.LINE, slot]
        _zero(w)
        for i in range(old + 1, own[at.COUNTS, at.LINES]):
            w[i] = (triangle[i, old] - _dot(triangle[i, old:], w[old:], i - old)) / triangle[i, i]
            triangle[i, old] = 0.0
        _zero(triangle[old])
        triangle[old, old] = 1.0
        eta = etas[side, _new_eta(etas[side], own, slot)]
        for other in range(slots):
            eta[other] = 1.0 if other == slot else -w[own[at.LINE, other]]
        _append_line(triangle, own, slot, spike, _dot(eta, spike, slots))
    _move_slots(maps, p, leaving, entering)


@kernel
def update_eta(
    etas: Floats,
    maps: Integers,
    row: Floats,
    column: Floats,
    p: int,
    leaving: int,
    entering: int,
    pivot: float,
) -> None:
    """The product-form update: a row eta if a row becomes tight, a column eta unless rows swap."""
    slots = maps[0, at.COUNTS, at.SLOTS]
    grows = leaving >= p and entering >= p
    for side in range(2):
        if grows or (leaving < p) == (side == 1):
            position = leaving if side else entering
            slot = slots if grows else maps[side, at.SLOT, position]
            eta = etas[side, _new_eta(etas[side], maps[side], slot)]
            scale = 1.0 if grows and side else (-1.0 / pivot)
            for i in range(p):
                entry = column[at.ALPHA, i] if side else row[at.ALPHA, i]
                eta[maps[side, at.SLOT, i]] = scale * entry
            eta[slot] = scale if side and entering >= p else -scale
        if grows:
            maps[side, at.LINE, slots] = slots
            maps[side, at.COUNTS, at.LINES] += 1
    _move_slots(maps, p, leaving, entering)
