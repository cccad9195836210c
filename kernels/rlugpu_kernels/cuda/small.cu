// Each block solves consecutive small problems. small/small.py describes the method and the arrays.
// The tableau and the fields are in shared memory if they fit, and else in the block's scratch.
// It is compiled for several sizes of BLOCK and SMALL_SHARED; a tiny problem's block is one warp.

// Loops here have few iterations, so unrolling them would only slow the compiler.
#undef FOR_BLOCK
#define FOR_BLOCK(i, size) _Pragma("unroll 1") for (int i = THREAD; i < (size); i += BLOCK)

enum { LOW, HIGH, NOW, OWNER, SCALE, SMALL_FIELDS };

struct Small {
    i64 m, n;
    double *tableau, *fields, primal, dual;
    __device__ double& at(i64 i, i64 j) const { return tableau[i * n + j]; }
    __device__ double& of(int field, i64 slot) const { return fields[field * (m + n) + slot]; }
    __device__ bool can_move(i64 j, bool up) const {
        return up ? of(NOW, m + j) < of(HIGH, m + j) : of(NOW, m + j) > of(LOW, m + j);
    }
};

struct Choice {
    i64 q, k;
    double sense;
};

DEVICE double power_of_two(double size) {
    int exponent;
    frexp(size, &exponent);
    return size > 1e-300 ? ldexp(0.5, exponent) : 1.0;
}

DEVICE bool load_slack_basis(const Small& s, const double* matrix) {
    i64 m = s.m, n = s.n;
    FOR_BLOCK(v, m + n) s.of(OWNER, v) = (double)(v < m ? n + v : v - m);
    FOR_BLOCK(i, m) {
        double largest = 0.0;
        for (i64 j = 0; j < n; ++j) largest = fmax(largest, fabs(matrix[i * n + j]));
        double scale = s.of(SCALE, n + i) = power_of_two(largest);
        for (i64 j = 0; j < n; ++j) s.at(i, j) = matrix[i * n + j] / scale;
    }
    __syncthreads();
    double smallest = INF;
    FOR_BLOCK(j, n) {
        double largest = 0.0;
        for (i64 i = 0; i < m; ++i) largest = fmax(largest, fabs(s.at(i, j)));
        if (largest > 0.0) smallest = fmin(smallest, largest);
        double scale = s.of(SCALE, j) = 1.0 / power_of_two(largest);
        for (i64 i = 0; i < m; ++i) s.at(i, j) *= scale;
    }
    return block_min(smallest) >= SMALL_SPREAD;
}

DEVICE double cost_of(const Small& s, const double* cost, double sign, i64 slot) {
    i64 v = (i64)s.of(OWNER, slot);
    return v < s.n ? sign * cost[v] * s.of(SCALE, v) : 0.0;
}

DEVICE void initialise(Small& s, const double* cost, double sign) {
    i64 m = s.m, n = s.n;
    double cost_size = 0.0, bound_size = 0.0;
    FOR_BLOCK(slot, m + n) {
        cost_size = fmax(cost_size, fabs(cost_of(s, cost, sign, slot)));
        for (int side = LOW; side <= HIGH; ++side)
            if (fabs(s.of(side, slot)) < FAR) bound_size = fmax(bound_size, fabs(s.of(side, slot)));
    }
    cost_size = block_max(cost_size), bound_size = block_max(bound_size);
    s.primal = SMALL_TOLERANCE * (bound_size > 0.0 ? fmin(bound_size, 1.0) : 1.0);
    s.dual = SMALL_TOLERANCE * fmin(cost_size, 1.0);
    FOR_BLOCK(j, n) {
        double dual = cost_of(s, cost, sign, m + j), lower = s.of(LOW, m + j), upper = s.of(HIGH, m + j);
        for (i64 i = m - 1; i >= 0; --i) dual += cost_of(s, cost, sign, i) * s.at(i, j);
        bool up = upper < FAR && (dual < 0.0 || lower <= -FAR);
        double margin = 1e-6 * (cost_size > 0.0 ? cost_size : 1.0) * (1.0 + fmod(j * 0.618, 1.0));
        s.of(NOW, m + j) = up ? upper : lower > -FAR ? lower : 0.0;
        s.at(m, j) = dual;
        s.at(m + 1, j) = (up ? -1.0 : lower > -FAR ? 1.0 : 0.0) * (fabs(dual) + margin);
    }
    __syncthreads();
    FOR_BLOCK(i, m) {
        double value = 0.0;
        for (i64 j = 0; j < n; ++j) value += s.at(i, j) * s.of(NOW, m + j);
        s.of(NOW, i) = value;
    }
    __syncthreads();
}

