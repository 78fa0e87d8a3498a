/* Copies, which a compiler turns into memcpy with a count or into a few loads. */
#include "traps.h"

#if defined(__SDCC)
__xdata
#endif
char buffer[160];

NOINLINE static void local_arrays(void) {
    char brief[] = "[local 1]\n";
    char longer[] = "A local array starts as a copy [local 2] of its literal\n";
    print_from_ram(brief);
    print_from_ram(longer);
}

NOINLINE static void copied(void) {
    NAMED(text, "Copied [memcpy] with its size\n");
    COPY_TEXT(buffer, TEXT("[strcpy 1]\n"));
    print_from_ram(buffer);
    COPY_TEXT(buffer, TEXT("Copied by a call that the compiler knows [strcpy 2]\n"));
    print_from_ram(buffer);
    COPY_BYTES(buffer, text, sizeof text);
    print_from_ram(buffer);
}

NOINLINE static void copied_and_passed(void) {
    NAMED(text, "Both [copied and passed]\n");
    print(text);
    COPY_TEXT(buffer, text);
    print_from_ram(buffer);
}

#if !defined(__AVR__)
NOINLINE static void appended(void) {
    buffer[zero] = 0;
    strcat(buffer, "Appended [strcat] to a line, ");
    strcat(buffer, one ? "[strcat choice] and more\n" : "and no more\n");
    print_from_ram(buffer);
    sprintf(buffer, "Formatted [sprintf] with nothing\n");
    print_from_ram(buffer);
    strncpy(buffer, "Bounded [strncpy] by the buffer\n", sizeof buffer);
    print_from_ram(buffer);
}

/* The text is compared with itself, so the answer is yes whatever it becomes. */
NOINLINE static void compared(void) {
    static const char *volatile input = "RESET [strncmp] ALL\n";
    print(input);
    strcpy(buffer, input);
    board_put(strcmp(buffer, "RESET [strncmp] ALL\n") ? 'n' : 'y');
    board_put(memcmp(buffer, "RESET [strncmp] ALL\n", sizeof "RESET [strncmp] ALL\n") ? 'n' : 'y');
    board_put('\n');
}
#endif

void print_copies(void) {
    local_arrays();
    copied();
    copied_and_passed();
#if !defined(__AVR__)
    appended();
    compared();
#endif
}
