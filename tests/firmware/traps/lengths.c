/* Lengths that the compiler works out, and that travel with the address in some way. */
#include "traps.h"

static struct transfer handle;
static const char *volatile pending_text;
static volatile uint8_t pending_count;

NOINLINE static void arguments(void) {
    NAMED(before, "The count comes [count first] before\n");
    NAMED(third, "[count third] As a vendor's library takes it\n");
    NAMED(ninth, "On the stack [count ninth]\n");
    NAMED(trimmed, "All but the [count less one] full stop\n.");
    print_after_count(sizeof before - 1, before);
    transmit(&handle, third, sizeof third - 1, 1000);
    print_ninth(1, 2, 3, 4, 5, 6, 7, ninth, sizeof ninth - 1);
    print_count(trimmed, sizeof trimmed - 2);
}

NOINLINE static void chosen(uint8_t which) {
    NAMED(first, "[chosen count 1] Yes\n");
    NAMED(second, "Certainly not [chosen count 2]\n");
    print_count(which ? first : second, which ? sizeof first - 1 : sizeof second - 1);
}

/* One register can hold the count for both calls. */
NOINLINE static void same_count(void) {
    NAMED(first, "[same count 1] North\n");
    NAMED(second, "South [same count 2]\n");
    print_count(first, sizeof first - 1);
    print_count(second, sizeof second - 1);
}

/* A compiler may derive one count from the other. */
NOINLINE static void long_counts(void) {
#define FORTY "0123456789 0123456789 0123456789 012345 "
    NAMED(first, "[long count 1] " FORTY FORTY FORTY FORTY FORTY FORTY FORTY "\n");
    NAMED(second, FORTY FORTY FORTY FORTY FORTY FORTY FORTY "[long count 2] and on\n");
    print_count(first, sizeof first - 1);
    print_count(second, sizeof second - 1);
}

NOINLINE static void queue(void) {
    NAMED(text, "Left for an interrupt [count in variable]\n");
    pending_text = text;
    pending_count = sizeof text - 1;
}

NOINLINE static void describe(struct transfer *transfer) {
    NAMED(text, "[count in result] Filled in for the caller\n");
    transfer->text = text;
    transfer->count = sizeof text - 1;
}

NOINLINE static const char *text_and_count(unsigned *count) {
    NAMED(text, "Returned beside [count through pointer]\n");
    *count = sizeof text - 1;
    return text;
}

NOINLINE static void stored(void) {
    NAMED(text, "In a structure [count on stack] of its own\n");
    struct transfer transfer;
    unsigned count;
    const char *returned;
    transfer.text = text;
    transfer.count = sizeof text - 1;
    start_transfer(&transfer);
    describe(&transfer);
    start_transfer(&transfer);
    queue();
    print_count(pending_text, pending_count);
    returned = text_and_count(&count);
    print_count(returned, count);
}

/* The number equals the length by chance, and must stay. */
NOINLINE static void chance(void) {
    NAMED(text, "[chance number] Line ");
    print_with_number(text, sizeof text - 1);
}

#if !defined(__AVR__) && !defined(__SDCC)
/* The compiler turns the first three into calls of fwrite. */
NOINLINE static void library(void) {
    fputs("Sent by [fputs] the library\n", stdout);
    fprintf(stdout, "[fprintf] With no conversion\n");
    print_count("Folded [strlen] at build time\n", strlen("Folded [strlen] at build time\n"));
    printf("Becomes a call of [puts]\n");
    printf("%.*s\n", (int)sizeof "Cut to [precision] size" - 1, "Cut to [precision] size");
}
#else
static void library(void) {
}
#endif

void print_lengths(void) {
    arguments();
    chosen(one);
    chosen(zero);
    same_count();
    long_counts();
    stored();
    chance();
    library();
}
