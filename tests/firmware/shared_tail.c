/* The second string is the tail of the first, so the linker stores it only once. */
#include "board.h"

void reset(void) {
    uart_start();
    print("Low battery\r\n");
    print("battery\r\n");
    for (;;) {
        __asm__("wfi");
    }
}
