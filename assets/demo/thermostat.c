/* The source of thermostat.hex: a program with interrupts and a menu, which checks its own CRC. */
#define OWN_VECTORS
#include "board.h"

#define SYSTICK(offset) (*(volatile uint32_t *)(0xE000E010 + (offset)))
#define NOINLINE __attribute__((noinline))

/* The linker script defines these. build.sh stores the CRC-32 at image_end. */
extern const uint32_t flash_end[];
extern uint32_t data_start[], data_end[];
extern const uint32_t image_end;

__attribute__((section(".uicr"), used))
const uint32_t serial_number = 20417;

char room[16] = "Living room";
volatile int target = 21;
volatile uint32_t ticks = 1;

static const char *const modes[] = {"Off", "Heating", "Cooling", "Frost guard"};

NOINLINE static void print_number(unsigned number) {
    char digits[] = {'0' + number / 10 % 10, '0' + number % 10, 0};
    print(digits);
}

NOINLINE static uint32_t crc32(uint32_t address, uint32_t end) {
    uint32_t crc = ~0u;
    while (address != end) {
        crc ^= *(const volatile uint8_t *)address++;
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
        }
    }
    return ~crc;
}

NOINLINE static void halt(const char *reason) {
    print("Halted: ");
    print(reason);
    for (;;) {
    }
}

NOINLINE static void show_status(unsigned mode) {
    print(room);
    print(": ");
    print(modes[mode % 4]);
    print(", set to ");
    print_number(target);
    print(" degrees\r\n");
    if (target < 18) {
        print("Too cold!\r\n");
    }
}

NOINLINE static char read_key(void) {
    while (!UART(0x108)) { /* RXDRDY */
    }
    UART(0x108) = 0;
    return UART(0x518);
}

NOINLINE static void run_menu(void) {
    for (unsigned mode = 1;;) {
        show_status(mode);
        switch (read_key()) {
        case '1': target++; break;
        case '2': target--; break;
        case '3': mode++; break;
        case '4': print("The filter is clean\r\n"); break;
        case '5': target = 21; print("Settings restored\r\n"); break;
        default: print("Keys: 1 warmer, 2 cooler, 3 mode, 4 filter, 5 restore\r\n");
        }
    }
}

void reset(void) {
    const uint32_t *from = flash_end;
    for (uint32_t *to = data_start; to != data_end;) {
        *to++ = *from++;
    }
    uart_start();
    UART(0x514) = 25; /* PSELRXD */
    UART(0x000) = 1;  /* STARTRX */
    if (crc32(0, (uint32_t)&image_end) != image_end) {
        halt("the firmware is damaged\r\n");
    }
    SYSTICK(4) = 160000;
    SYSTICK(0) = 7;
    print("Welcome to Thermostat 2.1\r\n");
    run_menu();
}

static void hard_fault(void) {
    halt("hard fault\r\n");
}

static void unexpected(void) {
    halt("unexpected interrupt\r\n");
}

static void systick(void) {
    ticks++;
}

__attribute__((section(".vectors"), used))
static void (*const vectors[16])(void) = {
    (void (*)(void))0x20004000, reset, unexpected, hard_fault,
    [11] = unexpected, [14] = unexpected, [15] = systick,
};
