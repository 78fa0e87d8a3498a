/*
 * A program whose code knows more about its strings than their addresses: a length, a first
 * character, or the distance to a neighbour. All of it is ordinary C. A patch of such a string may
 * be refused, but one that is accepted must work. The markers are as in ../forms/forms.h.
 */
#include <string.h>

#include "forms.h"

#if defined(__AVR__)
#define COPY_BYTES memcpy_P
#define COPY_TEXT strcpy_P
#define LENGTH strlen_P
#else
#define COPY_BYTES memcpy
#define COPY_TEXT strcpy
#define LENGTH strlen
#endif

#define NAMED(name, literal) static const char name[] FLASH = literal

struct transfer {
    const char *text;
    uint16_t count;
};

struct device {
    uint8_t mark;
    char name[40];
    uint8_t last_mark;
};

struct product {
    char name[32];
    uint8_t mark;
};

void print_after_count(unsigned count, const char *text);
void transmit(struct transfer *handle, const char *text, uint16_t count, unsigned timeout);
void print_ninth(int, int, int, int, int, int, int, const char *text, unsigned count);
void start_transfer(const struct transfer *transfer);
void print_with_number(const char *text, unsigned number);
void print_device(const struct device *device);
void print_product(const struct product *product);
void print_list(const char *list);
void print_prefixed(const char *prefixed);
void print_each(const char **texts, uint8_t count);

void print_lengths(void);
void print_loops(void);
void print_copies(void);
void print_tables(void);
void print_layouts(void);
void print_numbers(void);
void print_views(void);
