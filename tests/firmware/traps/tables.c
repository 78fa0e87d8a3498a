/* Tables of addresses, with and without numbers beside them. */
#include "traps.h"

#define FOR_EACH(table) for (uint8_t index = zero; index < sizeof table / sizeof *table; index++)

NAMED(before_1, "[length before 1] Spring\n");
NAMED(before_2, "High summer [length before 2]\n");
static const struct {
    uint8_t length;
    const char *text;
} lengths_before[] FLASH = {{sizeof before_1 - 1, before_1}, {sizeof before_2 - 1, before_2}};

NAMED(size_1, "[size beside 1] Autumn\n");
NAMED(size_2, "Deep winter [size beside 2]\n");
static const struct {
    const char *text;
    uint8_t kind, size;
} sizes_beside[] FLASH = {{size_1, 7, sizeof size_1}, {size_2, 9, sizeof size_2}};

NAMED(parallel_1, "[parallel 1] Red\n");
NAMED(parallel_2, "Amber [parallel 2] light\n");
NAMED(parallel_3, "Green [parallel 3]\n");
static const char *const parallel_texts[] FLASH = {parallel_1, parallel_2, parallel_3};
static const uint8_t parallel_lengths[] FLASH = {
    sizeof parallel_1 - 1, sizeof parallel_2 - 1, sizeof parallel_3 - 1,
};

/* One code equals its text's length by chance, and must stay. */
NAMED(coded_1, "[coded 1] Overflow ");
NAMED(coded_2, "Underflow [coded 2] ");
NAMED(coded_3, "No [coded 3] flow ");
static const struct {
    const char *text;
    unsigned code;
} codes[] FLASH = {{coded_1, 3}, {coded_2, sizeof coded_2 - 1}, {coded_3, 77}};

NAMED(span_1, "[table of ends 1] Up\n");
NAMED(span_2, "Down [table of ends 2]\n");
static const struct {
    const char *first, *end;
} spans[] FLASH = {{span_1, span_1 + sizeof span_1 - 1}, {span_2, span_2 + sizeof span_2 - 1}};

NAMED(packed_1, "[packed 1] Left\n");
NAMED(packed_2, "Right [packed 2]\n");
static const struct
#if !defined(__SDCC)
    __attribute__((packed))
#endif
{
    uint8_t key;
    const char *text;
} packed[] FLASH = {{'l', packed_1}, {'r', packed_2}};

NAMED(variable_1, "[variable table 1] Inside\n");
NAMED(variable_2, "Outside the house [variable table 2]\n");
struct transfer variable_table[] = {
    {variable_1, sizeof variable_1 - 1}, {variable_2, sizeof variable_2 - 1},
};

NAMED(single_text, "The only one [single slice]\n");
struct transfer single = {single_text, sizeof single_text - 1};

/* The length is in the table, and in the code as well. */
NAMED(twice_1, "[counted twice 1] Dawn\n");
NAMED(twice_2, "After dusk [counted twice 2]\n");
static const struct {
    const char *text;
    unsigned length;
} twice[] FLASH = {{twice_1, sizeof twice_1 - 1}, {twice_2, sizeof twice_2 - 1}};

NOINLINE static void local_table(void) {
    const char *texts[] = {
        TEXT("[local table 1] One\n"), TEXT("Two [local table 2]\n"),
        TEXT("Three [local table 3]\n"), TEXT("[local table 4] Four\n"),
    };
    print_each(texts, 4);
}

NOINLINE static void switched(uint8_t key) {
    switch (key) {
    case 0: print(TEXT("[case 1] Start\n")); break;
    case 1: print_with_number(TEXT("Stop [case 2] "), 5); break;
    case 2: board_put('>'); print(TEXT("[case 3] Pause\n")); break;
    case 3: print(TEXT("Resume [case 4]")); board_put('\n'); break;
    case 4: print_count(TEXT("[case 5] Eject\n"), 15); break;
    case 5: print(TEXT("Rewind [case 6]\n")); break;
    }
}

void print_tables(void) {
    FOR_EACH(lengths_before) {
        print_count(READ_POINTER(&lengths_before[index].text), READ_BYTE(&lengths_before[index].length));
    }
    FOR_EACH(sizes_beside) {
        print_count(READ_POINTER(&sizes_beside[index].text), READ_BYTE(&sizes_beside[index].size) - 1);
    }
    FOR_EACH(parallel_texts) {
        print_count(READ_POINTER(&parallel_texts[index]), READ_BYTE(&parallel_lengths[index]));
    }
    FOR_EACH(codes) {
        print_with_number(READ_POINTER(&codes[index].text), READ_BYTE(&codes[index].code));
    }
    FOR_EACH(spans) {
        print_span(READ_POINTER(&spans[index].first), READ_POINTER(&spans[index].end));
    }
    FOR_EACH(packed) {
        board_put(READ_BYTE(&packed[index].key));
        print(READ_POINTER(&packed[index].text));
    }
    print(packed_1);
    print(packed_2);
    FOR_EACH(variable_table) {
        start_transfer(&variable_table[index]);
    }
    start_transfer(&single);
    FOR_EACH(twice) {
        print_count(READ_POINTER(&twice[index].text), READ_BYTE(&twice[index].length));
    }
    print_count(twice_2, sizeof twice_2 - 1);
    local_table();
    for (uint8_t key = zero; key < 6; key++) {
        switched(key);
    }
}
