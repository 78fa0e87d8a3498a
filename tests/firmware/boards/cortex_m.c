/* QEMU's mps2-an386, with flash at 0, or with STM32 defined its netduinoplus2, with flash at 08000000. */
#include <stdint.h>

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

#ifdef STM32
#define UART_DATA REGISTER(0x40011004)
#define UART_CONTROL REGISTER(0x4001100C)
#define UART_ENABLE 0x2008
#else
#define UART_DATA REGISTER(0x40004000)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_ENABLE 1
#endif

void board_start(void) {
    UART_CONTROL = UART_ENABLE;
}

void board_put(char character) {
    UART_DATA = (uint8_t)character;
}

/* Asks for a reset, at which QEMU exits when it is given -no-reboot. */
void board_stop(void) {
    REGISTER(0xE000ED0C) = 0x05FA0004;
    for (;;) {
    }
}

/* A program that a patch has broken ends at once, so no test waits for a timeout. */
void arm_hardfault_isr(void) {
    board_put('!');
    board_stop();
}
