// Products with the permuted matrix or the explicit inverse, and the inverse's update.
// `packed` is unused: it is there to match the arguments of the CPU kernels.

#include "product.cuh"

KERNEL multiply(MATRIX(matrix), i64 transposed, i64 first, i64 last, i64 depth, i64 sign, MATRIX(x),
                MATRIX(base), MATRIX(out), i64 count, MATRIX(packed), i64* job_buffer) {
    Product product = {matrix, matrix_pitch, transposed, ENTRIES, first, last, depth, sign, count};
    compute(product, x, x_pitch, base, base_pitch, out, out_pitch, job_buffer);
}

// Applies a pivot to the inverse. Each warp takes a stretch of one row at a time.
DEVICE void add_rank_one(MATRIX(inverse), const double* row, const double* column, i64 p, i64 leaving,
                         i64 entering, double pivot) {
    i64 size = p + (leaving >= p) - (entering < p), stretches = parts_of(size, WARP * LOADS);
    i64 own_row = least(leaving, p), own_column = least(entering, p);
    FOR_WARPS(item, size * stretches) {
        i64 i = item / stretches, first = (item - i * stretches) * WARP * LOADS + LANE;
        // Shrinking fills the gaps from the last row and column, which no thread writes.
        i64 a = size < p && i == own_row ? size : i;
        bool new_row = entering >= p && i == own_row;
        double left = (new_row ? 1.0 : column[a]) / pivot, entries[LOADS];
        UNROLLED(u, LOADS) {
            i64 j = first + u * WARP, b = size < p && j == own_column ? size : j;
            bool new_column = leaving >= p && j == own_column;
            double old = j >= size || new_row || new_column ? 0.0 : AT(inverse, a, b);
            entries[u] = old + left * (j >= size || new_column ? 1.0 : -row[b]);
        }
        UNROLLED(u, LOADS) if (first + u * WARP < size) AT(inverse, i, first + u * WARP) = entries[u];
    }
}

KERNEL update_inverse(MATRIX(inverse), MATRIX(row), MATRIX(column), i64 p, i64 leaving, i64 entering,
                      double pivot, MATRIX(packed), i64* job_buffer) {
    add_rank_one(inverse, inverse_pitch, row, column, p, leaving, entering, pivot);
}
