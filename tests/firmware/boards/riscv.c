/* QEMU's empty machine, which has memory at every address, and prints through semihosting. */
#include <stdint.h>

#include "board.h"

#define WRITE_CHARACTER 0x03
#define EXIT 0x18

/* These three instructions together call the host. They must lie in one page. */
static void call_host(int operation, void *argument) {
    register int a0 __asm__("a0") = operation;
    register void *a1 __asm__("a1") = argument;
    __asm__ volatile(".balign 16\n.option push\n.option norvc\n"
                     "slli zero, zero, 0x1f\n"
                     "ebreak\n"
                     "srai zero, zero, 7\n"
                     ".option pop\n"
                     : "+r"(a0) : "r"(a1) : "memory");
}

/* A program that a patch has broken ends at once, so no test waits for a timeout. */
__attribute__((aligned(4))) static void trap(void) {
    board_put('!');
    board_stop();
}

void board_start(void) {
    /* This is csrw mtvec, which not every assembler takes without an extension's name. */
    __asm__ volatile(".insn i 0x73, 1, zero, %0, 0x305" : : "r"(trap));
}

void board_put(char character) {
    call_host(WRITE_CHARACTER, &character);
}

void board_stop(void) {
    for (;;) {
        call_host(EXIT, 0);
    }
}
