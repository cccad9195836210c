// Certifying what solve_small found, a problem to a block. The rules and their reasons are in
// certify/proofs.py, certify/bounds.py and certify/cleaning.py. Here every sum is accurate, so
// their `sum_error` is zero. A test that meets a NaN fails.

enum { SUM, SIZE, RAY_SUM, RAY_SIZE, NORM };  // the rows of a block's scratch

struct Problem {
    i64 m, n;
    const double *matrix, *costs, *lowers, *uppers, *row_lowers, *row_uppers;
    double sign, *values, *ray, *scratch, tolerance;
    double largest_norm, unit;
    // Variable j is column j, and n + i is row i. Their sums are A' y and A x.
    __device__ double& of(int row, i64 v) const { return scratch[row * (m + n) + v]; }
    __device__ double cost(i64 j) const { return sign * costs[j]; }
    __device__ double lower(i64 v) const { return v < n ? lowers[v] : row_lowers[v - n]; }
    __device__ double upper(i64 v) const { return v < n ? uppers[v] : row_uppers[v - n]; }
    __device__ double norm(i64 v) const { return v < n ? 1.0 : of(NORM, v); }
};

DEVICE bool in_all(bool holds) { return block_min(holds) > 0.0; }
DEVICE double row_unit(double norm) { return 0.0 < norm && norm < 1.0 ? norm : 1.0; }

DEVICE bool is_roundoff_row(const Problem& s, double bound, double norm) {
    return bound == 0.0 && norm > 0.0 && norm < ROUNDOFF_ENTRY * fmin(s.largest_norm, 1.0);
}

DEVICE double noise(const Problem& s, double bound, double norm) {
    if (is_roundoff_row(s, bound, norm)) return NOISE_FRACTION * s.tolerance * s.unit;
    double size = fabs(bound), unit = s.unit * row_unit(norm);
    return fmin(size, NOISE_FRACTION * fmax(s.tolerance * fmax(size, unit), ROUNDOFF_BOUND * unit)) + 4 * ROUNDING * size;
}

// Computes the rows' norms and the primal unit. Returns false if any bounds cross.
DEVICE bool scan_bounds(Problem& s) {
    double largest = 0.0, norms = 0.0;
    bool is_ordered = true;
    FOR_BLOCK(v, s.m + s.n) {
        double lower = s.lower(v), upper = s.upper(v), norm = 0.0;
        for (i64 j = 0; v >= s.n && j < s.n; ++j) norm += fabs(s.matrix[(v - s.n) * s.n + j]);
        s.of(NORM, v) = norm, norms = fmax(norms, norm);
        double size = fmax(lower > -FAR_ALONE ? fabs(lower) : 0.0, upper < FAR_ALONE ? fabs(upper) : 0.0);
        largest = fmax(largest, size / row_unit(norm));
        is_ordered &= lower <= upper && lower < INF && upper > -INF;
    }
    s.largest_norm = block_max(norms), largest = block_max(largest);
    s.unit = largest > 0.0 ? fmax(fmin(largest * fmax(1e6 * largest, 1.0), 1.0), ROUNDOFF_BOUND / s.tolerance) : 1.0;
    return in_all(is_ordered);
}

// For `given` = (x, y), writes (A' y, A x) to scratch row `sums`, and (|A|' |y|, |A| |x|) to the next.
DEVICE void evaluate(const Problem& s, const double* given, int sums) {
    __syncthreads();
    FOR_BLOCK(v, s.m + s.n) {
        bool is_row = v >= s.n;
        double high = 0.0, low = 0.0, size = 0.0;
        for (i64 k = 0; k < (is_row ? s.n : s.m); ++k) {
            double entry = s.matrix[is_row ? (v - s.n) * s.n + k : k * s.n + v], x = given[is_row ? k : s.n + k];
            add_product(high, low, entry, x);
            size += fabs(entry * x);
        }
        s.of(sums, v) = high + low, s.of(sums + 1, v) = size;
    }
    __syncthreads();
}

