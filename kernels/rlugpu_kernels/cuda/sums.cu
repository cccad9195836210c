// Passes over the user's own dense matrix, which is contiguous. They also take the sizes.

DEVICE double seen_as(double entry, i64 view) {
    return view == ENTRIES ? entry : view == SIZES ? fabs(entry) : entry != 0.0 ? 1.0 : 0.0;
}

KERNEL weighted_sums(MATRIX(matrix), i64 transposed, i64 view, double* x, double* out, i64 m, i64 n) {
    if (!transposed) FOR_WARPS(i, m) {
        double total = 0.0;
        for (i64 j = LANE; j < n; j += WARP) total += seen_as(AT(matrix, i, j), view) * x[j];
        total = warp_sum(total);
        if (LANE == 0) out[i] += total;
    }
    if (transposed) for (i64 first = blockIdx.x * WARP; first < n; first += gridDim.x * WARP) {
        i64 j = first + LANE;
        double total = 0.0;
        for (i64 i = THREAD / WARP; j < n && i < m; i += WARPS)
            total += seen_as(AT(matrix, i, j), view) * x[i];
        total = sum_over_warps(total);
        if (THREAD < WARP && j < n) out[j] += total;
    }
}

KERNEL gather(MATRIX(matrix), i64 transposed, i64* rows, i64* columns, double* row_scale,
              double* column_scale, MATRIX(out), i64 m, i64 n) {
    FOR_GRID(cell, m * n) {
        i64 i = cell / n, j = cell % n;
        double entry = transposed ? AT(matrix, columns[j], rows[i]) : AT(matrix, rows[i], columns[j]);
        AT(out, i, j) = entry * row_scale[i] * column_scale[j];
    }
}

// See cpu/accurate.py. It is rarely needed, so a thread does a whole line.
KERNEL accurate_sums(MATRIX(matrix), i64 transposed, double* x, double* high, double* low, i64 size,
                     i64 depth) {
    FOR_GRID(i, size) for (i64 j = 0; j < depth; ++j) {
        double entry = transposed ? AT(matrix, j, i) : AT(matrix, i, j);
        volatile double rounded = entry * x[j];  // volatile, or it would be fused into the sum
        double product = rounded, total = high[i] + product, part = total - high[i];
        low[i] += ((high[i] - (total - part)) + (product - part)) + fma(entry, x[j], -product);
        high[i] = total;
    }
}
