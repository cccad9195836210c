// The kernels that only a queued run has. The host does not know B's size, so they take it from
// the record. Each launch costs the host microseconds, so two of them do two steps of the pivot.

#include "products.cu"
#include "pivoting.cu"

// Multiplies by the leading p by p corner, or by the `border` below it (beside it if `transposed`).
KERNEL queued_multiply(MATRIX(matrix), i64 transposed, i64 border, i64 sign, MATRIX(x), MATRIX(base),
                       MATRIX(out), i64 count, i64* job_buffer, Step* step) {
    if (step->stopped) return;
    i64 p = step->p, first = border ? p : 0, last = !border ? p : transposed ? step->n : step->m;
    Product product = {matrix, matrix_pitch, transposed, ENTRIES, first, last, p, sign, count};
    compute(product, x, x_pitch, base, base_pitch, out, out_pitch, job_buffer);
}

// Completes the pivot column (dual) or row (primal) with the border's product, then measures the pivot.
KERNEL complete_and_measure(MATRIX(matrix), MATRIX(state), MATRIX(row), MATRIX(column),
                            MATRIX(row_rhs), MATRIX(column_rhs), i64 dual, i64* job_buffer, Step* step) {
    if (step->stopped) return;
    double *line = dual ? column : row, *rhs = dual ? column_rhs : row_rhs;
    i64 pitch = dual ? column_pitch : row_pitch, rhs_pitch = dual ? column_rhs_pitch : row_rhs_pitch;
    queued_multiply(matrix, matrix_pitch, !dual, true, dual ? 1 : -1, line, pitch, rhs, rhs_pitch, line,
                    pitch, WITH_CHANGE, job_buffer, step);
    if (is_last_of(gridDim.x, &step->ticket))
        measure_pivot(matrix, matrix_pitch, state, state_pitch, row, row_pitch, column, column_pitch,
                      column_rhs, column_rhs_pitch, dual, step);
}

KERNEL update_and_apply(MATRIX(matrix), MATRIX(inverse), MATRIX(state), MATRIX(row), MATRIX(column),
                        i64* owners, i64 dual, Step* step) {
    if (step->stopped) return;
    if (step->leaving >= 0)
        add_rank_one(inverse, inverse_pitch, row, column, step->p, step->leaving, step->entering, step->pivot);
    apply_pivot(matrix, matrix_pitch, state, state_pitch, row, row_pitch, column, column_pitch, owners,
                dual, step);
}
