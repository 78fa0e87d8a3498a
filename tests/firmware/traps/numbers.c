/*
 * In an image at 0, an ordinary number can equal a string's address. Each string here is printed,
 * and has a twin: a number that the assembler makes equal to its address, and that must not change.
 */
#include "traps.h"

#if defined(FLASH_AT_ZERO)

#define WITH_TWIN(name, literal)                                      \
    __asm__(".pushsection .rodata." #name ", \"a\"\n"                 \
            ".globl " #name ", " #name "_twin\n"                      \
            #name ": " #name "_twin: .asciz \"" literal "\\n\"\n"     \
            ".popsection\n");                                         \
    extern const char name[], name##_twin[]

#define TWIN(name) ((uintptr_t)name##_twin)

WITH_TWIN(printed, "[number printed] Speed");
WITH_TWIN(passed, "Delay [number passed]");
WITH_TWIN(stored, "[number stored] Divider");
WITH_TWIN(compared, "Limit [number compared]");
WITH_TWIN(added, "[number added] Offset");
WITH_TWIN(returned, "Period [number returned]");
WITH_TWIN(listed, "[number in table] Rate");
WITH_TWIN(field, "Timeout [number in structure]");
WITH_TWIN(variable, "[number in variable] Gain");
WITH_TWIN(indirect, "Pitch [number to callback]");
WITH_TWIN(indexed, "[number as offset] Slot");

static volatile uintptr_t divider;
static volatile uintptr_t gain = TWIN(variable);
static const uintptr_t rates[] = {300, 1200, TWIN(listed), 115200};
static const struct {
    const char *name;
    uintptr_t timeout;
} links[] = {{"Radio ", 50}, {"Cable ", TWIN(field)}, {"Light ", 700}};

NOINLINE static void print_number(uintptr_t number) {
    for (; number; number /= 10) {
        board_put('0' + number % 10);
    }
    board_put('\n');
}

static void (*volatile callback)(uintptr_t) = print_number;

NOINLINE static uintptr_t period(void) {
    return one ? TWIN(returned) : 5;
}

NOINLINE static uintptr_t count_to_limit(void) {
    uintptr_t count = 0;
    while (count < TWIN(compared)) {
        count += one;
    }
    return count;
}

/* The number is an offset into a large buffer. */
NOINLINE static void use_slot(void) {
    static uint8_t slots[0x8000];
    uint8_t *volatile buffer = slots;
    buffer[TWIN(indexed)] = 1;
    print_number((uint8_t *)memchr(slots, 1, sizeof slots) - slots);
}

NOINLINE static void use_numbers(void) {
    printf("%u\n", (unsigned)TWIN(printed));
    print_number(TWIN(passed));
    divider = TWIN(stored);
    print_number(divider);
    print_number(count_to_limit());
    print_number((one + TWIN(added)) * 3);
    print_number(period());
    print_number(rates[one + 1]);
    print(links[one].name);
    print_number(links[one].timeout);
    print_number(gain);
    callback(TWIN(indirect));
    use_slot();
}

void print_numbers(void) {
    print(printed);
    print(passed);
    print(stored);
    print(compared);
    print(added);
    print(returned);
    print(listed);
    print(field);
    print(variable);
    print(indirect);
    print(indexed);
    use_numbers();
}

#else

void print_numbers(void) {
}

#endif
