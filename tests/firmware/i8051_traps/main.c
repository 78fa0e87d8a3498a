/*
 * Ways in which a string patch can go wrong on the 8051. The markers are as in ../forms/forms.h.
 *
 * The twins lie at the same addresses in code and in external RAM, and the program also uses those
 * addresses as plain numbers.
 */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "board.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

volatile uint8_t zero = 0, one = 1;
__xdata char line[96];

void print(const char *text) {
    while (*text) {
        board_put(*text++);
    }
}

void print_code(__code const char *text) {
    while (*text) {
        board_put(*text++);
    }
}

void print_external(__xdata const char *text) {
    while (*text) {
        board_put(*text++);
    }
}

void print_number(unsigned number) {
    printf("%u\n", number);
}

#define TWINS(n, address)                                                                          \
    __code __at(address) const char code_##n[] = "[twin " #n "] lies in code\n";                   \
    __xdata __at(address) char external_##n[4]
TWINS(1, 0x3000);
TWINS(2, 0x3020);
TWINS(3, 0x3040);
TWINS(4, 0x3060);
TWINS(5, 0x3080);
TWINS(6, 0x30A0);
TWINS(7, 0x30C0);
const char *const generic_twins[] = {code_4, external_4};
__code const char *const code_twins[] = {code_5, code_1};
__xdata char *const external_twins[] = {external_5, external_1};
const unsigned numbers[] = {0x30A0, 0x30C0};

void fill_twins(void) {
    __xdata char *next = (__xdata char *)(0x2F00 + zero) + (one << 8);
    for (uint8_t index = 0; index < 7; index++, next += 0x20) {
        next[0] = 'a' + index;
        next[1] = '\n';
        next[2] = 0;
    }
}

void twins(void) {
    fill_twins();
    print(code_1);
    print(external_1);
    print_code(code_2);
    print_external(external_2);
    board_put(external_2[zero]);
    board_put(external_2[0]);
    printf("[both kinds] %s%s", code_3, external_3);
    for (uint8_t index = zero; index < 2; index++) {
        print(generic_twins[index]);
        print_code(code_twins[index]);
        print_external(external_twins[index]);
        print_number(numbers[index]);
    }
    print(code_6);
    print(code_7);
    print_number(0x30A0);
    printf("[numbers] %u %lu\n", 0x30C0, 0x8030C0UL);
}

/* The address of the first row is also the address of the array. */
const char rows[3][24] = {"[row 1] Monday\n", "[row 2] Tuesday\n", "[row 3] Wednesday\n"};

struct setting {
    char name[22];
    uint8_t value;
};
const struct setting settings[] = {{"[field 1] Speed ", 3}, {"[field 2] Depth ", 8}};

void print_setting(const struct setting *setting) {
    print(setting->name);
    print_number(setting->value);
}

void arrays(void) {
    print(rows[0]);
    for (uint8_t index = zero; index < COUNT(rows); index++) {
        print(rows[index]);
    }
    print_setting(&settings[0]);
    print_setting(&settings[1]);
}

/* The second reference to each of these passes through memory. */
const char copied_text[] = "[copied entry] Both ways\n";
const char kept_text[] = "[kept in a variable] Both ways\n";
const char external_text[] = "[kept in external RAM] Both ways\n";
const char member_text[] = "[kept in a structure] Both ways\n";
const char listed_text[] = "[table in RAM] Both ways\n";
const char indirect_text[] = "[indirect call] Both ways\n";

struct entry {
    uint8_t key;
    const char *text;
};
const struct entry entries[] = {{'a', copied_text}, {'b', code_1}};
__code const char *kept;
__code const char *__xdata kept_outside;
const char *__xdata listed[] = {listed_text, code_2};
void (*volatile printer)(__code const char *) = print_code;

void fill_entry(struct entry *entry) {
    entry->text = member_text;
}

void print_kept(void) {
    print_code(kept);
    print_code(kept_outside);
}

void through_memory(void) {
    static __xdata struct entry entry;
    memcpy(&entry, &entries[zero], sizeof entry);
    print(entry.text);
    kept = kept_text;
    kept_outside = external_text;
    print_kept();
    fill_entry(&entry);
    print(entry.text);
    print(listed[zero]);
    printer(indirect_text);
}

void directly(void) {
    print(copied_text);
    print(kept_text);
    print(external_text);
    print(member_text);
    print(listed_text);
    print(indirect_text);
}

__xdata char station[] = "[RAM array] Station one\n";

void lengths(void) {
    static const char copied[] = "[memcpy] Copied whole\n";
    static const char looped[] = "[counted loop] By index\n";
    static const char walked[] = "[loop to the end] By pointer\n";
    static const char measured[] = "[strlen] Measured\n";
    memcpy(line, copied, sizeof copied);
    print(line);
    for (uint8_t index = 0; index < sizeof looped - 1; index++) {
        board_put(looped[index]);
    }
    for (const char *next = walked; next < walked + sizeof walked - 1; next++) {
        board_put(*next);
    }
    for (uint8_t index = 0; index < strlen(measured); index++) {
        board_put(measured[index]);
    }
    print(station);
}

void print_last(uint8_t count, __code const char *text) __reentrant {
    while (count--) {
        print_code(text);
    }
}

void library(void) {
    print_last(2, "[last argument] Pushed\n");
    sprintf(line, "[sprintf] Made %d\n", one);
    strcat(line, "[strcat] Added\n");
    print(line);
    puts("[puts] Put");
    printf("[format] %s", one ? "[chosen] Yes\n" : "No way\n");
    print(strchr("Skipped:[strchr] Found\n", ':'));
}

void main(void) {
    board_start();
    twins();
    arrays();
    through_memory();
    directly();
    lengths();
    library();
    print("[last] That is all\n");
    board_stop();
}
