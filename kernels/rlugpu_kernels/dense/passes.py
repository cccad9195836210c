"""The three passes over a dense matrix in which a solve spends its time.

Each computes the outputs ``first:last`` of a job, so that threads can divide the job. The products
take four rows and up to three vectors at a time. A job is an array of integers, with the fields
below; its addresses and pitches (the distances between rows) are in bytes.
"""

from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.jit.simd import fma, load, read, splat, store, total, write
from rlugpu_kernels.layout import Integers

KIND, MATRIX, PITCH, DEPTH, X, X_PITCH, OUT, OUT_PITCH, COUNT, SIGN, FIRST, LAST = range(12)
LEFT, RIGHT = 12, 13  # a rank-one update's vectors. DOTS also applies the update, unless LEFT is 0
DOTS, AXPYS, RANK_ONE = range(3)
_PANEL = 1024  # outputs that stay in the first-level cache while rows stream past


@helper
def _add_four(out: int, rows: int, sign: float, a: float, b: float, c: float, d: float) -> None:
    """Add ``sign`` times the first ``rows`` of a, b, c and d to the floats at address ``out``."""
    write(out, read(out) + sign * a)
    if rows > 1:
        write(out + 8, read(out + 8) + sign * b)
    if rows > 2:
        write(out + 16, read(out + 16) + sign * c)
    if rows > 3:
        write(out + 24, read(out + 24) + sign * d)


@helper
def dots(job: Integers, first: int, last: int) -> None:
    """out[v, i] += sign * matrix[i, :depth] . x[v, :depth], with x zero up to a multiple of 4."""
    pitch, count, sign, x = job[PITCH], job[COUNT], float(job[SIGN]), job[X]
    y = x + job[X_PITCH]
    z = y + job[X_PITCH]
    end, updates = 8 * job[DEPTH], job[LEFT] != 0
    for i in range(first, last, 4):
        rows = last - i
        a = job[MATRIX] + i * pitch
        b = a + pitch * (rows > 1)
        c = b + pitch * (rows > 2)
        d = c + pitch * (rows > 3)
        ax = bx = cx = dx = ay = by = cy = dy = az = bz = cz = dz = splat(0.0)
        j, left, right = 0, job[LEFT] + 8 * i, job[RIGHT]
        ua = ub = uc = ud = ax
        if updates:
            ua, ub = splat(read(left)), splat(read(left + 8 * (rows > 1)))
            uc = splat(read(left + 8 * min(2, rows - 1)))
            ud = splat(read(left + 8 * min(3, rows - 1)))
        while j < end:
            va, vb, vc, vd = load(a + j), load(b + j), load(c + j), load(d + j)
            if updates:
                w = load(right + j)
                va, vb, vc, vd = fma(w, ua, va), fma(w, ub, vb), fma(w, uc, vc), fma(w, ud, vd)
                store(a + j, va)
                store(b + j, vb)
                store(c + j, vc)
                store(d + j, vd)
            w = load(x + j)
            ax, bx, cx, dx = fma(va, w, ax), fma(vb, w, bx), fma(vc, w, cx), fma(vd, w, dx)
            if count > 1:
                w = load(y + j)
                ay, by, cy, dy = fma(va, w, ay), fma(vb, w, by), fma(vc, w, cy), fma(vd, w, dy)
                if count > 2:
                    w = load(z + j)
                    az, bz, cz, dz = fma(va, w, az), fma(vb, w, bz), fma(vc, w, cz), fma(vd, w, dz)
            j += 32
        out = job[OUT] + 8 * i
        _add_four(out, rows, sign, total(ax), total(bx), total(cx), total(dx))
        if count > 1:
            out += job[OUT_PITCH]
            _add_four(out, rows, sign, total(ay), total(by), total(cy), total(dy))
        if count > 2:
            out += job[OUT_PITCH]
            _add_four(out, rows, sign, total(az), total(bz), total(cz), total(dz))


@helper
def _next_nonzero(job: Integers, i: int) -> int:
    """The first index from ``i`` on where some x is nonzero; at least DEPTH if there is none."""
    while i < job[DEPTH]:
        for v in range(job[COUNT]):
            if read(job[X] + v * job[X_PITCH] + 8 * i) != 0.0:
                return i
        i += 1
    return i


@helper
def axpys(job: Integers, first: int, last: int) -> None:
    """out[v, j] += sign * x[v, :depth] . matrix[:depth, j], skipping the rows where x is zero."""
    matrix, pitch, depth, sign = job[MATRIX], job[PITCH], job[DEPTH], float(job[SIGN])
    for left in range(first, last, _PANEL):
        end = 8 * min(left + _PANEL, last)
        i0 = _next_nonzero(job, 0)
        while i0 < depth:
            i1 = _next_nonzero(job, i0 + 1)
            i2 = _next_nonzero(job, i1 + 1)
            i3 = _next_nonzero(job, i2 + 1)
            a = matrix + i0 * pitch
            b = matrix + i1 * pitch if i1 < depth else a
            c = matrix + i2 * pitch if i2 < depth else a
            d = matrix + i3 * pitch if i3 < depth else a
            for v in range(job[COUNT]):
                x, out = job[X] + v * job[X_PITCH], job[OUT] + v * job[OUT_PITCH]
                xa = sign * read(x + 8 * i0)
                xb = sign * read(x + 8 * i1) if i1 < depth else 0.0
                xc = sign * read(x + 8 * i2) if i2 < depth else 0.0
                xd = sign * read(x + 8 * i3) if i3 < depth else 0.0
                wa, wb, wc, wd = splat(xa), splat(xb), splat(xc), splat(xd)
                j = 8 * left
                while j + 32 <= end:
                    half = fma(load(b + j), wb, fma(load(a + j), wa, load(out + j)))
                    store(out + j, fma(load(d + j), wd, fma(load(c + j), wc, half)))
                    j += 32
                while j < end:
                    rest = xa * read(a + j) + xb * read(b + j) + xc * read(c + j) + xd * read(d + j)
                    write(out + j, read(out + j) + rest)
                    j += 8
            i0 = _next_nonzero(job, i3 + 1)


@helper
def rank_one(job: Integers, first: int, last: int) -> None:
    """matrix[i, :depth] += left[i] * right[:depth], with right zero up to a multiple of 4."""
    x, end = job[RIGHT], 8 * job[DEPTH]
    for i in range(first, last):
        factor = read(job[LEFT] + 8 * i)
        if factor != 0.0:
            a, w, j = job[MATRIX] + i * job[PITCH], splat(factor), 0
            while j < end:
                store(a + j, fma(load(x + j), w, load(a + j)))
                j += 32
