// Runs unmodified CUDA kernels on a CPU: a fiber for each thread, switched at barriers and shuffles.
// Blocks, warps and lanes run in shuffled order, and a warp runs as far ahead as barriers allow,
// so a missing barrier changes the answer. Shared memory starts each block as NaN.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <numeric>
#include <random>
#include <vector>

#define __global__
#define __device__
#define __launch_bounds__(threads)
#define __shared__ static __attribute__((section("emulated_shared"), used))
extern "C" char __start_emulated_shared[], __stop_emulated_shared[];
__shared__ char shared_section_is_never_empty;

struct Index { unsigned x; };
static Index threadIdx, blockIdx, blockDim, gridDim;

namespace emulator {

#if defined(__x86_64__)
// swapcontext makes a system call, which would dominate the run time.
struct Context { void* stack; };
__attribute__((naked, noipa)) static void switch_to(Context*, Context*) {
    asm("push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15; mov %rsp, (%rdi);"
        "mov (%rsi), %rsp; pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret");
}
static void prepare(Context* context, char* stack, size_t size, void (*entry)()) {
    void** top = (void**)(stack + size) - 2;
    *top = (void*)entry;
    context->stack = top - 6;
}
#else
}
#include <ucontext.h>
namespace emulator {
typedef ucontext_t Context;
static void switch_to(Context* from, Context* to) { swapcontext(from, to); }
static void prepare(Context* context, char* stack, size_t size, void (*entry)()) {
    getcontext(context);
    context->uc_stack.ss_sp = stack, context->uc_stack.ss_size = size;
    makecontext(context, entry, 0);
}
#endif

enum Wait { RUNNING, AT_SHUFFLE, AT_BARRIER, FINISHED };
struct Fiber { Context context; Wait wait; int line; unsigned long long offered, published; };
constexpr int MOST_THREADS = 1024, STACK = 16384 + 192;
static Fiber fibers[MOST_THREADS];
alignas(64) static char stacks[MOST_THREADS][STACK];
static Context scheduler;
static std::function<void()> body;
static std::minstd_rand order;

static void pause(Wait wait, int line) {
    Fiber& own = fibers[threadIdx.x];
    own.wait = wait, own.line = line;
    switch_to(&own.context, &scheduler);
}

static void entry() { body(); pause(FINISHED, 0); }

template <class T> static const Fiber* exchange(T value, int line) {
    std::memcpy(&fibers[threadIdx.x].offered, &value, sizeof value);
    pause(AT_SHUFFLE, line);
    return fibers + threadIdx.x / 32 * 32;
}

template <class T> static T shuffle(T value, int lane, int line) {
    std::memcpy(&value, &exchange(value, line)[lane].published, sizeof value);
    return value;
}

static unsigned ballot(bool vote, int line) {
    const Fiber* warp = exchange((unsigned long long)vote, line);
    unsigned votes = 0;
    for (int lane = 0; lane < 32; ++lane) votes |= unsigned(warp[lane].published) << lane;
    return votes;
}

static std::vector<int> shuffled(int size) {
    std::vector<int> indices(size);
    std::iota(indices.begin(), indices.end(), 0);
    std::shuffle(indices.begin(), indices.end(), order);
    return indices;
}

static bool together(const Fiber* group, int size) {
    return std::all_of(group, group + size, [&](auto& f) { return f.wait == group->wait && f.line == group->line; });
}

// False if threads that must meet went different ways.
static bool run_block() {
    std::memset(__start_emulated_shared, 0xff, __stop_emulated_shared - __start_emulated_shared);
    for (unsigned t = 0; t < blockDim.x; ++t) prepare(&fibers[t].context, stacks[t], STACK, entry);
    do {
        std::vector<int> lanes = shuffled(32);
        for (int w : shuffled(blockDim.x / 32)) {
            Fiber* warp = fibers + 32 * w;
            do {
                for (int lane : lanes) threadIdx.x = 32 * w + lane, switch_to(&scheduler, &warp[lane].context);
                if (!together(warp, 32)) return false;
                for (int lane = 0; lane < 32; ++lane) warp[lane].published = warp[lane].offered;
            } while (warp->wait == AT_SHUFFLE);
        }
        if (!together(fibers, blockDim.x)) return false;
    } while (fibers->wait != FINISHED);
    return true;
}

template <class... Parameters, size_t... I>
static void call(void (*kernel)(Parameters...), char* words, std::index_sequence<I...>) {
    kernel(*reinterpret_cast<Parameters*>(words + 8 * I)...);
}

template <class... Parameters>
static bool launch(void (*kernel)(Parameters...), int blocks, int threads, char* words) {
    gridDim.x = blocks, blockDim.x = threads;
    body = [=] { call(kernel, words, std::index_sequence_for<Parameters...>()); };
    for (int block : shuffled(blocks)) if (blockIdx.x = block, !run_block()) return false;
    return true;
}

// One letter a parameter, from the compiler's own view of the signature.
template <class T> constexpr char letter =
    std::is_same_v<T, double> ? 'd' : std::is_same_v<T, long long> ? 'i' :
    std::is_same_v<T, double*> ? 'D' : std::is_pointer_v<T> ? 'I' : '?';

template <class... Parameters> static const char* signature(void (*)(Parameters...)) {
    static const char letters[] = {letter<Parameters>..., 0};
    return letters;
}

}  // namespace emulator

#define __syncthreads() emulator::pause(emulator::AT_BARRIER, __LINE__)
#define __shfl_sync(mask, value, lane) emulator::shuffle(value, lane, __LINE__)
#define __shfl_xor_sync(mask, value, bits) emulator::shuffle(value, threadIdx.x % 32 ^ (bits), __LINE__)
#define __ballot_sync(mask, vote) emulator::ballot(vote, __LINE__)
#define __popc __builtin_popcount
#define __threadfence() ((void)0)
#define __longlong_as_double(bits) __builtin_bit_cast(double, bits)
#define atomicAdd(address, amount) __sync_fetch_and_add(address, amount)

#define EXPORT(name) \
    extern "C" bool launch_##name(int blocks, int threads, char* words) { return emulator::launch(name, blocks, threads, words); } \
    extern "C" const char* signature_##name() { return emulator::signature(name); }
