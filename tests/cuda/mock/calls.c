// The driver's calls that are made for every launch or copy, in C so that they cost next to nothing.
#include <stdint.h>
#include <string.h>

extern char _Py_NoneStruct;
extern void Py_IncRef(void*);
#define RETURN_NONE Py_IncRef(&_Py_NoneStruct); return &_Py_NoneStruct

enum { HOST_TO_DEVICE = 1, DEVICE_TO_HOST = 2, LAUNCH = 10, WAIT = 11, TRACE = 4096 };

// driver.py's Machine has the same fields.
struct {
    int64_t launches, waits, bytes, dry, traced;
    char* tape;  // if set, what is fetched is recorded here; or played back from here, if dry
    int64_t trace[TRACE][2];  // each call's kind and stream
} machine;

static __thread int device;

static void note(int kind, intptr_t stream) {
    if (machine.traced < TRACE) machine.trace[machine.traced][0] = kind, machine.trace[machine.traced++][1] = stream;
}

int getDevice(int skip) { return device; }
void* setDevice(int index, int skip) { device = index; RETURN_NONE; }
void* _ensure_context(void) { RETURN_NONE; }
void* streamSynchronize(intptr_t stream, int skip) { machine.waits++, note(WAIT, stream); RETURN_NONE; }

void* memcpyAsync(void* to, void* from, size_t size, int kind, intptr_t stream, int skip) {
    if (kind == HOST_TO_DEVICE || kind == DEVICE_TO_HOST) machine.bytes += size, note(kind, stream);
    if (!machine.dry) memmove(to, from, size);
    if (kind == DEVICE_TO_HOST && machine.tape) {
        if (machine.dry) memcpy(to, machine.tape, size);
        else memcpy(machine.tape, to, size);
        machine.tape += size;
    }
    RETURN_NONE;
}

void* memsetAsync(void* to, int value, size_t size, intptr_t stream, int skip) {
    if (!machine.dry) memset(to, value, size);
    RETURN_NONE;
}

void* launchKernel(void (*kernel)(unsigned, unsigned, void*), unsigned blocks, unsigned grid_y,
                   unsigned grid_z, unsigned threads, unsigned block_y, unsigned block_z,
                   unsigned shared, intptr_t stream, void* arguments, intptr_t extra, int skip) {
    if (grid_y * grid_z * block_y * block_z != 1 || threads > 1024 || blocks == 0) __builtin_trap();
    machine.launches++, note(LAUNCH, stream);
    if (!machine.dry) kernel(blocks, threads, arguments);
    RETURN_NONE;
}
