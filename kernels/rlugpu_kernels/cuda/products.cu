// Products with the permuted matrix or the explicit inverse, and the inverse's update.
// A warp always reads along a row. `packed` and `board` serve the CPU twins only.

KERNEL multiply(MATRIX(matrix), i64 transposed, i64 first, i64 last, i64 depth, i64 sign, MATRIX(x),
                MATRIX(base), MATRIX(out), i64 count, MATRIX(packed), i64* board) {
    // A warp has one output; transposed, a block has WARP of them and its warps share the depth.
    i64 tile = transposed ? WARP : WARPS;
    for (i64 corner = first + blockIdx.x * tile; corner < last; corner += gridDim.x * tile) {
        i64 i = corner + (transposed ? LANE : THREAD / WARP), part = transposed ? THREAD / WARP : LANE;
        double sums[VECTORS] = {0.0, 0.0, 0.0};
        for (i64 j = part; i < last && j < depth; j += BLOCK / tile) {
            double entry = transposed ? AT(matrix, j, i) : AT(matrix, i, j);
#pragma unroll
            for (int v = 0; v < VECTORS; ++v)
                if (v < count) sums[v] += entry * AT(x, v, j);
        }
#pragma unroll
        for (int v = 0; v < VECTORS; ++v) {
            if (v >= count) continue;
            double total = transposed ? sum_over_warps(sums[v]) : warp_sum(sums[v]);
            if (part == 0 && i < last) AT(out, v, i) = AT(base, v, i) + sign * total;
        }
    }
}

KERNEL update_inverse(MATRIX(inverse), MATRIX(row), MATRIX(column), i64 p, i64 leaving, i64 entering,
                      double pivot, MATRIX(packed), i64* board) {
    i64 size = p + (leaving >= p) - (entering < p);
    i64 own_row = leaving < p ? leaving : p, own_column = entering < p ? entering : p;
    FOR_GRID(cell, size * size) {
        i64 i = cell / size, j = cell % size;
        // Shrinking fills the gaps from the last row and column, which no thread writes.
        i64 a = size < p && i == own_row ? size : i, b = size < p && j == own_column ? size : j;
        bool new_row = entering >= p && i == own_row, new_column = leaving >= p && j == own_column;
        double left = new_row ? 1.0 : AT(column, ALPHA, a);
        double right = (new_column ? 1.0 : -AT(row, ALPHA, b)) / pivot;
        AT(inverse, i, j) = (new_row || new_column ? 0.0 : AT(inverse, a, b)) + left * right;
    }
}
