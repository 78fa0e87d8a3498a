/* Has data whose load address is not its address. It is only ever read as a file. */
#include "board.h"

char motto[] = "This one is copied to RAM\r\n";

void reset(void) {
    uart_start();
    print(motto);
    for (;;) {
    }
}
