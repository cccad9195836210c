// Runs a kernel with a fiber for each thread, switched at barriers and shuffles.
//
// Blocks, warps and lanes run in shuffled order, and a warp runs as far ahead as barriers allow, so
// a missing barrier changes the answer. Shared memory starts each block as NaN. The kernel is
// compiled as for ThreadSanitizer, whose hooks are the ones below: they see every access to device
// memory, and hold it to the arguments' extents and to CUDA's rules for sharing.
#include <algorithm>
#include <cstring>
#include <numeric>
#include <random>
#include <unordered_map>
#include <vector>

struct Index { unsigned x; } threadIdx, blockIdx, gridDim;
extern "C" char __start_emulated_shared[], __stop_emulated_shared[];

namespace emulator {

typedef unsigned long long Word;
enum Wait { AT_SHUFFLE, AT_BARRIER, FINISHED };
struct Fiber { Context context; Wait wait; int line; Word offered, published; long fenced_at; };
struct Extent { Word first, last; };
struct Write { unsigned block, thread; long time, phase; bool is_published; };

static Fiber fibers[MOST_THREADS];
static Context scheduler;
static std::minstd_rand order;
static void (*kernel)(void*), *given;
static const char* fault;
static Extent device_memory;
static std::vector<Extent> arguments;
static std::unordered_map<Word, Write> writes;  // the latest of this launch, by address
static std::vector<Word> unpublished;           // of this block
static long now, phase, fenced_phase;           // a phase is the time between two barriers

static void wait_for(Wait wait, int line) {
    Fiber& own = fibers[threadIdx.x];
    own.wait = wait, own.line = line;
    switch_to(&own.context, &scheduler);
}

static void fail(const char* why) { fault = why, wait_for(FINISHED, 0); }

static void touch(void* pointer, Word size, bool is_write, bool is_volatile) {
    Word address = (Word)pointer;
    if (address < device_memory.first || address >= device_memory.last) return;
    auto holds = [=](Extent extent) { return extent.first <= address && address + size <= extent.last; };
    if (std::none_of(arguments.begin(), arguments.end(), holds)) fail(is_write ? "wrote out of range" : "read out of range");
    if (auto found = writes.find(address); found != writes.end()) {
        const Write& last = found->second;
        if (last.block != blockIdx.x && !last.is_published) fail("used another block's write without a fence");
        if (last.block != blockIdx.x && !is_write && !is_volatile) fail("read another block's write through its cache");
        if (last.block == blockIdx.x && last.thread != threadIdx.x && last.phase == phase)
            fail("used another thread's write without a barrier");
    }
    if (is_write) writes[address] = {blockIdx.x, threadIdx.x, ++now, phase, false}, unpublished.push_back(address);
}

void barrier(int line) { wait_for(AT_BARRIER, line); }
void fence() { fibers[threadIdx.x].fenced_at = ++now, fenced_phase = phase; }

// It publishes the block's writes that a fence has followed: the writer's own, or any after a barrier.
Word add(Word* address, Word amount) {
    for (Word written : unpublished) {
        Write& write = writes[written];
        write.is_published |= fibers[write.thread].fenced_at > write.time || fenced_phase > write.phase;
    }
    return (*address += amount) - amount;
}

static const Fiber* exchange(unsigned mask, Word value, int line) {
    if (mask != 0xffffffffu) fail("left a lane out of a shuffle's mask");
    fibers[threadIdx.x].offered = value;
    wait_for(AT_SHUFFLE, line);
    return fibers + threadIdx.x / 32 * 32;
}

Word shuffle(unsigned mask, Word value, int lane, int line) { return exchange(mask, value, line)[lane].published; }

unsigned ballot(unsigned mask, bool vote, int line) {
    const Fiber* warp = exchange(mask, vote, line);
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

static bool are_together(const Fiber* group, int size) {
    auto is_there = [=](const Fiber& other) { return other.wait == group->wait && other.line == group->line; };
    if (!fault && !std::all_of(group, group + size, is_there)) fault = "diverged at a barrier or a shuffle";
    return !fault;
}

static void run_block(int threads) {
    std::memset(__start_emulated_shared, 0xff, __stop_emulated_shared - __start_emulated_shared);
    for (int t = 0; t < threads; ++t) prepare(&fibers[t].context, t, [] { kernel(given), wait_for(FINISHED, 0); });
    unpublished.clear();
    do {
        ++phase;
        std::vector<int> lanes = shuffled(32);
        for (int w : shuffled(threads / 32)) {
            Fiber* warp = fibers + 32 * w;
            do {
                for (int lane : lanes) threadIdx.x = 32 * w + lane, switch_to(&scheduler, &warp[lane].context);
                if (!are_together(warp, 32)) return;
                for (int lane = 0; lane < 32; ++lane) warp[lane].published = warp[lane].offered;
            } while (warp->wait == AT_SHUFFLE);
        }
    } while (are_together(fibers, threads) && fibers->wait != FINISHED);
}

// Returns the rule that was broken, if any. The first extent is that of all device memory.
extern "C" const char* launch(void (*call)(void*), int blocks, int threads, void* packed, Extent* extents, int count) {
    kernel = call, given = packed, gridDim.x = blocks, fault = nullptr;
    device_memory = extents[0], arguments.assign(extents + 1, extents + count), writes = {};
    for (int block : shuffled(blocks)) if (!fault) blockIdx.x = block, run_block(threads);
    return fault;
}

#define HOOKS(size) \
    extern "C" void __tsan_read##size(void* at) { touch(at, size, false, false); } \
    extern "C" void __tsan_write##size(void* at) { touch(at, size, true, false); } \
    extern "C" void __tsan_volatile_read##size(void* at) { touch(at, size, false, true); } \
    extern "C" void __tsan_volatile_write##size(void* at) { touch(at, size, true, true); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
extern "C" void __tsan_read_range(void* at, Word size) { touch(at, size, false, false); }
extern "C" void __tsan_write_range(void* at, Word size) { touch(at, size, true, false); }
extern "C" void __tsan_init() {}

}  // namespace emulator
