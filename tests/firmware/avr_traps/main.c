/*
 * Ways in which a string patch can go wrong on AVR. The markers are as in ../forms/forms.h.
 *
 * The twins lie at the same addresses in flash and in RAM, and the program also uses
 * those addresses as plain numbers.
 */
#include <avr/pgmspace.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"

#define NOINLINE __attribute__((noinline, noclone))
#define ALIGNED(size) __attribute__((aligned(size)))
#define COUNT(array) (sizeof(array) / sizeof *(array))

volatile uint8_t zero, one = 1;

NOINLINE void print(const char *text) {
    for (char character; (character = pgm_read_byte(text++));) {
        board_put(character);
    }
}

NOINLINE void print_from_ram(const char *text) {
    while (*text) {
        board_put(*text++);
    }
}

NOINLINE void print_number(unsigned number) {
    char digits[8];
    print_from_ram(utoa(number, digits, 10));
    board_put('\n');
}

/* Little comes before these arrays in their memories, so both lie at 0x200. */
const char flash[8][32] ALIGNED(512) __attribute__((section(".progmem.gcc_twins"))) = {
    "[twin 1] lies in flash\n", "[twin 2] lies in flash\n", "[twin 3] lies in flash\n",
    "[twin 4] lies in flash\n", "[twin 5] lies in flash\n", "[twin 6] lies in flash\n",
    "[twin 7] lies in flash\n", "[twin 8] lies in flash\n",
};
char ram[8][32] ALIGNED(256) __attribute__((section(".data.twins"))) = {
    "[RAM twin 1] lies in RAM\n", "[RAM twin 2] lies in RAM\n", "[RAM twin 3] lies in RAM\n",
    "[RAM twin 4] lies in RAM\n", "[RAM twin 5] lies in RAM\n", "[RAM twin 6] lies in RAM\n",
    "[RAM twin 7] lies in RAM\n", "[RAM twin 8] lies in RAM\n",
};
const char *const flash_twins[] PROGMEM = {flash[4], flash[5], flash[6], flash[7]};
char *const ram_twins[] PROGMEM = {ram[4], ram[5], ram[6], ram[7]};
const unsigned numbers[] PROGMEM = {7, 0x280, 0x2A0};

NOINLINE static void twins(void) {
    print(flash[0]);
    print_from_ram(ram[0]);
    puts_P(flash[1]);
    puts(ram[1]);
    printf_P(flash[2], 0);
    printf(ram[2], 0);
    printf_P(PSTR("[both kinds] %S%s"), flash[3], ram[3]);
    for (uint8_t index = zero; index < COUNT(flash_twins); index++) {
        print(pgm_read_ptr(&flash_twins[index]));
        print_from_ram(pgm_read_ptr(&ram_twins[index]));
    }
    for (uint8_t index = zero; index < COUNT(numbers); index++) {
        print_number(pgm_read_word(&numbers[index]));
    }
    print_number(0x200);
    printf_P(PSTR("[numbers] %u\n"), 0x2C0);
}

/* The address of the first row is also the address of the array. */
const char rows[3][24] PROGMEM = {"[row 1] Monday\n", "[row 2] Tuesday\n", "[row 3] Wednesday\n"};

struct setting {
    char name[22];
    uint8_t value;
};
const struct setting settings[] PROGMEM = {{"[field 1] Speed ", 3}, {"[field 2] Depth ", 8}};

NOINLINE static void print_setting(const struct setting *setting) {
    print(setting->name);
    print_number(pgm_read_byte(&setting->value));
}

NOINLINE static void arrays(void) {
    print(rows[0]);
    for (uint8_t index = zero; index < COUNT(rows); index++) {
        print(rows[index]);
    }
    print_setting(&settings[0]);
    print_setting(&settings[1]);
}

/* The second reference to each of these passes through memory. */
const char copied_text[] PROGMEM = "[copied entry] Both ways\n";
const char kept_text[] PROGMEM = "[kept in a variable] Both ways\n";
const char member_text[] PROGMEM = "[kept in a structure] Both ways\n";
const char listed_text[] PROGMEM = "[table in RAM] Both ways\n";
const char other_text[] PROGMEM = "Some other text\n";
const char local_text[] PROGMEM = "[table on the stack] Both ways\n";
const char indirect_text[] PROGMEM = "[indirect call] Both ways\n";

