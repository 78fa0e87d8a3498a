/* An ATmega328P program that prints one string from flash and one from initialised data. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>

static const char banner[] PROGMEM = "Welcome to the factory build\n";
char motto[] = "This one is copied to RAM\n";

static void put(char character) {
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = character;
}

int main(void) {
    UBRR0 = 8;
    UCSR0B = _BV(TXEN0);
    for (const char *next = banner; pgm_read_byte(next); next++) {
        put(pgm_read_byte(next));
    }
    for (const char *next = motto; *next; next++) {
        put(*next);
    }
    loop_until_bit_is_set(UCSR0A, TXC0);
    /* simavr ends when the chip sleeps with interrupts off. */
    cli();
    sleep_mode();
}
