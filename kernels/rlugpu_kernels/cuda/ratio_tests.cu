// The long-step Harris ratio tests, each in one block.
// Every possible breakpoint has its own place in `points`; an absent one has an infinite ratio.

// The least ratio by which the drops use up the slope: a weighted selection with random splits.
DEVICE double turning_point(const double* ratio, const double* drop, i64 count, double slope) {
    double below = -INF, turn = INF;
    FOR_BLOCK(c, count) if (drop[c] >= slope) turn = fmin(turn, ratio[c]);
    turn = block_min(turn);
    while (true) {
        Best pick = {0.0, -1};
        FOR_BLOCK(c, count) if (below < ratio[c] && ratio[c] < turn)
            pick = better(pick, {(double)((unsigned)c * 2654435761u), c});
        pick = block_best(pick);
        if (pick.index < 0) return turn;
        double split = ratio[pick.index], used = 0.0;
        FOR_BLOCK(c, count) if (ratio[c] <= split) used += drop[c];
        if (block_sum(used) >= slope) turn = split;
        else below = split;
    }
}

// Lists, in order, the owners of the breakpoints before `turn`; returns their number.
DEVICE i64 list_passed(const double* ratio, i64 count, double turn, i64 per_owner, i64* owners) {
    __shared__ int found[WARPS];
    i64 passed = 0;
    for (i64 first = 0; first < count; first += BLOCK) {
        i64 c = first + THREAD;
        bool mine = c < count && ratio[c] < turn;
        unsigned votes = __ballot_sync(ALL_LANES, mine);
        if (LANE == 0) found[THREAD / WARP] = __popc(votes);
        __syncthreads();
        for (int w = 0; w < WARPS; ++w) {
            if (mine && w == THREAD / WARP)
                owners[passed + __popc(votes & ((1u << LANE) - 1))] = c / per_owner;
            passed += found[w];
        }
        __syncthreads();
    }
    return passed;
}

// Returns the chosen breakpoint, or -1, and records how many were passed.
DEVICE i64 long_step(MATRIX(points), i64* owners, i64 per_owner, i64 count, double slope,
                     double slack, Step* step) {
    const double *ratio = &AT(points, RATIO, 0), *rate = &AT(points, RATE, 0);
    __syncthreads();
    double turn = turning_point(ratio, &AT(points, DROP, 0), count, slope);
    if (turn == INF) return -1;
    double reach = INF, largest = 0.0;
    FOR_BLOCK(c, count) if (ratio[c] >= turn && ratio[c] < INF)
        reach = fmin(reach, ratio[c] + slack / rate[c]);
    reach = block_min(reach);
    Best chosen = {0.0, -1};
    FOR_BLOCK(c, count) if (ratio[c] <= reach) {
        largest = fmax(largest, rate[c]);
        if (ratio[c] >= turn) chosen = better(chosen, {rate[c], c});
    }
    chosen = block_best(chosen);
    double stable = STABLE_PIVOT_SHARE * fmin(-block_min(-largest), 1.0);
    if (chosen.value < stable) {  // a shorter step with a sound pivot is worth more
        chosen = {0.0, -1};
        FOR_BLOCK(c, count) if (ratio[c] < turn && rate[c] >= stable)
            chosen = better(chosen, {ratio[c], c});
        chosen = block_best(chosen);
        turn = chosen.value;
    }
    i64 passed = list_passed(ratio, count, turn, per_owner, owners);
    if (THREAD == 0) step->passed = passed;
    return chosen.index;
}

DEVICE void set_point(MATRIX(points), i64 c, bool present, double ratio, double rate, double drop) {
    AT(points, RATIO, c) = present ? ratio : INF;
    AT(points, RATE, c) = rate;
    AT(points, DROP, c) = present ? drop : 0.0;
}

KERNEL dual_ratio_test(MATRIX(state), MATRIX(row), MATRIX(points), i64* owners, Step* step) {
    i64 q = step->leaving;
    if (q < 0) return;
    double value = AT(state, VALUE, q), push = fabs(AT(state, REDUCED_COST, q));
    double slope = fmax(AT(state, LOWER, q) - value, value - AT(state, UPPER, q));
    state += step->start;
    FOR_BLOCK(j, step->n) {
        double g = step->direction * AT(row, ALPHA, j);
        double range = AT(state, UPPER, j) - AT(state, LOWER, j);
        bool present = AT(state, MOVE, j) * g >= 0.0 && fabs(g) > step->pivot_tolerance && range > 0;
        set_point(points, points_pitch, j, present, AT(state, REDUCED_COST, j) / g, fabs(g),
                  fabs(g) * range);
    }
    i64 k = long_step(points, points_pitch, owners, 1, step->n, slope - step->primal_tolerance,
                      step->dual_tolerance, step);
    if (THREAD != 0) return;
    step->entering = step->pushing && k >= 0 && AT(points, RATIO, k) >= push ? -1 : k;
}

// Basic variable i has the breakpoints 2i, where it becomes feasible, and 2i + 1, where it blocks.
KERNEL primal_ratio_test(MATRIX(state), MATRIX(column), MATRIX(points), i64* owners, Step* step) {
    if (step->entering < 0) return;
    i64 k = step->start + step->entering, flip = 2 * step->m;
    double direction = step->direction;
    FOR_BLOCK(c, flip) {
        i64 i = c / 2;
        bool blocks = c % 2;
        double speed = direction * AT(column, ALPHA, i), outside = AT(state, COST, i) * step->phase_one;
        double bound = AT(state, (speed > 0.0) == blocks ? UPPER : LOWER, i);
        bool present = fabs(speed) > step->pivot_tolerance && outside * speed <= 0.0 &&
                       (blocks || outside != 0.0) && fabs(bound) < INF;
        set_point(points, points_pitch, c, present, (bound - AT(state, VALUE, i)) / speed,
                  fabs(speed), blocks ? INF : fabs(speed));
    }
    double range = direction * (AT(state, direction > 0 ? UPPER : LOWER, k) - AT(state, VALUE, k));
    if (THREAD == 0) set_point(points, points_pitch, flip, range < INF, range, 1.0, INF);
    double slope = fabs(AT(state, REDUCED_COST, k)) - step->dual_tolerance;
    i64 c = long_step(points, points_pitch, owners, 2, flip + 1, slope, step->primal_tolerance, step);
    if (THREAD != 0) return;
    step->primal_step = direction * (c < 0 ? INF : fmax(AT(points, RATIO, c), 0.0));
    step->side = c < 0 ? 0.0 : -direction;
    if (0 <= c && c < flip) {
        step->leaving = c / 2;
        step->side = (direction * AT(column, ALPHA, c / 2) > 0.0) == (c % 2 == 1) ? -1.0 : 1.0;
    }
}
