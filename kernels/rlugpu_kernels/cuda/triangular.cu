// Solves and updates for the LU and product-form factors; dense/triangular.py describes the arrays.
// One block works on one vector. Every helper ends with the block synchronised.

#define SIDE(s)                                                                   \
    Side{triangles + (s) * triangles_plane, etas + (s) * etas_plane, triangles_pitch, \
         &maps[(s) * maps_plane + SLOT * maps_pitch], &maps[(s) * maps_plane + LINE * maps_pitch], \
         &maps[(s) * maps_plane + ETA_SLOT * maps_pitch], &maps[(s) * maps_plane + COUNTS * maps_pitch]}

struct Side {
    double *triangle, *etas;
    i64 room;  // the length of every line, eta and work vector
    i64 *slot, *line, *eta_slot, *counts;
};

DEVICE void zero(double* v, i64 size) {
    FOR_BLOCK(i, size) v[i] = 0.0;
    __syncthreads();
}

// One warp solves a diagonal block of at most WARP lines, staged in shared memory.
DEVICE void solve_diagonal_block(Side side, i64 first, int size, bool transposed, double* w) {
    __shared__ double tile[WARP][WARP + 1];
    for (int i = THREAD / WARP; i < size; i += WARPS)
        if (LANE <= i) tile[i][LANE] = side.triangle[(first + i) * side.room + first + LANE];
    __syncthreads();
    if (THREAD < WARP) {
        double own = LANE < size ? w[first + LANE] : 0.0;
        for (int turn = 0; turn < size; ++turn) {
            int i = transposed ? size - 1 - turn : turn;
            double solved = __shfl_sync(ALL_LANES, own, i) / tile[i][i];
            if (LANE == i) own = solved;
            else if (transposed && LANE < i) own -= solved * tile[i][LANE];
            else if (!transposed && LANE > i && LANE < size) own -= solved * tile[LANE][i];
        }
        if (LANE < size) w[first + LANE] = own;
    }
    __syncthreads();
}

// Blocked substitution, in place on w, which is indexed by line.
DEVICE void solve_lines(Side side, bool transposed, double* w) {
    i64 lines = side.counts[LINES], blocks = (lines + WARP - 1) / WARP;
    for (i64 turn = 0; turn < blocks; ++turn) {
        i64 first = WARP * (transposed ? blocks - 1 - turn : turn);
        int size = lines - first < WARP ? lines - first : WARP;
        const double* panel = side.triangle + first * side.room;
        for (int i = THREAD / WARP; !transposed && first > 0 && i < size; i += WARPS) {
            double total = 0.0;
            for (i64 j = LANE; j < first; j += WARP) total += panel[i * side.room + j] * w[j];
            total = warp_sum(total);
            if (LANE == 0) w[first + i] -= total;
        }
        solve_diagonal_block(side, first, size, transposed, w);
        if (transposed) FOR_BLOCK(j, first) {
            double total = 0.0;
            for (int i = 0; i < size; ++i) total += panel[i * side.room + j] * w[first + i];
            w[j] -= total;
        }
    }
    __syncthreads();
}

DEVICE void substitute(Side side, bool transposed, double* v, double* w) {
    zero(w, side.room);
    FOR_BLOCK(slot, side.counts[SLOTS]) w[side.line[slot]] = v[slot];
    __syncthreads();
    solve_lines(side, transposed, w);
    FOR_BLOCK(slot, side.counts[SLOTS]) v[slot] = w[side.line[slot]];
    __syncthreads();
}

DEVICE void apply_etas(Side side, bool transposed, bool newest_first, double* v) {
    i64 count = side.counts[ETAS], slots = side.counts[SLOTS];
    for (i64 turn = 0; turn < count; ++turn) {
        i64 e = newest_first ? count - 1 - turn : turn, slot = side.eta_slot[e];
        const double* eta = side.etas + e * side.room;
        if (transposed) {
            double amount = v[slot];
            __syncthreads();
            FOR_BLOCK(i, slots) v[i] = (i == slot ? 0.0 : v[i]) + amount * eta[i];
        } else {
            double total = block_dot(eta, v, slots);
            if (THREAD == 0) v[slot] = total;
        }
        __syncthreads();
    }
}

