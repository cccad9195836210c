// Steepest-edge pricing: each block finds its best candidate, and the last block the best of those.

// True only in the first thread of the last block to finish, where `best` is then the overall best.
DEVICE bool finish_search(Best* best, volatile double* partial, i64 partial_pitch, Step* step) {
    *best = block_best(*best);
    if (THREAD == 0) {
        AT(partial, 0, blockIdx.x) = best->value;
        AT(partial, 1, blockIdx.x) = (double)best->index;
    }
    if (!is_last_of(gridDim.x, &step->ticket)) return false;
    FOR_BLOCK(b, gridDim.x) *best = better(*best, {AT(partial, 0, b), (i64)AT(partial, 1, b)});
    *best = block_best(*best);
    return THREAD == 0;
}

KERNEL choose_leaving(MATRIX(state), Step* step, MATRIX(partial)) {
    if (step->stopped) return;
    Best best = {0.0, -1};
    FOR_GRID(i, step->m) {
        double value = AT(state, VALUE, i);
        double violation = fmax(AT(state, LOWER, i) - value, value - AT(state, UPPER, i));
        if (step->pushing) {
            if (AT(state, REDUCED_COST, i) != 0.0) best = better(best, {1.0, i});
        } else if (violation > step->primal_tolerance)
            best = better(best, {violation * violation / AT(state, WEIGHT, i), i});
    }
    if (!finish_search(&best, partial, partial_pitch, step)) return;
    i64 q = best.index;
    step->leaving = q, step->entering = -1, step->passed = 0;
    step->direction = 0.0;
    if (q < 0) return end_run(step, NO_PIVOT_LEFT);
    bool is_low = AT(state, VALUE, q) < AT(state, LOWER, q);
    step->side = (step->pushing ? AT(state, REDUCED_COST, q) > 0.0 : is_low) ? 1.0 : -1.0;
    step->direction = step->pushing ? -step->side : step->side;
}

KERNEL choose_entering(MATRIX(state), Step* step, MATRIX(partial)) {
    if (step->stopped) return;
    state += step->start;
    Best best = {0.0, -1};
    FOR_GRID(j, step->n) {
        double move = AT(state, MOVE, j), reduced_cost = AT(state, REDUCED_COST, j);
        bool is_free = move == 0.0 && AT(state, LOWER, j) < AT(state, UPPER, j);
        double gain = is_free ? fabs(reduced_cost) : -move * reduced_cost;
        double merit = gain * gain * (1.0 + AT(state, PRICING_BONUS, j));
        if (step->pushing) {
            bool has_bound = fmin(-AT(state, LOWER, j), AT(state, UPPER, j)) < INF;
            if (is_free && has_bound) best = better(best, {1.0, j});
        } else if (gain > step->dual_tolerance)
            best = better(best, {merit / AT(state, WEIGHT, j), j});
    }
    if (!finish_search(&best, partial, partial_pitch, step)) return;
    i64 k = best.index;
    step->leaving = -1, step->entering = k, step->passed = 0;
    step->direction = 0.0;
    if (k < 0) return end_run(step, NO_PIVOT_LEFT);
    double value = AT(state, VALUE, k), reduced_cost = AT(state, REDUCED_COST, k);
    bool upper_is_nearer = AT(state, UPPER, k) - value < value - AT(state, LOWER, k);
    bool rises = fabs(reduced_cost) <= step->dual_tolerance ? upper_is_nearer : reduced_cost < 0.0;
    step->direction = rises ? 1.0 : -1.0;
}