struct entry {
    uint8_t key;
    const char *text;
};
const struct entry entries[] PROGMEM = {{'a', copied_text}, {'b', other_text}};
const char *kept;
const char *listed[] = {listed_text, other_text};
void (*volatile printer)(const char *) = print;

NOINLINE void fill_entry(struct entry *entry) {
    entry->text = member_text;
}

NOINLINE void print_kept(void) {
    print(kept);
}

NOINLINE void print_all(const char **texts, uint8_t count) {
    while (count--) {
        print(*texts++);
    }
}

NOINLINE static void through_memory(void) {
    struct entry entry;
    memcpy_P(&entry, &entries[zero], sizeof entry);
    print(entry.text);
    kept = kept_text;
    print_kept();
    fill_entry(&entry);
    print(entry.text);
    print(listed[zero]);
    const char *texts[] = {local_text, other_text};
    print_all(texts, 2);
    printer(indirect_text);
}

NOINLINE static void directly(void) {
    print(copied_text);
    print(kept_text);
    print(member_text);
    print(listed_text);
    print(local_text);
    print(indirect_text);
}

NOINLINE static void lengths(void) {
    static const char copied[] PROGMEM = "[memcpy_P] Copied whole\n";
    static const char looped[] PROGMEM = "[counted loop] By index\n";
    static const char walked[] PROGMEM = "[loop to the end] By pointer\n";
    static const char measured[] PROGMEM = "[strlen_P] Measured\n";
    char copy[64] = "";
    memcpy_P(copy, copied, sizeof copied);
    print_from_ram(copy);
    for (uint8_t index = 0; index < sizeof looped - 1; index++) {
        board_put(pgm_read_byte(&looped[index]));
    }
    for (const char *next = walked; next < walked + sizeof walked - 1; next++) {
        board_put(pgm_read_byte(next));
    }
    for (uint8_t index = 0; index < strlen_P(measured); index++) {
        board_put(pgm_read_byte(&measured[index]));
    }
    /* gcc calls fwrite with the length. */
    fputs("[RAM fputs] Written with its length\n", stdout);
    print_from_ram("[RAM head] A literal and [RAM tail] its end\n");
    print_from_ram("and [RAM tail] its end\n");
}

NOINLINE void print_named(const __flash char *text) {
    while (*text) {
        board_put(*text++);
    }
}

NOINLINE void print_anywhere(const __memx char *text) {
    while (*text) {
        board_put(*text++);
    }
}

NOINLINE static void address_spaces(void) {
    static const __flash char named[] = "[named space] No macro is needed\n";
    static const __flash char wide[] = "[three bytes] In either memory\n";
    print_named(named);
    print_anywhere(wide);
    print_anywhere(ram[0]);
#if FLASHEND > 0xFFFF
    static const char far[] PROGMEM = "[far address] Read by elpm\n";
    print(far);
    for (uint32_t next = pgm_get_far_address(far); pgm_read_byte_far(next); next++) {
        board_put(pgm_read_byte_far(next));
    }
#endif
}

/* Arguments beyond the registers go on the stack. */
NOINLINE void print_last(uint64_t first, uint64_t second, const char *third, const char *last) {
    print(first == second ? third : last);
    print(third);
}

NOINLINE static void library(void) {
    char line[96];
    print_last(one, zero, PSTR("[third argument] In registers\n"), PSTR("[last argument] Pushed\n"));
    snprintf_P(line, sizeof line, PSTR("[snprintf_P] Made %d\n"), one);
    strcat_P(line, PSTR("[strcat_P] Added\n"));
    fputs(line, stdout);
    fputs_P(PSTR("[fputs_P] Put\n"), stdout);
    fprintf_P(stdout, PSTR("[fprintf_P] %S"), one ? PSTR("[chosen] Yes\n") : PSTR("No way\n"));
    print(strchr_P(PSTR("Skipped:[strchr_P] Found\n"), ':'));
}

int main(void) {
    board_start();
    twins();
    arrays();
    through_memory();
    directly();
    lengths();
    address_spaces();
    library();
    print(PSTR("[last] That is all\n"));
    board_stop();
}
