// The long-step Harris ratio tests; dense/ratio_tests.py defines a breakpoint and the reach.
//
// Each block lists the breakpoints of its own stretch, and keeps those within the reach that they
// alone would allow: more breakpoints only shorten a step. The last block chooses among the rest.

struct Breakpoint {
    double ratio, rate, drop;  // an infinite ratio if there is none
    i64 owner;
};

struct List {
    double* points;
    i64 pitch, *owners;
    __device__ double& at(int row, i64 c) const { return points[row * pitch + c]; }
    __device__ List from(i64 c) const { return {points + c, pitch, owners + c}; }
    __device__ Breakpoint get(i64 c) const { return {at(RATIO, c), at(RATE, c), at(DROP, c), owners[c]}; }
    __device__ double fresh(int row, i64 c) const { return *(volatile double*)&at(row, c); }
    __device__ void put(i64 c, Breakpoint point) const {
        at(RATIO, c) = point.ratio, at(RATE, c) = point.rate, at(DROP, c) = point.drop;
        owners[c] = point.owner;
    }
};

enum { OPEN_RATIO = DROP + 1, OPEN_DROP };  // scratch rows: the breakpoints that may still be the turn
enum { KEPT = OPEN_RATIO, REACH = OPEN_DROP };  // the same rows, reused for a shortlist's size and reach

// Stream compaction: returns the index for this thread's entry, and adds the number kept to `size`.
// It is a barrier too, so a list may be compacted in place.
DEVICE i64 place_if(bool is_kept, i64& size) {
    __shared__ int found[WARPS];
    unsigned votes = __ballot_sync(ALL_LANES, is_kept);
    if (LANE == 0) found[THREAD / WARP] = __popc(votes);
    __syncthreads();
    i64 place = size + __popc(votes & ((1u << LANE) - 1));
    for (int w = 0; w < WARPS; ++w) place += w < THREAD / WARP ? found[w] : 0, size += found[w];
    __syncthreads();
    return place;
}

DEVICE void append_if(bool is_kept, Breakpoint point, List list, i64& size) {
    i64 place = place_if(is_kept, size);
    if (is_kept) list.put(place, point);
}

// Copies the breakpoints with ratios strictly between the two to the OPEN rows; returns their number.
DEVICE i64 keep_between(double below, double above, List list, int ratios, int drops, i64 count) {
    i64 size = 0;
    FOR_ROUNDS(c, count) {
        double ratio = c < count ? list.at(ratios, c) : INF, drop = c < count ? list.at(drops, c) : 0.0;
        bool is_open = below < ratio && ratio < above;
        i64 place = place_if(is_open, size);
        if (is_open) list.at(OPEN_RATIO, place) = ratio, list.at(OPEN_DROP, place) = drop;
    }
    __syncthreads();
    return size;
}

// The least ratio by which the drops use up the slope. Each lane tries a split of its own, so a
// round leaves about one in WARP.
DEVICE double turning_point(List list, i64 count, double slope) {
    double turn = INF;
    FOR_BLOCK(c, count) if (list.at(DROP, c) >= slope) turn = fmin(turn, list.at(RATIO, c));
    turn = block_min(turn);
    i64 size = keep_between(-INF, turn, list, RATIO, DROP, count);
    while (size > 0) {
        double split = list.at(OPEN_RATIO, LANE * size / WARP), used = 0.0;
        for (i64 c = THREAD / WARP; c < size; c += WARPS)
            used += list.at(OPEN_RATIO, c) <= split ? list.at(OPEN_DROP, c) : 0.0;
        used = sum_over_warps(used);
        bool turns = used >= slope;
        turn = fmin(turn, warp_min(turns ? split : INF));
        slope += warp_min(turns ? 0.0 : -used);
        size = keep_between(-warp_min(turns ? INF : -split), turn, list, OPEN_RATIO, OPEN_DROP, size);
    }
    return turn;
}

// Harris's bound: the longest step that overshoots no breakpoint from `turn` on by more than the slack.
DEVICE double reach_from(double turn, List list, i64 count, double slack) {
    double reach = INF;
    FOR_BLOCK(c, count) if (list.at(RATIO, c) >= turn)
        reach = fmin(reach, list.at(RATIO, c) + slack / list.at(RATE, c));
    return block_min(reach);
}

