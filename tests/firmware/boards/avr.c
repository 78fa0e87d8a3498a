/* An ATmega328P in simavr. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdio.h>

#include "board.h"

static int put(char character, FILE *stream) {
    (void)stream;
    board_put(character);
    return 0;
}

static FILE serial = FDEV_SETUP_STREAM(put, NULL, _FDEV_SETUP_WRITE);

void board_start(void) {
    UCSR0B = _BV(TXEN0);
    stdout = &serial;
}

/* simavr sleeps in real time when a program polls the status register, so this waits by counting. */
void board_put(char character) {
    UDR0 = character;
    for (volatile uint8_t wait = 0; wait < 40; wait++) {
    }
}

/* simavr ends when the chip sleeps with interrupts off. */
void board_stop(void) {
    cli();
    sleep_mode();
}
