// A thread of a block as a fiber: a stack of its own, and a switch to another without a system call.
struct Context { void* stack; };

__attribute__((naked, noipa)) static void switch_to(Context* from, Context* to) {
    asm("push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15; mov %rsp, (%rdi);"
        "mov (%rsi), %rsp; pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret");
}

constexpr int MOST_THREADS = 1024, STACK = 32768 + 192;
alignas(64) static char stacks[MOST_THREADS][STACK];

static void prepare(Context* context, int thread, void (*entry)()) {
    void** top = (void**)(stacks[thread] + STACK) - 2;
    *top = (void*)entry;
    context->stack = top - 6;  // under the six registers that a switch pops
}