// The worst relative violation, divided by the tolerance.
DEVICE double point_error(const Problem& s) {
    double worst = 0.0;
    FOR_BLOCK(v, s.m + s.n) {
        bool is_row = v >= s.n;
        double value = is_row ? s.of(SUM, v) : s.values[v], size = is_row ? s.of(SIZE, v) : fabs(value);
        double violation = fmax(s.lower(v) - value, value - s.upper(v)) - ROUNDING * size;
        bool is_roundoff = is_roundoff_row(s, value < s.lower(v) ? s.lower(v) : s.upper(v), s.norm(v));
        double scale = fmax(fabs(value), s.unit * (is_roundoff ? 1.0 : row_unit(s.norm(v))));
        worst = fmax(worst, size < INF ? violation / scale : INF);
    }
    return block_max(worst) / s.tolerance;
}

DEVICE bool duals_pass(const Problem& s) {
    double cost_unit = 0.0, objective = 0.0, terms = 0.0, reach = s.unit, tolerance = s.tolerance;
    FOR_BLOCK(j, s.n) {
        cost_unit = fmax(cost_unit, fabs(s.cost(j))), reach = fmax(reach, fabs(s.values[j]));
        objective += s.cost(j) * s.values[j], terms += fabs(s.cost(j) * s.values[j]);
    }
    cost_unit = block_max(cost_unit), reach = block_max(reach);
    cost_unit = cost_unit > 0.0 ? fmin(cost_unit, 1.0) : 1.0;
    double gap = 0.0, overshoot = 0.0;
    bool passes = true;
    FOR_BLOCK(j, s.n) {
        double dual = s.cost(j) - s.of(SUM, j), size = fabs(s.cost(j)) + s.of(SIZE, j);
        double plain = tolerance * (cost_unit + fabs(s.cost(j))), excess = fabs(dual) - ROUNDING * size;
        double bound = dual > 0.0 ? s.lower(j) : s.upper(j);
        double room = dual > 0.0 ? s.values[j] - bound : bound - s.values[j];
        double missed = s.cost(j) > 0.0 ? s.lower(j) - s.values[j] : s.values[j] - s.upper(j);
        overshoot += fabs(s.cost(j)) * fmax(missed - ROUNDING * fabs(s.values[j]), 0.0);
        passes &= 0.1 * ROUNDING * size <= plain;
        if (excess > 0.0 && room < 0.0) {
            gap -= bound == 0.0 ? excess * room : 0.0, overshoot -= excess * room;
        } else if (excess > 0.0 && room > 0.0) {
            bool cancels = excess <= fmax(fmin(plain, CANCELLATION * tolerance * size), TINY);
            passes &= cancels || room < INF;
            gap += excess * (cancels ? fmin(room, reach) : room);
        }
    }
    FOR_BLOCK(i, s.m) if (double y = s.values[s.n + i]; y != 0.0) {
        i64 v = s.n + i;
        double bound = y > 0.0 ? s.lower(v) : s.upper(v);
        double room = y > 0.0 ? s.of(SUM, v) - bound : bound - s.of(SUM, v);
        double excess = fabs(y) * fmax(fabs(room) - ROUNDING * s.of(SIZE, v), 0.0);
        passes &= fabs(y * room) < INF;
        gap += room > 0.0 || bound == 0.0 ? excess : 0.0, overshoot += room <= 0.0 ? excess : 0.0;
        terms += fabs(y) * s.of(SIZE, v);
    }
    double allowed = fmax(tolerance * fmax(fabs(block_sum(objective)), cost_unit * s.unit), TINY);
    gap = block_sum(gap), overshoot = block_sum(overshoot), terms = block_sum(terms);
    return in_all(passes) && gap <= allowed && overshoot <= allowed && terms < INF && ROUNDING * terms <= allowed;
}

