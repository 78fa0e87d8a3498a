/* The printing functions, apart from their callers so that the compiler cannot specialise them. */
#include "forms.h"

volatile uint8_t zero = 0, one = 1;

void print(const char *text) {
    char character;
    while ((character = READ_BYTE(text++))) {
        board_put(character);
    }
}

void print_count(const char *text, unsigned count) {
    while (count--) {
        board_put(READ_BYTE(text++));
    }
}

void print_span(const char *text, const char *end) {
    while (text != end) {
        board_put(READ_BYTE(text++));
    }
}

void print_from_ram(const char *text) {
    while (*text) {
        board_put(*text++);
    }
}
