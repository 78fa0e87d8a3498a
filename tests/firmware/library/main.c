/* An AVR program that links much of avr-libc, for measuring how well code and text are found. */
#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "board.h"

static volatile uint16_t ticks;
static volatile double input = 0.5;

ISR(TIMER0_OVF_vect) {
    ticks++;
}

static int compare(const void *left, const void *right) {
    return *(const int *)left - *(const int *)right;
}

static void sort_numbers(void) {
    int *numbers = calloc(8, sizeof *numbers);
    if (!numbers) {
        puts("There is no memory left");
        return;
    }
    for (uint8_t index = 0; index < 8; index++) {
        numbers[index] = rand() % 100;
    }
    qsort(numbers, 8, sizeof *numbers, compare);
    printf_P(PSTR("From %d to %d\n"), numbers[0], numbers[7]);
    free(realloc(numbers, 32));
}

static void parse_numbers(void) {
    int day, month;
    if (sscanf_P("24/12", PSTR("%d/%d"), &day, &month) == 2) {
        printf("Day %d of month %d\n", day, month);
    }
    printf_P(PSTR("Parsed %ld and %f\n"), strtol("-1234", NULL, 0), strtod("2.5e3", NULL));
}

static void show_date(void) {
    char text[32];
    time_t now = 86400UL * 400 + ticks;
    strftime(text, sizeof text, "%A %d %B %Y", gmtime(&now));
    printf_P(PSTR("Today is %s\n"), text);
}

static double calculate(uint8_t operation) {
    switch (operation) {
    case 0: return sin(input);
    case 1: return tan(input);
    case 2: return exp(input);
    case 3: return log(input);
    case 4: return sqrt(input);
    case 5: return pow(input, input);
    case 6: return atan2(input, 2);
    case 7: return floor(input);
    case 8: return fmod(7, input);
    default: return (uint64_t)ticks * 1000003 / (operation + ticks);
    }
}

static void (*const jobs[])(void) PROGMEM = {sort_numbers, parse_numbers, show_date};

int main(void) {
    board_start();
    puts_P(PSTR("Library exerciser, version 1.0"));
    for (uint8_t index = ticks; index < 3; index++) {
        ((void (*)(void))pgm_read_word(&jobs[index]))();
    }
    for (uint8_t operation = ticks; operation < 10; operation++) {
        printf_P(PSTR("Operation %u gives %g\n"), operation, calculate(operation));
    }
    puts("All done");
    board_stop();
}
