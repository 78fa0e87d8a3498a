/* Forms of 8051 code. The other files pass generic pointers, of three bytes. */
#include "forms.h"

static void print_code(__code const char *text) {
    while (*text) {
        board_put(*text++);
    }
}

/* The second argument goes through memory, a byte at a time. */
static void print_both(const char *first, const char *second) {
    print(first);
    print(second);
}

static void indexed(void) {
    static __code const char text[] = "Read by [movc] index\n";
    for (uint8_t index = zero; text[index]; index++) {
        board_put(text[index]);
    }
}

/* External RAM is reached through dptr too, and its addresses overlap those of the code. */
static void external_ram(void) {
    static __xdata char buffer[4];
    buffer[zero] = '\n';
    board_put(buffer[0]);
}

void print_processor_forms(void) {
    print_code("[dptr 1] A pointer to code\n");
    print_code("Another of the kind [dptr 2]\n");
    print_both("[first argument] One\n", "Two [second argument]\n");
    indexed();
    external_ram();
}
