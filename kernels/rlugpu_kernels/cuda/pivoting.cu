// Measuring a pivot, and making it: values, reduced costs, weights, and the exchange.

KERNEL measure_pivot(MATRIX(matrix), MATRIX(state), MATRIX(row), MATRIX(column), MATRIX(rhs),
                     i64 dual, Step* step) {
    if (step->stopped) return;
    i64 p = step->p, q = step->leaving, k = step->entering;
    if (q < 0) {
        if (THREAD == 0) step->mismatch = step->residual = step->dual_step = 0.0, step->pivot = 1.0;
        return;
    }
    i64 sampled[RESIDUAL_SAMPLES];
    double row_norm = 0.0, column_norm = 0.0, sums[RESIDUAL_SAMPLES] = {}, norms[RESIDUAL_SAMPLES] = {};
    UNROLLED(s, RESIDUAL_SAMPLES) sampled[s] = p ? (step->pivots * RESIDUAL_SAMPLES + s) % p : 0;
#pragma unroll 4
    FOR_BLOCK(j, p) {
        row_norm += row[j] * row[j], column_norm += column[j] * column[j];
        UNROLLED(s, RESIDUAL_SAMPLES) {
            double entry = AT(matrix, sampled[s], j);
            sums[s] += entry * column[j], norms[s] += entry * entry;
        }
    }
    row_norm = block_sum(row_norm), column_norm = block_sum(column_norm);
    double worst = 0.0;
    UNROLLED(s, RESIDUAL_SAMPLES) if (s < p) {
        double given = rhs[sampled[s]], size = sqrt(block_sum(norms[s]) * column_norm) + fabs(given);
        worst = fmax(worst, fabs(block_sum(sums[s]) - given) / (size + 1e-300));
    }
    if (THREAD != 0) return;
    // Other blocks of the same launch may have written these: see queued.cu.
    volatile double *in_row = row + k, *in_column = column + q;
    double by_row = *in_row, by_column = *in_column, reduced_cost = AT(state, REDUCED_COST, step->start + k);
    double change = !step->passed ? 0.0 : dual ? in_column[CHANGE * column_pitch] : in_row[CHANGE * row_pitch];
    step->pivot = by_column, step->residual = worst;
    step->mismatch = fabs(by_column - by_row) / fabs(dual ? by_row : by_column);
    step->weight = dual ? row_norm + (q >= p) : column_norm + (k >= p);
    if (dual) {
        double value = AT(state, VALUE, q) + change;
        step->primal_step = (AT(state, step->side > 0 ? LOWER : UPPER, q) - value) / by_column;
        step->dual_step = step->direction * fmax(step->direction * reduced_cost / by_row, 0.0);
    } else {
        step->dual_step = (reduced_cost + change) / by_row;
    }
    if (!is_stable(step)) end_run(step, UNSTABLE_PIVOT);
}

// Updates the basic values or the reduced costs, and their weights if these variables are `priced`.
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

DEVICE void swap(double* a, double* b) {
    double first = *a, second = *b;
    *a = second;
    *b = first;
}

DEVICE void flip(volatile double* state, i64 state_pitch, i64 slot) {
    double move = -AT(state, MOVE, slot);
    AT(state, MOVE, slot) = move;
    AT(state, VALUE, slot) = AT(state, move > 0 ? LOWER : UPPER, slot);
}

// Makes the leaving variable nonbasic and the entering one basic. Each is an array of its fields.
DEVICE void finish_pivot(double* leaving, double* entering, bool dual, const Step* step) {
    int bound = step->side > 0 ? LOWER : UPPER;
    bool fixed = leaving[LOWER] == leaving[UPPER];
    entering[VALUE] += step->primal_step;
    double reduced_cost = step->dual_step + (step->pushing ? leaving[REDUCED_COST] : 0.0);
    leaving[REDUCED_COST] = reduced_cost;
    if (dual || step->primal_step != 0.0) leaving[VALUE] = leaving[bound];
    if (dual) {
        entering[COST] -= entering[REDUCED_COST];
        if (!fixed && step->side * reduced_cost < step->perturbation) {
            leaving[REDUCED_COST] = step->side * step->perturbation * leaving[RANDOM_FACTOR];
            leaving[COST] += leaving[REDUCED_COST] - reduced_cost;
        }
    } else {
        leaving[bound] = leaving[VALUE];
        if (fixed) leaving[LOWER] = leaving[UPPER] = leaving[VALUE];
        if (step->phase_one) leaving[REDUCED_COST] -= leaving[COST], leaving[COST] = 0.0;
        if (fabs(step->primal_step) < step->perturbation)
            entering[step->direction > 0 ? LOWER : UPPER] -=
                step->direction * step->perturbation * entering[RANDOM_FACTOR];
    }
    leaving[WEIGHT] = fmax(step->weight / (step->pivot * step->pivot), SMALLEST_WEIGHT);
    entering[WEIGHT] = leaving[WEIGHT];
    leaving[MOVE] = fixed ? 0.0 : step->side;
    entering[MOVE] = entering[REDUCED_COST] = 0.0;
}

// Swaps the two variables, one thread to a field. If B resizes, both then move to its corner.
DEVICE void exchange_variables(volatile double* state, i64 state_pitch, bool resizes, i64 corner,
                               bool dual, const Step* step) {
    __shared__ double fields[2][FIELDS];
    int field = THREAD % FIELDS, side = THREAD / FIELDS;  // the basic side first
    i64 offset = side ? step->start : 0, own = offset + (side ? step->entering : step->leaving);
    i64 target = resizes ? offset + corner : own;
    double displaced = 0.0;
    if (side < 2) fields[side][field] = AT(state, field, own), displaced = AT(state, field, target);
    __syncthreads();
    if (THREAD == 0) finish_pivot(fields[0], fields[1], dual, step);
    __syncthreads();
    if (side < 2) AT(state, field, own) = displaced, AT(state, field, target) = fields[1 - side][field];
}

KERNEL apply_pivot(MATRIX(matrix), MATRIX(state), MATRIX(row), MATRIX(column), i64* owners, i64 dual,
                   Step* step) {
    if (step->stopped) return;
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

    if (!is_last_of(gridDim.x, &step->ticket)) return;
    if (q >= 0) exchange_variables(state, state_pitch, resizes, corner, dual, step);
    if (THREAD != 0) return;
    if (q < 0) {
        AT(state, MOVE, start + k) = step->direction;  // a superbasic's MOVE was 0
        flip(state, state_pitch, start + k);
    }
    if (resizes) {
        step->p += q < p ? -1 : 1;
        swap(&AT(matrix, row_a, column_a), &AT(matrix, row_b, column_b));
        if (row_a != row_b && column_a != column_b)
            swap(&AT(matrix, row_a, column_b), &AT(matrix, row_b, column_a));
    }
    count_pivot(step, dual);
}