DEVICE bool direction_passes(const Problem& s) {
    double gain = 0.0, terms = 0.0;
    bool is_open = true;
    FOR_BLOCK(v, s.m + s.n) {
        double change = v < s.n ? s.ray[v] : s.of(RAY_SUM, v), size = v < s.n ? fabs(change) : s.of(RAY_SIZE, v);
        double toward = fmax(s.upper(v) < INF ? change : -INF, s.lower(v) > -INF ? -change : -INF);
        is_open &= size < INF && toward <= fmax(RAY_ROUNDING * size, TINY);
        if (v < s.n) gain -= s.cost(v) * change, terms += fabs(s.cost(v) * change);
    }
    gain = block_sum(gain), terms = block_sum(terms);
    return in_all(is_open) && gain > 0.0 && RAY_ROUNDING * terms / gain <= 1.0;
}

DEVICE bool farkas_passes(const Problem& s) {
    double margin = 0.0, explained = 0.0;
    bool is_backed = true;
    FOR_BLOCK(v, s.m + s.n) {
        double weight = v < s.n ? -s.of(RAY_SUM, v) : s.ray[v], size = v < s.n ? s.of(RAY_SIZE, v) : 0.0;
        double bound = weight > 0.0 ? s.lower(v) : s.upper(v);
        bool cancels = fabs(weight) <= fmax(RAY_ROUNDING * size, TINY);
        is_backed &= fabs(weight) + size < INF && (cancels || fabs(bound) < INF);
        if (weight == 0.0 || (cancels && fabs(bound) >= FAR)) continue;
        margin += weight * bound, explained += fabs(weight) * noise(s, bound, s.norm(v));
    }
    margin = block_sum(margin), explained = block_sum(explained);
    return in_all(is_backed) && margin > 0.0 && explained / margin <= 1.0;
}

// The part of the values or of the ray that proves the status: the variables first:first + size.
struct Proof {
    double* entries;
    i64 first, size;
};

// Scales a ray to a largest entry of 1, and zeroes the entries of the wrong sign.
DEVICE void clean(const Problem& s, Proof proof, int status) {
    double largest = 1e-300;
    FOR_BLOCK(k, proof.size) largest = fmax(largest, fabs(proof.entries[proof.first + k]));
    largest = status == OPTIMAL ? 1.0 : block_max(largest);
    FOR_BLOCK(k, proof.size) {
        i64 v = proof.first + k;
        double entry = proof.entries[v] / largest;
        bool has_lower = s.lower(v) > -INF, has_upper = s.upper(v) < INF;
        bool is_wrong = status == UNBOUNDED ? (entry > 0.0 ? has_upper : has_lower) : !(entry > 0.0 ? has_lower : has_upper);
        proof.entries[v] = is_wrong ? 0.0 : entry;
    }
}

// Zeroes the entries under `level` times the largest. Returns true if there were any.
DEVICE bool drop_noise(const Problem& s, Proof proof, int status, double level) {
    double largest = 0.0;
    bool is_unchanged = true;
    if (status == OPTIMAL) FOR_BLOCK(j, s.n) largest = fmax(largest, fmin(fabs(s.cost(j)), 1.0));
    FOR_BLOCK(k, proof.size) largest = fmax(largest, fabs(proof.entries[proof.first + k]) * s.norm(proof.first + k));
    largest = block_max(largest);
    FOR_BLOCK(k, proof.size) {
        double size = fabs(proof.entries[proof.first + k]) * s.norm(proof.first + k);
        if (0.0 < size && size < level * largest) proof.entries[proof.first + k] = 0.0, is_unchanged = false;
    }
    return !in_all(is_unchanged);
}

