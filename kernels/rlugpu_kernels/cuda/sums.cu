// Passes over the user's own dense matrix, which is contiguous. Unlike their CPU counterparts in
// matrix/, these take the dimensions as arguments.

#include "product.cuh"

KERNEL weighted_sums(MATRIX(matrix), i64 transposed, i64 view, double* x, double* out, i64 size,
                     i64 depth, i64* job_buffer) {
    compute({matrix, matrix_pitch, transposed, view, 0, size, depth, 1, 1}, x, 0, out, 0, out, 0, job_buffer);
}

KERNEL gather(MATRIX(matrix), i64 transposed, i64* rows, i64* columns, double* row_scale,
              double* column_scale, MATRIX(out), i64 m, i64 n) {
    FOR_GRID(cell, m * n) {
        i64 i = cell / n, j = cell % n;
        double entry = transposed ? AT(matrix, columns[j], rows[i]) : AT(matrix, rows[i], columns[j]);
        AT(out, i, j) = entry * row_scale[i] * column_scale[j];
    }
}

// A product in double-double. It is rarely needed, so one thread sums a whole row or column.
KERNEL accurate_sums(MATRIX(matrix), i64 transposed, double* x, double* high, double* low, i64 size,
                     i64 depth) {
    FOR_GRID(i, size) for (i64 j = 0; j < depth; ++j)
        add_product(high[i], low[i], transposed ? AT(matrix, j, i) : AT(matrix, i, j), x[j]);
}