DEVICE void exchange(const Small& s, i64 q, i64 k, double bound) {
    i64 m = s.m, n = s.n;
    double pivot = q < m ? s.at(q, k) : 1.0, step = (bound - s.of(NOW, q)) / pivot;
    __syncthreads();
    FOR_BLOCK(i, m) if (i != q) s.of(NOW, i) += step * s.at(i, k);
    if (q < m) FOR_BLOCK(cell, (m + 2) * n) {
        int i = cell / (int)n, j = cell % (int)n;
        if (i != q && j != k) s.at(i, j) -= s.at(i, k) * (s.at(q, j) / pivot);
    }
    __syncthreads();
    if (q < m) FOR_BLOCK(i, m + 2) if (i != q) s.at(i, k) /= pivot;
    if (q < m) FOR_BLOCK(j, n) s.at(q, j) = (j == k ? 1.0 : -s.at(q, j)) / pivot;
    if (THREAD == 0) {
        s.of(NOW, m + k) += step;
        s.of(NOW, q) = bound;
        for (int field = 0; field < SCALE; ++field) {
            double leaving = s.of(field, q);
            s.of(field, q) = s.of(field, m + k), s.of(field, m + k) = leaving;
        }
    }
    __syncthreads();
}

DEVICE Choice dual_choice(const Small& s) {
    Best best = {0.0, -1};
    FOR_BLOCK(i, s.m) {
        double violation = fmax(s.of(LOW, i) - s.of(NOW, i), s.of(NOW, i) - s.of(HIGH, i)), norm = 1.0;
        if (!(violation > s.primal)) continue;
        for (i64 j = 0; j < s.n; ++j) norm += s.at(i, j) * s.at(i, j);
        best = better(best, {violation * violation / norm, i});
    }
    i64 q = block_best(best).index;
    if (q < 0) return {-1, -1, 0.0};
    double sense = s.of(NOW, q) < s.of(LOW, q) ? 1.0 : -1.0, reach = INF;
    best = {0.0, -1};
    for (int turn = 0; turn < 2; ++turn) {
        FOR_BLOCK(j, s.n) {
            double rate = sense * s.at(q, j), ratio = s.at(s.m + 1, j) / rate;
            if (!s.can_move(j, rate > 0.0) || !(fabs(rate) > SMALL_PIVOT)) continue;
            if (turn == 0) reach = fmin(reach, fmax(ratio, 0.0) + s.dual / fabs(rate));
            else if (ratio <= reach) best = better(best, {fabs(rate), j});
        }
        if (turn == 0) reach = block_min(reach);
    }
    return {q, block_best(best).index, sense};
}

DEVICE Choice primal_choice(const Small& s) {
    Best best = {0.0, -1};
    FOR_BLOCK(j, s.n) if (s.can_move(j, s.at(s.m, j) < 0.0) && fabs(s.at(s.m, j)) > s.dual)
        best = better(best, {fabs(s.at(s.m, j)), j});
    i64 k = block_best(best).index;
    if (k < 0) return {-1, -1, 0.0};
    double sense = s.at(s.m, k) < 0.0 ? 1.0 : -1.0;
    double span = sense * (s.of(sense > 0.0 ? HIGH : LOW, s.m + k) - s.of(NOW, s.m + k)), reach = span;
    best = {0.0, -1};
    for (int turn = 0; turn < 2; ++turn) {
        FOR_BLOCK(i, s.m) {
            double rate = sense * s.at(i, k);
            if (!(fabs(rate) > SMALL_PIVOT)) continue;
            double ratio = (s.of(rate > 0.0 ? HIGH : LOW, i) - s.of(NOW, i)) / rate;
            if (turn == 0) reach = fmin(reach, fmax(ratio + s.primal / fabs(rate), 0.0));
            else if (ratio <= reach && reach < span) best = better(best, {fabs(rate), i});
        }
        if (turn == 0) reach = block_min(reach);
    }
    i64 q = block_best(best).index;
    return {q < 0 && span < INF ? s.m + k : q, k, sense};
}

// Returns the status, and leaves in `last` the final pivot choice, from which a ray is read.
DEVICE int iterate(const Small& s, Choice& last, i64& pivots) {
    bool feasible = false;
    for (pivots = 0; pivots < 20 + 10 * (s.m + s.n); ++pivots) {
        if (!feasible) {
            last = dual_choice(s), feasible = last.q < 0;
            if (!feasible && last.k < 0) return INFEASIBLE;
        }
        bool rises = last.sense < 0.0;
        if (feasible) {
            last = primal_choice(s);
            if (last.q < 0) return last.k < 0 ? OPTIMAL : UNBOUNDED;
            rises = last.sense * (last.q < s.m ? s.at(last.q, last.k) : 1.0) > 0.0;
        }
        exchange(s, last.q, last.k, s.of(rises ? HIGH : LOW, last.q));
    }
    pivots = 0;
    return UNSOLVED;
}

