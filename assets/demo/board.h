/* Just enough of an nRF51 (the micro:bit V1, and QEMU's "microbit") to print. */
#include <stdint.h>

#define UART(offset) (*(volatile uint32_t *)(0x40002000 + (offset)))

void reset(void);

#ifndef OWN_VECTORS
__attribute__((section(".vectors"), used))
static void (*const vectors[])(void) = {(void (*)(void))0x20004000, reset};
#endif

static void uart_start(void) {
    UART(0x50C) = 24;         /* PSELTXD */
    UART(0x524) = 0x01D7E000; /* BAUDRATE: 115200 */
    UART(0x500) = 4;          /* ENABLE */
    UART(0x008) = 1;          /* STARTTX */
}

__attribute__((noinline)) static void print(const char *text) {
    for (; *text; text++) {
        UART(0x11C) = 0; /* TXDRDY */
        UART(0x51C) = (uint8_t)*text;
        while (!UART(0x11C)) {
        }
    }
}
