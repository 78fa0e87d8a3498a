/* 256 messages in a program that leaves no room below 64 KiB, for the ATmega2560. */
#include <avr/pgmspace.h>

#include "board.h"

static volatile uint8_t sum;

__attribute__((noinline)) static void print(const char *text) {
    for (char character; (character = pgm_read_byte(text)); text++) board_put(character);
}

/* What is printed depends on every call, so a fault in moved code shows. */
__attribute__((noinline)) static void mix(uint8_t value) { sum = sum * 3 + value; }

__attribute__((noinline)) static void finish(void) {
    board_put('a' + sum % 26);
    board_put('\n');
}

#define SAY(name, line)                                   \
    for (uint8_t round = 0; round < line; round++) {      \
        if (sum & 1) mix(round); else mix(seed);          \
    }                                                     \
    print(PSTR("Message [" #name #line "] "));            \
    finish();
#define STEP(name)                                                                              \
    __attribute__((noinline)) static void step_##name(uint8_t seed) {                           \
        SAY(name, 1) SAY(name, 2) SAY(name, 3) SAY(name, 4) SAY(name, 5) SAY(name, 6)           \
        SAY(name, 7) SAY(name, 8) __asm__(".rept 120\n swap r0\n .endr");                       \
    }
#define CALL(name) step_##name(sum);
#define FOUR(each, name) each(name##a) each(name##b) each(name##c) each(name##d)
#define ALL(each) \
    FOUR(each, a) FOUR(each, b) FOUR(each, c) FOUR(each, d) FOUR(each, e) FOUR(each, f) FOUR(each, g) FOUR(each, h)

ALL(STEP)

/* The linker puts this after the code. */
__asm__(".section .fini1, \"ax\"\n 1: rjmp 1b\n .fill 0x10000, 1, 1\n .text");

int main(void) {
    board_start();
    ALL(CALL)
    board_stop();
}
