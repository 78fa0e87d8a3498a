/* Plain literals on an AVR, which the startup code copies to RAM. The markers are as in
 * ../forms/forms.h. Each macro adds one other user of the RAM after .bss. */
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"

#define NOINIT __attribute__((section(".noinit")))

volatile uint8_t zero;
const char *names[] = {"[table 1] Monday", "[table 2] Tuesday", "[table 3] Wednesday"};
const char *volatile greeting = "Good day [variable]";
char clock[] = "[written] 00:00";
char line[40] = "[buffer] is empty";

#ifdef NOINIT_NUMBER
volatile uint32_t resets NOINIT;
#endif
#ifdef NOINIT_ARRAY
volatile uint8_t history[100] NOINIT;
#endif
#ifdef BALLAST
volatile uint8_t ballast[BALLAST];
#endif
#ifdef FAR
__asm__(".section .fini1, \"ax\"\n.fill 40000, 2, 0\n.text");
#endif
extern volatile uint8_t _end;

int main(void) {
    board_start();
#ifdef HEAP
    char *block = malloc(100 + zero);
    memset(block, '~', 100);
#endif
#ifdef NOINIT_NUMBER
    resets = 0x23232323;
#endif
#ifdef NOINIT_ARRAY
    for (uint8_t index = zero; index < sizeof history; index++) history[index] = '~';
#endif
#ifdef BALLAST
    ballast[zero] = 1;
#endif
#ifdef PAINTS_STACK
    for (volatile uint8_t *byte = &_end; (uint16_t)byte < SP - 8; byte++) *byte = '~';
#endif
    puts("[literal] Starting up");
    puts_P(PSTR("[flash] Between two texts in RAM"));
    printf("[format] Tank %d is %s\n", zero, "[argument] nearly full");
    for (uint8_t index = zero; index < 3; index++) puts(names[index]);
    puts(greeting);
    clock[sizeof clock - 2] += zero + 1;
    puts(clock);
    puts(line);
    sprintf(line, "%d is printed into the whole of it", zero);
    puts(line);
    puts("[last] That is all");
    board_stop();
}
