// What unmodified CUDA source needs in order to compile with g++. emulator.cpp runs it.
#include <math.h>
#include <string.h>

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __shared__ static __attribute__((section("emulated_shared"), used))
__shared__ char shared_section_is_never_empty;

extern struct Index { unsigned x; } threadIdx, blockIdx, gridDim;

namespace emulator {
typedef unsigned long long Word;
void barrier(int line), fence();
Word shuffle(unsigned mask, Word value, int lane, int line), add(Word* address, Word amount);
unsigned ballot(unsigned mask, bool vote, int line);

template <class T> T shuffled(unsigned mask, T value, int lane, int line) {
    return __builtin_bit_cast(T, shuffle(mask, __builtin_bit_cast(Word, value), lane, line));
}
}  // namespace emulator

#define __syncthreads() emulator::barrier(__LINE__)
#define __shfl_sync(mask, value, lane) emulator::shuffled(mask, value, lane, __LINE__)
#define __shfl_xor_sync(mask, value, bits) __shfl_sync(mask, value, threadIdx.x % 32 ^ (bits))
#define __ballot_sync(mask, vote) emulator::ballot(mask, vote, __LINE__)
#define __popc __builtin_popcount
#define __threadfence emulator::fence
#define __dmul_rn(a, b) ((a) * (b))
#define __longlong_as_double(bits) __builtin_bit_cast(double, bits)
#define atomicAdd emulator::add

#define EXPORT(name) extern "C" void call_##name(void* given) { name(*(name##_arguments*)given); }
