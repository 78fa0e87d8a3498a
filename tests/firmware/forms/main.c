/* The forms that every processor has. */
#include "forms.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

NOINLINE static void literals(void) {
    print(TEXT("[literal 1] Greenhouse controller\n"));
    print(TEXT("Built for the [literal 2] north wing\n"));
    print(TEXT("All sensors answered [literal 3]\n"));
    print(one ? TEXT("[choice 1] The door is shut\n") : TEXT("The door is open\n"));
    print(zero ? TEXT("The vent is shut\n") : TEXT("The vent is [choice 2] open\n"));
}

/* One string, used from two functions and from inside a loop. */
static const char reused[] FLASH = "[used twice] Please wait\n";

NOINLINE static void repeated(void) {
    for (uint8_t round = zero; round < 2; round++) {
        print(reused);
        print(TEXT("Warming up [in a loop]\n"));
    }
}

NOINLINE static const char *state_name(uint8_t state) {
    switch (state) {
    case 0:
        return TEXT("[returned 1] idle\n");
    case 1:
        return TEXT("watering [returned 2]\n");
    case 2:
        return TEXT("[returned 3] draining\n");
    default:
        return TEXT("out of [returned 4] order\n");
    }
}

#if defined(__AVR__)
/* avr-gcc puts a literal in a table's initialiser in RAM, so each text needs a name. */
#define ENTRY(name, literal) static const char name[] PROGMEM = literal
ENTRY(menu_1, "[table 1] Read the sensors\n");
ENTRY(menu_2, "Calibrate [table 2]\n");
ENTRY(menu_3, "Restore [table 3] the settings\n");
ENTRY(command_1, "[structure 1] start the pump\n");
ENTRY(command_2, "stop the pump [structure 2]\n");
ENTRY(slice_1, "[table with lengths 1] Morning\n");
ENTRY(slice_2, "Late evening [table with lengths 2]\n");
#else
#define menu_1 "[table 1] Read the sensors\n"
#define menu_2 "Calibrate [table 2]\n"
#define menu_3 "Restore [table 3] the settings\n"
#define command_1 "[structure 1] start the pump\n"
#define command_2 "stop the pump [structure 2]\n"
#define slice_1 "[table with lengths 1] Morning\n"
#define slice_2 "Late evening [table with lengths 2]\n"
#endif

static const char *const menu[] FLASH = {menu_1, menu_2, menu_3};

static const struct {
    uint8_t key;
    const char *help;
} commands[] FLASH = {{'s', command_1}, {'x', command_2}};

static const struct {
    const char *text;
    unsigned length;
} slices[] FLASH = {{slice_1, sizeof slice_1 - 1}, {slice_2, sizeof slice_2 - 1}};

NOINLINE static void tables(void) {
    for (uint8_t index = zero; index < COUNT(menu); index++) {
        print(READ_POINTER(&menu[index]));
    }
    for (uint8_t index = zero; index < COUNT(commands); index++) {
        board_put(READ_BYTE(&commands[index].key));
        print(READ_POINTER(&commands[index].help));
    }
    for (uint8_t index = zero; index < COUNT(slices); index++) {
        print_count(READ_POINTER(&slices[index].text), READ_BYTE(&slices[index].length));
    }
}

/* gcc reaches these neighbours, and the table after them, from one section anchor. */
static const char heater_on[] FLASH = "[anchor 1] Heater is on\n";
static const char heater_off[] FLASH = "Heater is off [anchor 2]\n";
static const uint8_t levels[] FLASH = {1, 3, 7, 9};

NOINLINE static void neighbours(void) {
    print(heater_on);
    print(heater_off);
    board_put('0' + READ_BYTE(&levels[one]));
    board_put('\n');
}

NOINLINE static void lengths(void) {
    static const char counted[] FLASH = "Sent with [count] its length\n";
    static const char spanned[] FLASH = "[end pointer] Sent up to its end\n";
    print_count(counted, sizeof counted - 1);
    print_span(spanned, spanned + sizeof spanned - 1);
}

/* An optimiser turns this loop into one that starts from the address minus one. */
NOINLINE static void inline_loop(void) {
    for (const char *next = TEXT("Walked by a loop [inline loop]\n"); READ_BYTE(next); next++) {
        board_put(READ_BYTE(next));
    }
}

NOINLINE static void shared_tails(void) {
#if defined(__AVR__) || defined(__SDCC)
    static const char whole[] FLASH = "[tail's head] Warning: low [tail] battery\n";
    print(whole);
    print(whole + 23);
#else
    /* The linker stores the second inside the first. The head's length keeps the tail aligned. */
    print("[tail's head] A warning: low [tail] battery\n");
    print(" low [tail] battery\n");
#endif
}

NOINLINE static void formats(void) {
    PRINTF("[format 1] It is %d degrees\n", 20 + one);
    PRINTF("Tank %u holds %x litres [format 2]\n", (unsigned)one, 170u + zero);
}

char station[] = "[RAM array] Station one\n";

static const char greeting_text[] FLASH = "Good day [pointer in RAM]\n";
const char *volatile greeting = greeting_text;

int main(void) {
    board_start();
    literals();
    print(reused);
    repeated();
    for (uint8_t state = zero; state < 4; state++) {
        print(state_name(state));
    }
    tables();
    neighbours();
    lengths();
    inline_loop();
    shared_tails();
    formats();
    print_from_ram(station);
    print(greeting);
    print_processor_forms();
    print(TEXT("[literal 4] That is all\n"));
    board_stop();
    return 0;
}
