/*
 * Starts the self-test on the Cortex-M7 of an MPS2 board with the image AN500, and reports by semihosting.
 * It prints how much of the stack was used.
 */
#include "ctl.h"

int ctl_selftest(ctl_state *s);
void reset(void);

extern char data_load[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

static ctl_state controller;

static void semihost(unsigned operation, const void *argument) {
    register unsigned r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static void stop(unsigned code) {
    const unsigned exited[2] = {0x20026, code};
    for (;;) semihost(0x20, exited);
}

static void fault(void) { stop(255); }

__attribute__((noinline)) static int test(void) { return ctl_selftest(&controller); }

void reset(void) {
    /* This turns the floating-point unit on. */
    *(volatile unsigned *)0xE000ED88 |= 0xFu << 20;
    __asm__ volatile("dsb; isb");
    memcpy(data_start, data_load, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    volatile char *unused = bss_end;
    memset(bss_end, 0x5A, (size_t)(stack_top - bss_end) - 256);

    int failed = test();
    while (*unused == 0x5A) unused++;
    char text[] = "stack 00000\n";
    for (int used = (int)(stack_top - unused), at = 10; used > 0; used /= 10) text[at--] = (char)('0' + used % 10);
    semihost(0x04, text);
    stop(unused == bss_end ? 254 : (unsigned)failed);
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[6])(void);
} vectors = {stack_top, {reset, fault, fault, fault, fault, fault}};
