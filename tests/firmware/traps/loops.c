/* Loops that the compiler sees together with their text. */
#include "traps.h"

/* An optimiser puts the first character in the code, and reads the text from the second. */
NOINLINE static void peeled(void) {
    for (const char *next = TEXT("[first character] Walked\n"); READ_BYTE(next); next++) {
        board_put(READ_BYTE(next));
    }
}

NOINLINE static void peeled_index(void) {
    NAMED(text, "[first index] Indexed up to the terminator\n");
    for (unsigned index = 0; READ_BYTE(&text[index]); index++) {
        board_put(READ_BYTE(&text[index]));
    }
}

/* The whole text is printed, and then the same text by a loop from the second character. */
NOINLINE static void peeled_and_passed(void) {
    NAMED(text, "Passed and [passed and walked] walked\n");
    print(text);
    for (const char *next = text; READ_BYTE(next); next++) {
        board_put(READ_BYTE(next));
    }
}

NOINLINE static void counted_up(void) {
    NAMED(text, "Counted [loop up] from zero to the size of the text\n");
    for (unsigned index = 0; index < sizeof text - 1; index++) {
        board_put(READ_BYTE(&text[index]));
    }
}

NOINLINE static void counted_down(void) {
    NAMED(text, "[loop down] Counted from the size of the text to zero\n");
    const char *next = text;
    for (uint8_t left = sizeof text - 1; left; left--) {
        board_put(READ_BYTE(next++));
    }
}

NOINLINE static void from_the_end(void) {
    NAMED(text, "Indexed from the end [loop from end] of the text\n");
    for (int index = 1 - (int)sizeof text; index; index += one) {
        board_put(READ_BYTE(text + sizeof text - 1 + index));
    }
}

/* As an interrupt handler does, each call sends one character. */
NOINLINE static uint8_t send_next(void) {
    NAMED(text, "One at a time [loop by calls]\n");
    static uint8_t sent;
    if (sent >= sizeof text - 1) {
        return 0;
    }
    board_put(READ_BYTE(&text[sent++]));
    return 1;
}

NOINLINE static void skipped_prefix(uint8_t is_short) {
    NAMED(text, "Error: the [after prefix] fuse has blown\n");
    print(is_short ? text + 7 : text);
}

NOINLINE static void middle_only(void) {
    NAMED(text, "@(#)Version 3 [from the middle]\n");
    print(text + 4);
}

void print_loops(void) {
    peeled();
    peeled_index();
    peeled_and_passed();
    counted_up();
    counted_down();
    from_the_end();
    while (send_next()) {
    }
    skipped_prefix(zero);
    skipped_prefix(one);
    middle_only();
}
