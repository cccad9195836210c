// Measuring a pivot, and making it: values, reduced costs, weights, and the exchange.

KERNEL measure_pivot(MATRIX(matrix), MATRIX(state), MATRIX(row), MATRIX(column), MATRIX(rhs),
                     i64 dual, Step* step) {
    i64 p = step->p, q = step->leaving, k = step->entering;
    if (q < 0) {
        if (THREAD == 0) step->mismatch = step->residual = step->dual_step = 0.0, step->pivot = 1.0;
        return;
    }
    double row_norm = block_dot(row, row, p), column_norm = block_dot(column, column, p), worst = 0.0;
    for (i64 sample = 0; sample < RESIDUAL_SAMPLES && sample < p; ++sample) {
        i64 i = (step->pivots * RESIDUAL_SAMPLES + sample) % p;
        const double* line = &AT(matrix, i, 0);
        double residual = block_dot(line, column, p) - rhs[i], norm = block_dot(line, line, p);
        worst = fmax(worst, fabs(residual) / (sqrt(norm * column_norm) + fabs(rhs[i]) + 1e-300));
    }
    if (THREAD != 0) return;
    double reduced_cost = AT(state, REDUCED_COST, step->start + k), side = step->side;
    step->pivot = column[q], step->residual = worst;
    step->mismatch = fabs(column[q] - row[k]) / fabs(dual ? row[k] : column[q]);
    step->weight = dual ? row_norm + (q >= p) : column_norm + (k >= p);
    if (dual) {
        double value = AT(state, VALUE, q) + (step->passed ? AT(column, CHANGE, q) : 0.0);
        step->primal_step = (AT(state, side > 0 ? LOWER : UPPER, q) - value) / column[q];
        step->dual_step = step->direction * fmax(step->direction * reduced_cost / row[k], 0.0);
    } else {
        step->dual_step = (reduced_cost + (step->passed ? AT(row, CHANGE, k) : 0.0)) / row[k];
    }
}

// Moves one side's values (or reduced costs), and its weights if it is the side being priced.
DEVICE void advance(double* target, double* weight, MATRIX(vectors), i64 size, double length,
                    bool priced, const Step* step) {
    FOR_GRID(i, size) {
        double alpha = AT(vectors, ALPHA, i), f = alpha / step->pivot;
        target[i] += length * alpha + (priced && step->passed ? AT(vectors, CHANGE, i) : 0.0);
        if (priced && step->leaving >= 0)
            weight[i] = fmax(weight[i] + f * (f * step->weight - 2.0 * AT(vectors, TAU, i)),
                             i >= step->p ? 1.0 : SMALLEST_WEIGHT);
    }
}

DEVICE void swap(volatile double* a, volatile double* b) {
    double first = *a, second = *b;
    *a = second;
    *b = first;
}

DEVICE void flip(volatile double* state, i64 state_pitch, i64 slot) {
    double move = -AT(state, MOVE, slot);
    AT(state, MOVE, slot) = move;
    AT(state, VALUE, slot) = AT(state, move > 0 ? LOWER : UPPER, slot);
}

// Brings the leaving variable to rest, and frees the entering one. Each is an array of its fields.
DEVICE void settle(double* leaving, double* entering, bool dual, const Step* step) {
    int bound = step->side > 0 ? LOWER : UPPER;
    bool fixed = leaving[LOWER] == leaving[UPPER];
    entering[VALUE] += step->primal_step;
    double reduced_cost = step->dual_step + (step->pushing ? leaving[REDUCED_COST] : 0.0);
    leaving[REDUCED_COST] = reduced_cost;
    if (dual || step->primal_step != 0.0) leaving[VALUE] = leaving[bound];
    if (dual) {
        entering[COST] -= entering[REDUCED_COST];
        if (!fixed && step->side * reduced_cost < step->perturbation) {
            leaving[REDUCED_COST] = step->side * step->perturbation * leaving[NOISE];
            leaving[COST] += leaving[REDUCED_COST] - reduced_cost;
        }
    } else {
        leaving[bound] = leaving[VALUE];
        if (fixed) leaving[LOWER] = leaving[UPPER] = leaving[VALUE];
        if (step->phase_one) leaving[REDUCED_COST] -= leaving[COST], leaving[COST] = 0.0;
        if (fabs(step->primal_step) < step->perturbation)
            entering[step->direction > 0 ? LOWER : UPPER] -=
                step->direction * step->perturbation * entering[NOISE];
    }
    leaving[WEIGHT] = fmax(step->weight / (step->pivot * step->pivot), SMALLEST_WEIGHT);
    entering[WEIGHT] = leaving[WEIGHT];
    leaving[MOVE] = fixed ? 0.0 : step->side;
    entering[MOVE] = entering[REDUCED_COST] = 0.0;
}

KERNEL apply_pivot(MATRIX(matrix), MATRIX(state), MATRIX(row), MATRIX(column), i64* owners, i64 dual,
                   Step* step) {
    i64 p = step->p, q = step->leaving, k = step->entering, start = step->start;
    advance(&AT(state, VALUE, 0), &AT(state, WEIGHT, 0), column, column_pitch, step->m,
            step->primal_step, dual, step);
    advance(&AT(state, REDUCED_COST, start), &AT(state, WEIGHT, start), row, row_pitch, step->n,
            -step->dual_step, !dual, step);
    FOR_GRID(c, step->passed) {
        if (dual) flip(state, state_pitch, start + owners[c]);
        else if (owners[c] != q) AT(state, COST, owners[c]) = 0.0;
    }

    // Swap two rows and two columns, all but the four cells where they cross.
    bool resizes = q >= 0 && (q < p) == (k < p);
    bool swaps_rows = q >= 0 && (q >= p || k < p), swaps_columns = q >= 0 && (q < p || k >= p);
    i64 corner = q < p ? p - 1 : p;
    i64 row_a = resizes && q < p ? k : q, row_b = resizes ? corner : k;
    i64 column_a = resizes && q >= p ? k : q, column_b = row_b;
    if (swaps_rows) FOR_GRID(j, step->n) if (!resizes || (j != column_a && j != column_b))
        swap(&AT(matrix, row_a, j), &AT(matrix, row_b, j));
    if (swaps_columns) FOR_GRID(i, step->m) if (!resizes || (i != row_a && i != row_b))
        swap(&AT(matrix, i, column_a), &AT(matrix, i, column_b));

    if (!is_last_block(step) || THREAD != 0) return;
    step->pivots += 1;
    if (q < 0) {
        AT(state, MOVE, start + k) = step->direction;  // a superbasic had none
        flip(state, state_pitch, start + k);
        return;
    }
    double leaving[FIELDS], entering[FIELDS];
    volatile double* fresh = state;
    for (int f = 0; f < FIELDS; ++f) {
        leaving[f] = fresh[f * state_pitch + q];
        entering[f] = fresh[f * state_pitch + start + k];
    }
    settle(leaving, entering, dual, step);
    for (int f = 0; f < FIELDS; ++f) {
        volatile double* field = fresh + f * state_pitch;
        field[q] = entering[f];
        field[start + k] = leaving[f];
        if (resizes) swap(field + q, field + corner), swap(field + start + k, field + start + corner);
    }
    if (!resizes) return;
    step->p += q < p ? -1 : 1;
    swap(&AT(matrix, row_a, column_a), &AT(matrix, row_b, column_b));
    if (row_a != row_b && column_a != column_b)
        swap(&AT(matrix, row_a, column_b), &AT(matrix, row_b, column_a));
}