// Cuts a block's own list down to its reach, and stores its size and reach for the last block.
DEVICE void shortlist(List own, i64 count, double slope, double slack) {
    double turn = turning_point(own, count, slope), reach = reach_from(turn, own, count, slack);
    i64 size = 0;
    FOR_ROUNDS(c, count) {
        Breakpoint point = c < count ? own.get(c) : Breakpoint{INF};
        if (point.ratio >= turn) point.drop = INF;  // so that no rounding of a sum can miss the turn
        append_if(c < count && point.ratio <= reach, point, own, size);
    }
    if (THREAD == 0) own.at(KEPT, 0) = (double)size, own.at(REACH, 0) = reach;
}

// Moves the shortlisted breakpoints within every block's reach to the front; returns their number.
DEVICE i64 merge(List list, i64 lists, i64 span) {
    __shared__ i64 sizes[BLOCK], starts[BLOCK];
    sizes[THREAD] = THREAD < lists ? (i64)list.fresh(KEPT, THREAD * span) : 0;
    double reach = block_min(THREAD < lists ? list.fresh(REACH, THREAD * span) : INF);
    i64 total = 0, size = 0;
    for (int b = 0; b < lists; total += sizes[b++]) if (b == THREAD) starts[b] = total;
    __syncthreads();
    FOR_ROUNDS(c, total) {
        int b = 0;
        for (int jump = BLOCK / 2; jump > 0; jump /= 2) b += b + jump < lists && starts[b + jump] <= c ? jump : 0;
        i64 at = b * span + c - starts[b];
        Breakpoint point = {INF};
        if (c < total) point = {list.fresh(RATIO, at), list.fresh(RATE, at), list.fresh(DROP, at),
                                *(volatile i64*)&list.owners[at]};
        append_if(c < total && point.ratio <= reach, point, list, size);
    }
    __syncthreads();
    return size;
}

// Returns the chosen breakpoint, whose owner is -1 if none blocks, and lists those passed.
DEVICE Breakpoint long_step(List list, i64 count, double slope, double slack, Step* step) {
    double turn = turning_point(list, count, slope), largest = 0.0;
    if (turn == INF) return {INF, 0.0, 0.0, -1};
    double reach = reach_from(turn, list, count, slack);
    Best best = {0.0, -1};
    FOR_BLOCK(c, count) if (list.at(RATIO, c) <= reach) {
        largest = fmax(largest, list.at(RATE, c));
        if (list.at(RATIO, c) >= turn) best = better(best, {list.at(RATE, c), c});
    }
    best = block_best(best);
    double stable = STABLE_PIVOT_FRACTION * fmin(block_max(largest), 1.0);
    if (best.value < stable) {  // prefer a shorter step with a stable pivot
        best = {0.0, -1};
        FOR_BLOCK(c, count) if (list.at(RATIO, c) < turn && list.at(RATE, c) >= stable)
            best = better(best, {list.at(RATIO, c), c});
        best = block_best(best);
        turn = best.value;
    }
    Breakpoint chosen = list.get(best.index);
    i64 passed = 0;
    FOR_ROUNDS(c, count) {
        bool is_passed = c < count && list.at(RATIO, c) < turn;
        i64 owner = is_passed ? list.owners[c] : 0, place = place_if(is_passed, passed);
        if (is_passed) list.owners[place] = owner;
    }
    if (THREAD == 0) step->passed = passed;
    return chosen;
}

// Divides `count` candidate breakpoints among the first `lists` blocks, `span` to each.
struct Stretches {
    i64 count, span, lists;
    __device__ Stretches(i64 places) : count(places) {
        span = BLOCK * parts_of(count + 1, BLOCK * least(gridDim.x, BLOCK));
        lists = count ? parts_of(count, span) : 1;
    }
};