DEVICE void report(const Small& s, int outcome, Choice last, double* values, double* ray, i64* marks) {
    i64 m = s.m, ray_slot = outcome == INFEASIBLE ? last.q : m + last.k;
    FOR_BLOCK(slot, m + s.n) {
        i64 v = (i64)s.of(OWNER, slot);
        double now = s.of(NOW, slot), low = s.of(LOW, slot), high = s.of(HIGH, slot);
        double dual = slot < m ? 0.0 : s.at(m, slot - m), part = slot == ray_slot ? last.sense : 0.0;
        bool up = now == high && (low < high || dual < 0.0);
        marks[v] = slot < m ? BASIC : up ? AT_UPPER : now == low ? AT_LOWER : FREE;
        if (outcome == INFEASIBLE && slot >= m) part = -last.sense * s.at(last.q, slot - m);
        if (outcome == UNBOUNDED && slot < m) part = last.sense * s.at(slot, last.k);
        double scale = v < s.n ? s.of(SCALE, v) : 1.0 / s.of(SCALE, v);
        values[v] = (v < s.n ? now : dual) * scale;
        ray[v] = fabs(part) > 1e-13 ? part * scale : 0.0;
    }
}

// One step of iterative refinement. The residuals overwrite NOW, which has been reported.
DEVICE void refine_ray(const Small& s, const double* matrix, int outcome, double* ray) {
    i64 m = s.m, n = s.n;
    bool direction = outcome == UNBOUNDED;
    i64 first = direction ? m : 0, given = direction ? n : m, other = m - first;
    FOR_BLOCK(k, given) {
        i64 v = (i64)s.of(OWNER, first + k);
        double scale = s.of(SCALE, v), residual = 0.0;
        if (direction && v >= n) {
            residual = ray[v] * scale * scale;
            for (i64 j = 0; j < n; ++j) residual -= matrix[(v - n) * n + j] * ray[j];
        } else if (!direction && v < n) {
            residual = -ray[v] / (scale * scale);
            for (i64 i = 0; i < m; ++i) residual -= matrix[i * n + v] * ray[n + i];
        }
        s.of(NOW, first + k) = direction ? residual / scale : residual * scale;
    }
    __syncthreads();
    FOR_BLOCK(q, m + n - given) {
        i64 v = (i64)s.of(OWNER, other + q);
        if ((v < n) != direction || ray[v] == 0.0) continue;
        double change = 0.0;
        for (i64 k = 0; k < given; ++k)
            change += (direction ? s.at(q, k) : s.at(k, q)) * s.of(NOW, first + k);
        ray[v] += direction ? change * s.of(SCALE, v) : change / s.of(SCALE, v);
    }
    __syncthreads();
}

// Each argument has a row for each problem. One that all problems share has a pitch of zero.
KERNEL solve_small(MATRIX(matrices), MATRIX(costs), MATRIX(lowers),
                   MATRIX(uppers), MATRIX(row_lowers), MATRIX(row_uppers), double sign,
                   MATRIX(scratch), MATRIX(values), MATRIX(rays), INTEGERS(marks),
                   i64 count, i64 m, i64 n) {
    __shared__ double room[SMALL_SHARED];
    bool fits = (m + 2) * n + SMALL_FIELDS * (m + n) <= SMALL_SHARED;
    double* memory = fits ? room : &AT(scratch, blockIdx.x, 0);
    Small s = {m, n, memory, memory + (m + 2) * n, 0.0, 0.0};
    i64 run = (count + gridDim.x - 1) / gridDim.x, credit = 0, cold_pivots = 0, age = 0;
    for (i64 b = blockIdx.x * run; b < count && b < (blockIdx.x + 1) * run; ++b) {
        bool cold = matrices_pitch != 0 || credit <= 0 || age > 4 * (m + n);
        int outcome = UNSOLVED;
        i64 pivots = 0;
        if (!cold || load_slack_basis(s, &AT(matrices, b, 0))) {
            FOR_BLOCK(slot, m + n) {
                i64 v = (i64)s.of(OWNER, slot);
                double lower = v < n ? AT(lowers, b, v) : AT(row_lowers, b, v - n);
                double upper = v < n ? AT(uppers, b, v) : AT(row_uppers, b, v - n);
                s.of(LOW, slot) = lower / s.of(SCALE, v), s.of(HIGH, slot) = upper / s.of(SCALE, v);
            }
            initialise(s, &AT(costs, b, 0), sign);
            Choice last = {-1, -1, 0.0};
            outcome = iterate(s, last, pivots);
            report(s, outcome, last, &AT(values, b, 0), &AT(rays, b, 0), &AT(marks, b, 0));
            __syncthreads();
            if (outcome == INFEASIBLE || outcome == UNBOUNDED)
                refine_ray(s, &AT(matrices, b, 0), outcome, &AT(rays, b, 0));
        }
        if (THREAD == 0) AT(marks, b, m + n) = outcome, AT(marks, b, m + n + 1) = pivots;
        if (cold) credit = 0, cold_pivots = pivots, age = 0;
        credit = outcome == UNSOLVED ? 0 : credit + cold_pivots - (cold ? 0 : pivots);
        age += pivots;
    }
}
