/*
 * A program that reaches its strings in every way that compilers do, and prints them all.
 *
 * Each string holds one marker in square brackets, which names its form. The tests replace the
 * marker with a shorter and a longer one. Strings that are copied to RAM have markers that begin
 * with "RAM".
 */
#include <stdint.h>
#include <stdio.h>

#include "board.h"

#if defined(__AVR__)
#include <avr/pgmspace.h>
#define FLASH PROGMEM
#define TEXT(literal) PSTR(literal)
#define READ_BYTE(pointer) pgm_read_byte(pointer)
#define READ_POINTER(pointer) ((const char *)pgm_read_word(pointer))
#define PRINTF(format, ...) printf_P(PSTR(format), __VA_ARGS__)
#else
#define FLASH
#define TEXT(literal) literal
#define READ_BYTE(pointer) (*(pointer))
#define READ_POINTER(pointer) (*(pointer))
#define PRINTF(format, ...) printf(format, __VA_ARGS__)
#endif

#if defined(__SDCC)
#define NOINLINE
#else
#define NOINLINE __attribute__((noinline))
#endif

/* Zero and one, which the compiler cannot fold away. */
extern volatile uint8_t zero, one;

/* These print text that is in flash. */
void print(const char *text);
void print_count(const char *text, unsigned count);
void print_span(const char *text, const char *end);

void print_from_ram(const char *text);

/* The forms that only one processor has. */
void print_processor_forms(void);