// Runs the ratio test over the grid. True in the one thread that is to record `chosen`.
template <class PointAt>
DEVICE bool choose(Breakpoint& chosen, PointAt point_at, Stretches all, List list, double slope,
                   double slack, Step* step) {
    i64 first = blockIdx.x * all.span, length = least(all.span, all.count - first), size = 0;
    FOR_ROUNDS(c, length) {
        Breakpoint point = c < length ? point_at(first + c) : Breakpoint{INF};
        append_if(fabs(point.ratio) < INF, point, list.from(first), size);
    }
    __syncthreads();
    if (all.lists > 1) {
        shortlist(list.from(first), size, slope, slack);
        if (!is_last_of(all.lists, &step->ticket)) return false;
        size = merge(list, all.lists, all.span);
    }
    chosen = long_step(list, size, slope, slack, step);
    return THREAD == 0;
}

KERNEL dual_ratio_test(MATRIX(state), MATRIX(row), MATRIX(points), i64* owners, Step* step) {
    Stretches all(step->n);
    if (blockIdx.x >= all.lists || step->stopped || step->leaving < 0) return;
    i64 q = step->leaving, start = step->start;
    double value = AT(state, VALUE, q), push = fabs(AT(state, REDUCED_COST, q));
    double slope = fmax(AT(state, LOWER, q) - value, value - AT(state, UPPER, q)) - step->primal_tolerance;
    auto point_at = [=](i64 j) {
        double g = step->direction * AT(row, ALPHA, j), cost = AT(state, REDUCED_COST, start + j);
        double range = AT(state, UPPER, start + j) - AT(state, LOWER, start + j);
        bool is_there = AT(state, MOVE, start + j) * g >= 0.0 && fabs(g) > step->pivot_tolerance && range > 0;
        return Breakpoint{is_there ? cost / g : INF, fabs(g), fabs(g) * range, j};
    };
    Breakpoint chosen;
    if (!choose(chosen, point_at, all, {points, points_pitch, owners}, slope, step->dual_tolerance, step)) return;
    step->entering = step->pushing && chosen.ratio >= push ? NO_VARIABLE : chosen.owner;
    if (step->entering < 0) end_run(step, FOUND_A_RAY);
}

// Basic variable i becomes feasible at place 2i, and blocks at 2i + 1, with the owner m + i.
// The last place is the entering variable's other bound.
KERNEL primal_ratio_test(MATRIX(state), MATRIX(column), MATRIX(points), i64* owners, Step* step) {
    Stretches all(2 * step->m + 1);
    if (blockIdx.x >= all.lists || step->stopped || step->entering < 0) return;
    i64 k = step->start + step->entering, m = step->m;
    double direction = step->direction, slope = fabs(AT(state, REDUCED_COST, k)) - step->dual_tolerance;
    auto point_at = [=](i64 c) {
        if (c == 2 * m) {
            double bound = AT(state, direction > 0 ? UPPER : LOWER, k);
            return Breakpoint{direction * (bound - AT(state, VALUE, k)), 1.0, INF, c};
        }
        i64 i = c / 2;
        bool blocks = c % 2;
        double speed = direction * AT(column, ALPHA, i), outside = AT(state, COST, i) * step->phase_one;
        double room = AT(state, (speed > 0.0) == blocks ? UPPER : LOWER, i) - AT(state, VALUE, i);
        bool is_there = fabs(speed) > step->pivot_tolerance && outside * speed <= 0.0 && (blocks || outside != 0.0);
        return Breakpoint{is_there ? room / speed : INF, fabs(speed), blocks ? INF : fabs(speed), i + blocks * m};
    };
    Breakpoint chosen;
    if (!choose(chosen, point_at, all, {points, points_pitch, owners}, slope, step->primal_tolerance, step)) return;
    step->primal_step = direction * fmax(chosen.ratio, 0.0);
    step->side = chosen.owner < 0 ? UNBLOCKED : -direction;
    if (chosen.owner < 0) return end_run(step, FOUND_A_RAY);
    if (chosen.owner == 2 * m) return;
    step->leaving = chosen.owner % m;
    step->side = (direction * AT(column, ALPHA, step->leaving) > 0.0) == (chosen.owner >= m) ? -1.0 : 1.0;
}