KERNEL solve_factored(SIDES(double, triangles), SIDES(double, etas), SIDES(i64, maps), MATRIX(spikes),
                      MATRIX(work), i64 product_form, i64 side, i64 p, MATRIX(rhs), MATRIX(out),
                      i64 count) {
    Side near = SIDE(side), far = SIDE(1 - side);
    i64 vector = blockIdx.x;
    double *v = &AT(work, 2 * vector, 0), *w = &AT(work, 2 * vector + 1, 0);
    zero(v, near.room);
    FOR_BLOCK(i, p) v[near.slot[i]] = AT(rhs, vector, i);
    __syncthreads();
    if (product_form) apply_etas(near, false, true, v);
    substitute(near, false, v, w);
    if (!product_form) {
        apply_etas(near, true, true, v);
        apply_etas(far, false, false, v);
        if (vector == ALPHA) FOR_BLOCK(slot, near.room) AT(spikes, side, slot) = v[slot];
    }
    substitute(far, true, v, w);
    if (product_form) apply_etas(far, true, false, v);
    FOR_BLOCK(i, p) AT(out, vector, i) = v[far.slot[i]];
}

DEVICE double* new_eta(Side side, i64 slot) {
    i64 e = side.counts[ETAS];
    zero(side.etas + e * side.room, side.room);
    if (THREAD == 0) side.eta_slot[e] = slot, side.counts[ETAS] = e + 1;
    __syncthreads();
    return side.etas + e * side.room;
}

DEVICE void append_line(Side side, i64 slot, const double* spike, double corner) {
    i64 line = side.counts[LINES];
    double* target = side.triangle + line * side.room;
    zero(target, side.room);
    FOR_BLOCK(other, side.counts[SLOTS]) if (other != slot) target[side.line[other]] = spike[other];
    if (THREAD == 0) target[line] = corner, side.line[slot] = line, side.counts[LINES] = line + 1;
    __syncthreads();
}

// Follows the matrix's permutation when B grows or shrinks.
DEVICE void move_slots(Side rows, Side columns, i64 p, i64 leaving, i64 entering) {
    __syncthreads();
    if (THREAD >= 2) return;
    Side side = THREAD ? columns : rows;
    if (leaving >= p && entering >= p) side.slot[p] = side.counts[SLOTS]++;
    else if (leaving < p && entering < p) side.slot[THREAD ? leaving : entering] = side.slot[p - 1];
}

KERNEL update_lu(SIDES(double, triangles), SIDES(double, etas), SIDES(i64, maps), MATRIX(spikes),
                 MATRIX(work), i64 p, i64 leaving, i64 entering, double pivot) {
    Side rows = SIDE(0), columns = SIDE(1);
    i64 slots = rows.counts[SLOTS];
    if (entering >= p) FOR_BLOCK(slot, slots) spikes[slot] = -spikes[slot];
    __syncthreads();
    if (leaving >= p && entering >= p) {
        append_line(rows, slots, &AT(spikes, 1, 0), 1.0);
        append_line(columns, slots, &AT(spikes, 0, 0), pivot);
    } else {
        Side own = leaving < p ? columns : rows;
        const double* spike = &AT(spikes, leaving < p ? 0 : 1, 0);
        i64 slot = own.slot[leaving < p ? leaving : entering], old = own.line[slot];
        FOR_BLOCK(i, own.counts[LINES]) {
            double* crossing = own.triangle + (i > old ? i * own.room + old : old * own.room + i);
            work[i] = i > old ? *crossing : 0.0;
            *crossing = i == old ? 1.0 : 0.0;
        }
        __syncthreads();
        solve_lines(own, false, work);
        double* eta = new_eta(own, slot);
        FOR_BLOCK(other, slots) eta[other] = other == slot ? 1.0 : -work[own.line[other]];
        append_line(own, slot, spike, block_dot(eta, spike, slots));
    }
    move_slots(rows, columns, p, leaving, entering);
}

KERNEL update_eta(SIDES(double, etas), SIDES(i64, maps), MATRIX(row), MATRIX(column), i64 p,
                  i64 leaving, i64 entering, double pivot) {
    double* triangles = nullptr;  // the product form never changes them
    i64 triangles_plane = 0, triangles_pitch = etas_pitch;
    bool grows = leaving >= p && entering >= p;
    for (int s = 0; s < 2; ++s) {
        if (!grows && (leaving < p) != (s == 1)) continue;
        Side side = SIDE(s);
        i64 slot = grows ? side.counts[SLOTS] : side.slot[s ? leaving : entering];
        double *eta = new_eta(side, slot), scale = grows && s ? 1.0 : -1.0 / pivot;
        FOR_BLOCK(i, p) if (side.slot[i] != slot) eta[side.slot[i]] = scale * (s ? column : row)[i];
        if (THREAD != 0) continue;
        eta[slot] = s && entering >= p ? scale : -scale;
        if (grows) side.line[slot] = slot, side.counts[LINES] += 1;
    }
    move_slots(SIDE(0), SIDE(1), p, leaving, entering);
}
