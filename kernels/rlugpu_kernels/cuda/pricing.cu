// Steepest-edge pricing: each block finds its best, and the last one the best of those.

DEVICE bool finish_search(Best* best, volatile double* partial, i64 partial_pitch, Step* step) {
    *best = block_best(*best);
    if (THREAD == 0) {
        AT(partial, 0, blockIdx.x) = best->value;
        AT(partial, 1, blockIdx.x) = (double)best->index;
    }
    if (!is_last_block(step)) return false;
    FOR_BLOCK(b, gridDim.x) *best = better(*best, {AT(partial, 0, b), (i64)AT(partial, 1, b)});
    *best = block_best(*best);
    return THREAD == 0;
}

KERNEL choose_leaving(MATRIX(state), Step* step, MATRIX(partial)) {
    Best best = {0.0, -1};
    FOR_GRID(i, step->m) {
        double value = AT(state, VALUE, i);
        double violation = fmax(AT(state, LOWER, i) - value, value - AT(state, UPPER, i));
        if (violation > step->primal_tolerance)
            best = better(best, {violation * violation / AT(state, WEIGHT, i), i});
    }
    if (!finish_search(&best, partial, partial_pitch, step)) return;
    i64 q = best.index;
    step->leaving = q, step->entering = -1, step->passed = 0;
    step->direction = q < 0 ? 0.0 : AT(state, VALUE, q) < AT(state, LOWER, q) ? 1.0 : -1.0;
    step->side = step->direction;
}

KERNEL choose_entering(MATRIX(state), Step* step, MATRIX(partial)) {
    state += step->start;
    Best best = {0.0, -1};
    FOR_GRID(j, step->n) {
        double move = AT(state, MOVE, j), reduced_cost = AT(state, REDUCED_COST, j);
        bool is_free = move == 0.0 && AT(state, LOWER, j) < AT(state, UPPER, j);
        double gain = is_free ? fabs(reduced_cost) : -move * reduced_cost;
        double merit = gain * gain * (1.0 + AT(state, FAVOUR, j));
        if (gain > step->dual_tolerance) best = better(best, {merit / AT(state, WEIGHT, j), j});
    }
    if (!finish_search(&best, partial, partial_pitch, step)) return;
    i64 k = best.index;
    step->leaving = -1, step->entering = k, step->passed = 0;
    step->direction = k < 0 ? 0.0 : AT(state, REDUCED_COST, k) < 0.0 ? 1.0 : -1.0;
}
