/* The callees, apart from their callers so that the compiler cannot specialise them. */
#include "traps.h"

void print_after_count(unsigned count, const char *text) {
    print_count(text, count);
}

void transmit(struct transfer *handle, const char *text, uint16_t count, unsigned timeout) {
    handle->text = text;
    handle->count = count;
    if (timeout) {
        start_transfer(handle);
    }
}

void print_ninth(int a, int b, int c, int d, int e, int f, int g, const char *text, unsigned count) {
    if (a + b + c + d + e + f + g) {
        print_count(text, count);
    }
}

NOINLINE void start_transfer(const struct transfer *transfer) {
    print_count(transfer->text, transfer->count);
}

void print_with_number(const char *text, unsigned number) {
    print(text);
    board_put('a' + (number >> 4 & 15));
    board_put('a' + (number & 15));
    board_put('\n');
}

void print_device(const struct device *device) {
    board_put(READ_BYTE(&device->mark));
    print(device->name);
    board_put(READ_BYTE(&device->last_mark));
}

void print_product(const struct product *product) {
    board_put(READ_BYTE(&product->mark));
    print(product->name);
}

/* An empty string ends the list. */
void print_list(const char *list) {
    for (; READ_BYTE(list); list += LENGTH(list) + 1) {
        print(list);
    }
}

void print_prefixed(const char *prefixed) {
    print_count(prefixed + 1, READ_BYTE(prefixed));
}

void print_each(const char **texts, uint8_t count) {
    while (count--) {
        print(*texts++);
    }
}

int main(void) {
    board_start();
    print_lengths();
    print_loops();
    print_copies();
    print_tables();
    print_layouts();
    print_numbers();
#if !defined(__AVR__) && !defined(__SDCC)
    print_views();
#endif
    print(TEXT("[last] That is all\n"));
    board_stop();
    return 0;
}
