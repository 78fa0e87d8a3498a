/* An 8052 in ucsim, whose simulator interface is put at the last address of external RAM. */
#include "board.h"

static volatile __xdata __at(0xFFFF) char simulator;

void board_start(void) {
}

void board_put(char character) {
    simulator = 'w';
    simulator = character;
}

int putchar(int character) {
    board_put(character);
    return character;
}

void board_stop(void) {
    simulator = 's';
    for (;;) {
    }
}
