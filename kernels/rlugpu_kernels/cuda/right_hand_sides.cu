// Loading a pivot row or column: the right-hand sides for B, and the terms that bypass it.

DEVICE double row_entry(MATRIX(matrix), i64 i, i64 j, i64 p) {
    return i >= p ? AT(matrix, i, j) : i == j ? 1.0 : 0.0;
}

DEVICE double column_entry(MATRIX(matrix), i64 i, i64 j, i64 p) {
    return j < p ? (i == j ? 1.0 : 0.0) : i < p ? -AT(matrix, i, j) : AT(matrix, i, j);
}

KERNEL load_row(MATRIX(matrix), MATRIX(state), MATRIX(column), MATRIX(rhs), i64 count, i64* owners,
                Step* step) {
    if (step->stopped) return;
    i64 p = step->p, q = step->leaving;
    FOR_GRID(j, step->n) {
        AT(rhs, ALPHA, j) = row_entry(matrix, matrix_pitch, q, j, p);
        if (count > TAU) AT(rhs, TAU, j) = j < p ? AT(column, ALPHA, j) : 0.0;
        if (count <= CHANGE) continue;
        double change = 0.0;
        for (i64 c = 0; c < step->passed; ++c) {
            i64 i = owners[c];
            if (i != q) change -= AT(state, COST, i) * row_entry(matrix, matrix_pitch, i, j, p);
        }
        AT(rhs, CHANGE, j) = change;
    }
}

KERNEL load_column(MATRIX(matrix), MATRIX(state), MATRIX(row), MATRIX(rhs), i64 count, i64* owners,
                   MATRIX(amounts), Step* step) {
    if (step->stopped) return;
    i64 p = step->p;
    state += step->start;
    FOR_GRID(i, step->m) {
        AT(rhs, ALPHA, i) = column_entry(matrix, matrix_pitch, i, step->entering, p);
        if (count > TAU) AT(rhs, TAU, i) = i < p ? AT(row, ALPHA, i) : 0.0;
    }
    if (count <= CHANGE) return;
    if (step->passed == 0) {
        FOR_GRID(i, step->m) AT(rhs, CHANGE, i) = 0.0;
        return;
    }
    FOR_WARPS(i, step->m) {
        double change = 0.0;
        for (i64 c = LANE; c < step->passed; c += WARP) {
            i64 j = owners[c];
            double amount = AT(state, MOVE, j) * (AT(state, UPPER, j) - AT(state, LOWER, j));
            change += amount * column_entry(matrix, matrix_pitch, i, j, p);
        }
        change = warp_sum(change);
        if (LANE == 0) AT(rhs, CHANGE, i) = change;
    }
}
