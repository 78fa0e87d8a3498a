/* Constant text among the initialised data, where a Teensy 4 keeps it. The markers are as in
 * ../forms/forms.h. */
#include <stdint.h>
#include <stdio.h>

#include "board.h"

#define IN_RAM(name, text) const char name[] __attribute__((section(".data." #name))) = text
#define DMA_SOURCE (*(const char *volatile *)0x40026014)

volatile uint8_t zero;
IN_RAM(starting, "[literal] Starting up");
IN_RAM(format, "[format] Tank %d is %s\n");
IN_RAM(full, "[argument] full");
IN_RAM(monday, "[table 1] Monday");
IN_RAM(tuesday, "[table 2] Tuesday");
IN_RAM(wednesday, "[table 3] Wednesday");
IN_RAM(sent, "[peripheral] Sent by DMA");
IN_RAM(last, "[last] That is all");
const char *names[] = {monday, tuesday, wednesday};
char clock[] = "[written] 00:00";

int main(void) {
    board_start();
    puts(starting);
    printf(format, zero, full);
    for (uint8_t index = zero; index < 3; index++) puts(names[index]);
    clock[sizeof clock - 2 + zero]++;
    puts(clock);
    if (zero) DMA_SOURCE = sent;
    puts(sent);
    puts(last);
    board_stop();
}
