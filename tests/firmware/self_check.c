/* Verifies the CRC-32 that follows its own image, as a bootloader would. */
#include "board.h"

extern const uint32_t flash_end;

void reset(void) {
    uint32_t crc = 0xFFFFFFFF;
    for (uint32_t address = 0; address < (uint32_t)&flash_end; address++) {
        uint32_t byte;
        /* In C, reading address 0 is undefined. */
        __asm__ volatile("ldrb %0, [%1]" : "=l"(byte) : "l"(address));
        crc ^= byte;
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
        }
    }
    uart_start();
    print("original build: ");
    print(~crc == flash_end ? "check passed\r\n" : "check FAILED\r\n");
    for (;;) {
        __asm__("wfi");
    }
}
