/* Runs an AVR program in simavr, types lines into its first serial port, and prints the answers.
 *
 *     avr_terminal CHIP FLASH.bin SECONDS < LINES
 *
 * The program has started once it has been silent for SECONDS of simulated time. */
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <stdio.h>
#include <stdlib.h>

enum { FREQUENCY = 16000000, UCSR0A = 0xC0, UCSR0B = 0xC1, UDRE0 = 0x20 };

static avr_t *avr;
static avr_cycle_count_t last_heard;
static int has_spoken;

static void hear(struct avr_irq_t *irq, uint32_t character, void *unused) {
    putchar(character);
    last_heard = avr->cycle;
    has_spoken = 1;
}

static void never_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

static void run_until_silent(double seconds) {
    avr_cycle_count_t give_up = avr->cycle + 10 * FREQUENCY;
    last_heard = avr->cycle;
    while ((!has_spoken || avr->cycle < last_heard + seconds * FREQUENCY) && avr->cycle < give_up) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) return;
        /* simavr clears this bit when a program turns the transmitter off, and never sets it again. */
        if (!has_spoken) avr->data[UCSR0A] |= UDRE0;
    }
}

int main(int count, char **arguments) {
    FILE *file = count == 4 ? fopen(arguments[2], "rb") : NULL;
    avr = file ? avr_make_mcu_by_name(arguments[1]) : NULL;
    if (!avr) return 2;
    avr_init(avr);
    avr->frequency = FREQUENCY;
    avr->sleep = never_sleep;
    avr->codeend = fread(avr->flash, 1, avr->flashend + 1, file);

    uint32_t flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_t *port = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
    avr_irq_register_notify(port + UART_IRQ_OUTPUT, hear, NULL);

    run_until_silent(atof(arguments[3]));
    for (int character; (character = getchar()) != EOF;) {
        avr_raise_irq(port + UART_IRQ_INPUT, character);
        if (character == '\n') run_until_silent(0.05);
    }
    return 0;
}
