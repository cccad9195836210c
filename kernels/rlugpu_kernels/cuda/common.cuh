// Loops and reductions. Every kernel runs with BLOCK threads, all of which must reach a reduction.
// Ties go to the lowest index and no floating-point atomic is used, so a solve repeats exactly.

#define KERNEL extern "C" __global__ void __launch_bounds__(BLOCK)
#define DEVICE [[maybe_unused]] static __device__
#define INF __longlong_as_double(0x7ff0000000000000LL)
#define ALL_LANES 0xffffffffu
#define WARPS (BLOCK / WARP)
#define THREAD ((int)threadIdx.x)
#define LANE (THREAD % WARP)

// A matrix argument is a pointer and a pitch.
#define MATRIX(name) double* name, i64 name##_pitch
#define AT(name, i, j) name[(i) * name##_pitch + (j)]

#define FOR_BLOCK(i, size) for (i64 i = THREAD; i < (size); i += BLOCK)
#define FOR_GRID(i, size) \
    for (i64 i = (i64)blockIdx.x * BLOCK + THREAD; i < (size); i += (i64)gridDim.x * BLOCK)
#define FOR_WARPS(i, size) \
    for (i64 i = (i64)blockIdx.x * WARPS + THREAD / WARP; i < (size); i += (i64)gridDim.x * WARPS)

DEVICE double warp_sum(double value) {
    for (int step = WARP / 2; step > 0; step /= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
    return value;
}

// Sums, for each lane, the values that the block's warps hold in it.
DEVICE double sum_over_warps(double value) {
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
    if (LANE == 0) values[THREAD / WARP] = own.value, indices[THREAD / WARP] = own.index;
    __syncthreads();
    Best best = {0.0, -1};
    for (int w = 0; w < WARPS; ++w) best = better(best, {values[w], indices[w]});
    __syncthreads();
    return best;
}

DEVICE double block_min(double value) { return -block_best({-value, 0}).value; }

// True in the block that finishes last. It must read the others' writes through volatile pointers.
DEVICE bool is_last_block(Step* step) {
    __shared__ unsigned long long ticket;
    __threadfence();
    __syncthreads();
    if (THREAD == 0) {
        ticket = atomicAdd((unsigned long long*)&step->ticket, 1ULL);
        if (ticket == gridDim.x - 1) step->ticket = 0;
        __threadfence();
    }
    __syncthreads();
    return ticket == gridDim.x - 1;
}
