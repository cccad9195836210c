// What translated PTX runs on. A register is 64 bits, whatever it holds. Blocks, warps and lanes
// run in reverse order, and shared memory starts each block as NaN.
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef uint64_t u64, b64; typedef uint32_t u32, b32; typedef uint16_t u16, b16; typedef uint8_t u8, b8;
typedef int64_t s64; typedef int32_t s32; typedef int16_t s16; typedef int8_t s8;
typedef __int128 s128; typedef unsigned __int128 u128;
typedef double f64; typedef float f32; typedef bool pred;

template <class T> static inline T read(u64 bits) { T value; memcpy(&value, &bits, sizeof value); return value; }
template <class T> static inline u64 bits_of(T value) { u64 bits = 0; memcpy(&bits, &value, sizeof value); return bits; }
template <class T> static inline T least(T a, T b) { return b < a ? b : a; }
template <class T> static inline T most(T a, T b) { return b > a ? b : a; }

template <class T> static inline T saturated(double x) {
    constexpr bool is_signed = T(-1) < 0;
    constexpr T highest = ~u64(0) >> (64 - 8 * sizeof(T) + is_signed), lowest = is_signed ? -highest - 1 : 0;
    return x != x ? 0 : x >= (double)highest ? highest : x <= (double)lowest ? lowest : (T)x;
}

static u32 thread, block, threads, blocks;
static void** arguments;
alignas(64) static char shared[49152];

enum Wait { READY, AT_WARP, AT_BLOCK, FINISHED };
static struct Fiber { Context context; Wait wait; u32 offered, published; } fibers[MOST_THREADS];
static Context scheduler;
static void (*body)();

static inline void wait_for(Wait wait) {
    fibers[thread].wait = wait;
    switch_to(&fibers[thread].context, &scheduler);
}

static inline const Fiber* exchange(u32 value) {
    fibers[thread].offered = value;
    wait_for(AT_WARP);
    return fibers + thread / 32 * 32;
}

enum Shuffle { up, down, bfly, idx };

static inline u32 shuffle(Shuffle mode, u32 value, u32 by, u32 clamp, bool& in_range) {
    int lane = thread % 32, segment = clamp >> 8 & 31, limit = (lane & segment) | (clamp & 31 & ~segment);
    int offset = by & 31;
    int from = mode == up ? lane - offset : mode == down ? lane + offset : mode == bfly ? lane ^ offset
                          : (lane & segment) | (offset & ~segment);
    in_range = mode == up ? from >= limit : from <= limit;
    return exchange(value)[in_range ? from : lane].published;
}

static inline u32 ballot(bool vote) {
    const Fiber* warp = exchange(vote);
    u32 votes = 0;
    for (u32 lane = 0; lane < 32 && warp + lane < fibers + threads; ++lane) votes |= (warp[lane].published & 1) << lane;
    return votes;
}

// As far as the next barrier of the block. False once all its threads have finished.
static bool run_warp(u32 first, u32 last) {
    bool is_live = false;
    for (bool goes_on = true, is_new = true; goes_on; is_new = false) {
        for (u32 t = last; t-- > first;)
            if (fibers[t].wait == AT_WARP || (is_new && fibers[t].wait != FINISHED))
                thread = t, switch_to(&scheduler, &fibers[t].context);
        goes_on = is_live = false;
        for (u32 t = first; t < last; ++t) {
            fibers[t].published = fibers[t].offered;
            goes_on |= fibers[t].wait == AT_WARP, is_live |= fibers[t].wait != FINISHED;
        }
    }
    return is_live;
}

static void run(void (*kernel)(), bool ever_waits, size_t shared_bytes, u32 grid, u32 size, void** given) {
    arguments = given, blocks = grid, threads = size, body = kernel;
    for (block = blocks; block-- > 0;) {
        memset(shared, 0xff, shared_bytes);
        if (!ever_waits) for (thread = threads; thread-- > 0;) kernel();
        for (u32 t = 0; ever_waits && t < threads; ++t)
            prepare(&fibers[t].context, t, [] { body(), wait_for(FINISHED); }), fibers[t].wait = READY;
        for (bool is_live = ever_waits; is_live;) {
            is_live = false;
            for (u32 warp = (threads + 31) / 32; warp-- > 0;) is_live |= run_warp(32 * warp, least(threads, 32 * warp + 32));
        }
    }
}
