/* Connects picolibc's standard streams to the serial port. */
#include <stdio.h>

#include "board.h"

static int put(char character, FILE *stream) {
    (void)stream;
    board_put(character);
    return (unsigned char)character;
}

static FILE serial = FDEV_SETUP_STREAM(put, NULL, NULL, _FDEV_SETUP_WRITE);
FILE *const stdin = &serial;
FILE *const stdout = &serial;
FILE *const stderr = &serial;

void _exit(int status) {
    (void)status;
    board_stop();
    for (;;) {
    }
}