// Whether a big M puts a small problem's answer in doubt, as in certify/dense_proofs.py.
DEVICE bool is_in_doubt(const Problem& s) {
    double side = (double)least(s.m, s.n);
    if (s.largest_norm < WIDE_SPREAD || side * side * s.m * s.n > QUICK_EXACT_WORK) return false;
    bool is_narrow = true;
    FOR_BLOCK(j, s.n) {
        double largest = 0.0, smallest = INF;
        for (i64 i = 0; i < s.m; ++i) if (double entry = s.matrix[i * s.n + j]; entry != 0.0) {
            double size = fabs(entry) / s.norm(s.n + i);
            largest = fmax(largest, size), smallest = fmin(smallest, size);
        }
        is_narrow &= largest < WIDE_SPREAD * smallest;
    }
    return !in_all(is_narrow);
}

DEVICE bool is_certain(const Problem& s, int status) {
    Proof proof = {status == OPTIMAL ? s.values : s.ray, s.n, s.m};
    if (status == UNBOUNDED) proof = {s.ray, 0, s.n};
    clean(s, proof, status);
    const double levels[] = NOISE_LEVELS;
#pragma unroll 1
    for (double level : levels) {
        if (level > 0.0 && !drop_noise(s, proof, status, level)) continue;
        evaluate(s, s.values, SUM);
        if (status != OPTIMAL) evaluate(s, s.ray, RAY_SUM);
        bool passes = status == OPTIMAL ? duals_pass(s) : status == UNBOUNDED ? direction_passes(s) : farkas_passes(s);
        if (status != INFEASIBLE) passes &= point_error(s) * fmax(s.largest_norm / BIG_ENTRY, 1.0) <= 1.0;
        if (passes) return !is_in_doubt(s);
    }
    return false;
}

// Writes the reduced costs, the rows' values and the objective; these and y get the user's sense.
DEVICE void derive(const Problem& s, int status, double tolerance, const i64* marks, double* derived) {
    double objective = 0.0;
    FOR_BLOCK(j, s.n) {
        double dual = s.cost(j) - s.of(SUM, j);
        bool is_basic = status == OPTIMAL && marks[j] == BASIC;
        derived[j] = is_basic && fabs(dual) <= tolerance * (1 + s.of(SIZE, j)) ? 0.0 : s.sign * dual;
        objective += s.cost(j) * s.values[j];
    }
    FOR_BLOCK(i, s.m) {
        double& y = s.values[s.n + i];
        derived[s.n + i] = s.of(SUM, s.n + i), y = y != 0.0 ? s.sign * y : 0.0;
    }
    objective = block_sum(objective);
    if (THREAD == 0) derived[s.m + s.n] = s.sign * (status == OPTIMAL ? objective : status == UNBOUNDED ? -INF : NOT_A_NUMBER);
}

// The problems are as solve_small takes them.
KERNEL certify_small(MATRIX(matrices), MATRIX(costs), MATRIX(lowers), MATRIX(uppers),
                     MATRIX(row_lowers), MATRIX(row_uppers), double sign, double tolerance,
                     double noise_tolerance, MATRIX(scratch), MATRIX(values), MATRIX(rays),
                     INTEGERS(marks), MATRIX(derived), i64 count, i64 m, i64 n) {
    for (i64 b = blockIdx.x; b < count; b += gridDim.x) {
        int status = AT(marks, b, m + n);
        if (status == UNSOLVED) continue;
        Problem s = {m, n, &AT(matrices, b, 0), &AT(costs, b, 0), &AT(lowers, b, 0), &AT(uppers, b, 0),
                    &AT(row_lowers, b, 0), &AT(row_uppers, b, 0), sign, &AT(values, b, 0), &AT(rays, b, 0),
                    &AT(scratch, blockIdx.x, 0), status == INFEASIBLE ? noise_tolerance : tolerance};
        if (scan_bounds(s) && is_certain(s, status)) derive(s, status, tolerance, &AT(marks, b, 0), &AT(derived, b, 0));
        else if (THREAD == 0) AT(marks, b, m + n) = UNSOLVED;
        __syncthreads();
    }
}
