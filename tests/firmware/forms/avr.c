/* Forms of AVR code. */
#include <string.h>

#include "forms.h"

/* An index into a string adds the negated address with subi and sbci. */
NOINLINE static void indexed(void) {
    static const char text[] PROGMEM = "Read by [subi and sbci] index\n";
    for (uint8_t index = zero; pgm_read_byte(&text[index]); index += one) {
        board_put(pgm_read_byte(&text[index]));
    }
}

NOINLINE static void library_calls(void) {
    char copy[80];
    strcpy_P(copy, PSTR("[strcpy_P] Copied when needed\n"));
    print_from_ram(copy);
    puts_P(PSTR("Sent by the library [puts_P]"));
}

void print_processor_forms(void) {
    indexed();
    library_calls();
    print_from_ram("A plain literal [RAM literal]\n");
}
