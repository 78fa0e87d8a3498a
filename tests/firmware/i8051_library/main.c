/* An 8051 program that includes much of sdcc's C library, so that sdcc's listings cover it. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "board.h"

static volatile uint16_t ticks;
static volatile float input = 0.5;

void timer(void) __interrupt(1) __using(1) {
    ticks++;
}

static int compare(const void *left, const void *right) __reentrant {
    return *(const int *)left - *(const int *)right;
}

static void sort_numbers(void) {
    static __xdata int numbers[8];
    for (uint8_t index = 0; index < 8; index++) {
        numbers[index] = rand() % 100;
    }
    qsort(numbers, 8, sizeof *numbers, compare);
    printf("From %d to %d\n", numbers[0], numbers[7]);
}

static void parse_numbers(void) {
    printf("Parsed %lu\n", strtoul("1234", NULL, 0));
}

static void show_date(void) {
    time_t now = 86400UL * 400 + ticks;
    printf("Today is %s", asctime(gmtime(&now)));
}

static float calculate(uint8_t operation) {
    switch (operation) {
    case 0: return sinf(input);
    case 1: return tanf(input);
    case 2: return expf(input);
    case 3: return logf(input);
    case 4: return sqrtf(input);
    case 5: return powf(input, input);
    case 6: return atanf(input);
    case 7: return floorf(input);
    default: return operation;
    }
}

static void (*const jobs[])(void) = {sort_numbers, parse_numbers, show_date};

void main(void) {
    board_start();
    puts("Library exerciser, version 1.0");
    for (uint8_t index = ticks; index < 3; index++) {
        jobs[index]();
    }
    for (uint8_t operation = ticks; operation < 9; operation++) {
        printf("Operation %u gives %ld\n", operation, (long)(1000 * calculate(operation)));
    }
    puts("That is all");
    board_stop();
}
