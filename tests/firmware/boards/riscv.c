/* QEMU's virt machine, with flash at 20000000 and RAM at 80000000. */
#include <stdint.h>

#include "board.h"

/* A program that a patch has broken ends at once, so no test waits for a timeout. */
__attribute__((aligned(4))) static void trap(void) {
    board_put('!');
    board_stop();
}

void board_start(void) {
    __asm__ volatile(".option push\n.option arch, +zicsr\ncsrw mtvec, %0\n.option pop" : : "r"(trap));
}

void board_put(char character) {
    *(volatile uint8_t *)0x10000000 = character;
}

void board_stop(void) {
    *(volatile uint32_t *)0x00100000 = 0x5555;
    for (;;) {
    }
}
