/* Text that is a part of a larger object, so that its place matters. */
#include "traps.h"

NOINLINE static void rows(void) {
    static const char days[][24] FLASH = {"[row 1] Monday\n", "Tuesday [row 2]\n", "[row 3] Friday\n"};
    for (uint8_t index = zero; index < 3; index++) {
        print(days[index]);
    }
    print(days[1]);
}

NOINLINE static void walked_rows(void) {
    static const char months[][32] FLASH = {"[walked row 1] May\n", "June [walked row 2]\n", ""};
    for (const char(*row)[32] = months; READ_BYTE(*row + zero); row++) {
        print(*row);
    }
}

NOINLINE static void fields(void) {
    static const struct device pump FLASH = {'<', "[inner field] Pump\n", '>'};
    static const struct product valve FLASH = {"Valve [first field]\n", '*'};
    static const struct product parts[] FLASH = {{"[record 1] Hose\n", '-'}, {"Tap [record 2]\n", '+'}};
    print_device(&pump);
    print(pump.name);
    print_product(&valve);
    for (uint8_t index = zero; index < 2; index++) {
        print_product(&parts[index]);
    }
}

NOINLINE static void list(void) {
    print_list(TEXT("[list 1] Apples\n\0Pears [list 2]\n\0[list 3] Plums\n\0"));
}

NOINLINE static void pool(void) {
    NAMED(texts, "[pool 1] Low\n\0Half [pool 2]\n\0[pool 3] Full\n");
    static const uint8_t offsets[] FLASH = {0, 14, 29};
    for (uint8_t index = zero; index < 3; index++) {
        print(texts + READ_BYTE(&offsets[index]));
    }
}

NOINLINE static void prefixed(void) {
    print_prefixed(TEXT("\x17[length byte] In front\n"));
}

/* As Rust stores them: the texts follow one another with no terminator. */
NOINLINE static void unterminated(void) {
    static const char texts[61] FLASH = "[slice 1] First\nSecond [slice 2]\n[slice 3] Third and longest\n";
    static const struct {
        const char *text;
        unsigned length;
    } pieces[] FLASH = {{texts, 16}, {texts + 16, 17}};
    for (uint8_t index = zero; index < 2; index++) {
        print_count(READ_POINTER(&pieces[index].text), READ_BYTE(&pieces[index].length));
    }
    print_count(texts + 33, 28);
}

/* gcc reaches all of these from one anchor, which points at the first. */
NOINLINE static void anchored(uint8_t which) {
    NAMED(first, "[anchored 1] Fan\n");
    NAMED(second, "Lamp [anchored 2]\n");
    NAMED(third, "[anchored 3] Bell\n");
    print(which ? first : second);
    print(third);
}

void print_layouts(void) {
    rows();
    walked_rows();
    fields();
    list();
    pool();
    prefixed();
    unterminated();
    anchored(one);
    anchored(zero);
}
