// Between runs of pivots: moving variables to bounds, perturbing, and measuring infeasibility.

// Uploads the record as a launch argument, since a copy from pageable memory makes the host wait.
KERNEL store_record(Step given, Step* step) {
    if (THREAD == 0) *step = given;
}

KERNEL move_to_bounds(MATRIX(state), i64 flipping, Step* step) {
    FOR_GRID(k, step->start + step->n) {
        if (!flipping) {
            AT(state, LOWER, k) = AT(state, TRUE_LOWER, k);
            AT(state, UPPER, k) = AT(state, TRUE_UPPER, k);
        }
        if (k < step->start) continue;
        double lower = AT(state, LOWER, k), upper = AT(state, UPPER, k), move = AT(state, MOVE, k);
        double reduced_cost = AT(state, REDUCED_COST, k);
        bool follows = (flipping || move == 0.0) && fabs(reduced_cost) > step->dual_tolerance;
        bool up = follows ? reduced_cost < 0.0 : move < 0.0;
        move = upper < INF && (up || lower == -INF) ? -1.0 : lower > -INF ? 1.0 : 0.0;
        AT(state, VALUE, k) = move < 0.0 ? upper : move > 0.0 ? lower : 0.0;
        AT(state, MOVE, k) = lower < upper ? move : 0.0;
    }
}

KERNEL measure_infeasibility(MATRIX(state), Step* step) {
    double primal = 0.0, dual = 0.0;
    FOR_BLOCK(i, step->m) {
        double value = AT(state, VALUE, i);
        double gap = fmax(AT(state, LOWER, i) - value, value - AT(state, UPPER, i));
        primal = fmax(primal, fabs(value) < INF ? gap : INF);
    }
    state += step->start;
    FOR_BLOCK(j, step->n) {
        double move = AT(state, MOVE, j), reduced_cost = AT(state, REDUCED_COST, j);
        bool is_free = move == 0.0 && AT(state, LOWER, j) < AT(state, UPPER, j);
        double wrong = is_free ? fabs(reduced_cost) : -move * reduced_cost;
        dual = fmax(dual, fabs(reduced_cost) < INF ? wrong : INF);
    }
    primal = block_max(primal), dual = block_max(dual);
    if (THREAD == 0) step->primal_infeasibility = primal, step->dual_infeasibility = dual;
}

KERNEL perturb_costs(MATRIX(state), Step* step) {
    state += step->start;
    FOR_GRID(j, step->n) if (AT(state, LOWER, j) < AT(state, UPPER, j)) {
        double move = AT(state, MOVE, j), reduced_cost = AT(state, REDUCED_COST, j);
        double margin = step->perturbation * AT(state, RANDOM_FACTOR, j) * (1.0 + fabs(AT(state, TRUE_COST, j)));
        double wanted = move * (fmax(move * reduced_cost, 0.0) + margin);
        AT(state, COST, j) += wanted - reduced_cost;
        AT(state, REDUCED_COST, j) = wanted;
    }
}

KERNEL perturb_bounds(MATRIX(state), Step* step) {
    FOR_GRID(i, step->m) {
        double lower = AT(state, LOWER, i), upper = AT(state, UPPER, i), value = AT(state, VALUE, i);
        double margin = lower < upper ? step->perturbation * AT(state, RANDOM_FACTOR, i) : 0.0;
        if (!step->phase_one) lower = fmin(lower, value), upper = fmax(upper, value);
        AT(state, LOWER, i) = lower - margin, AT(state, UPPER, i) = upper + margin;
    }
}
