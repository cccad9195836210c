// Loops and reductions. Every kernel runs with BLOCK threads, all of which must reach a reduction.
// Ties go to the lowest index and no floating-point atomic is used, so a solve repeats exactly.

#define KERNEL DEVICE __forceinline__ void  // source.py adds its entry point
#define DEVICE [[maybe_unused]] static __device__
#define INF __longlong_as_double(0x7ff0000000000000LL)
#define NOT_A_NUMBER __longlong_as_double(0x7ff8000000000000LL)
#define ALL_LANES 0xffffffffu
#define WARPS (BLOCK / WARP)
#define THREAD ((int)threadIdx.x)
#define LANE (THREAD % WARP)

// A matrix argument is a pointer and a pitch: the distance between rows, in elements.
#define MATRIX(name) double* name, i64 name##_pitch
#define INTEGERS(name) i64* name, i64 name##_pitch
#define SIDES(type, name) type* name, i64 name##_plane, i64 name##_pitch
#define AT(name, i, j) name[(i) * name##_pitch + (j)]

#define FOR_BLOCK(i, size) for (i64 i = THREAD; i < (size); i += BLOCK)
// All threads iterate equally often, so the body may hold a barrier, but `i` may exceed the size.
#define FOR_ROUNDS(i, size) for (i64 i = THREAD; i - THREAD < (size); i += BLOCK)
#define FOR_GRID(i, size) \
    for (i64 i = (i64)blockIdx.x * BLOCK + THREAD; i < (size); i += (i64)gridDim.x * BLOCK)
#define FOR_WARPS(i, size) \
    for (i64 i = (i64)blockIdx.x * WARPS + THREAD / WARP; i < (size); i += (i64)gridDim.x * WARPS)

#define UNROLLED(u, size) _Pragma("unroll") for (int u = 0; u < (size); ++u)

DEVICE i64 least(i64 a, i64 b) { return a < b ? a : b; }
DEVICE i64 parts_of(i64 size, i64 part) { return (size + part - 1) / part; }

// (high, low) += a * b in double-double, as in matrix/accurate.py. __dmul_rn prevents a fused add.
DEVICE void add_product(double& high, double& low, double a, double b) {
    double product = __dmul_rn(a, b), total = high + product, part = total - high;
    low += ((high - (total - part)) + (product - part)) + fma(a, b, -product);
    high = total;
}

DEVICE double warp_min(double value) {
    for (int step = WARP / 2; step > 0; step /= 2)
        value = fmin(value, __shfl_xor_sync(ALL_LANES, value, step));
    return value;
}

DEVICE double warp_sum(double value) {
    for (int step = WARP / 2; step > 0; step /= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
    return value;
}

// Sums, for each lane, the values that the block's warps hold in it.
DEVICE double sum_over_warps(double value) {
    if (WARPS == 1) return value;
    __shared__ double parts[BLOCK];
    parts[THREAD] = value;
    __syncthreads();
    double total = 0.0;
    for (int w = 0; w < WARPS; ++w) total += parts[w * WARP + LANE];
    __syncthreads();
    return total;
}

DEVICE double block_sum(double value) { return sum_over_warps(warp_sum(value)); }

DEVICE double block_dot(const double* a, const double* b, i64 size) {
    double total = 0.0;
    FOR_BLOCK(j, size) total += a[j] * b[j];
    return block_sum(total);
}

struct Best {
    double value;
    i64 index;  // -1 if there is none yet
};

DEVICE Best better(Best a, Best b) {
    bool wins = a.index < 0 || b.value > a.value || (b.value == a.value && b.index < a.index);
    return b.index >= 0 && wins ? b : a;
}

DEVICE Best block_best(Best own) {
    __shared__ double values[WARPS];
    __shared__ i64 indices[WARPS];
    for (int step = WARP / 2; step > 0; step /= 2) {
        double value = __shfl_xor_sync(ALL_LANES, own.value, step);
        own = better(own, {value, __shfl_xor_sync(ALL_LANES, own.index, step)});
    }
    if (WARPS == 1) {
        __syncthreads();  // callers rely on a reduction as a barrier, whatever the block's size
        return own;
    }
    if (LANE == 0) values[THREAD / WARP] = own.value, indices[THREAD / WARP] = own.index;
    __syncthreads();
    Best best = {0.0, -1};
    for (int w = 0; w < WARPS; ++w) best = better(best, {values[w], indices[w]});
    __syncthreads();
    return best;
}

DEVICE double block_min(double value) {
    __shared__ double parts[WARPS];
    value = warp_min(value);
    if (LANE == 0) parts[THREAD / WARP] = value;
    __syncthreads();
    for (int w = 0; w < WARPS; ++w) value = fmin(value, parts[w]);
    __syncthreads();
    return value;
}

DEVICE double block_max(double value) { return -block_min(-value); }

// True in the last of `blocks` blocks to arrive with this counter, which it resets. That block
// must read what the others wrote through volatile pointers, which bypass its own cache.
DEVICE bool is_last_of(i64 blocks, i64* counter) {
    __shared__ i64 ticket;
    __threadfence();
    __syncthreads();
    if (THREAD == 0) {
        ticket = atomicAdd((unsigned long long*)counter, 1ULL);
        if (ticket == blocks - 1) *counter = 0;
        __threadfence();
    }
    __syncthreads();
    return ticket == blocks - 1;
}
