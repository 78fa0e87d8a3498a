/* The startup code and the system calls of a Cortex-M board with newlib. */
#include <stdint.h>

#define UART_DATA (*(volatile uint32_t *)0x40011004)

extern uint32_t _sidata, _sdata, _edata, _sbss, _ebss, _estack;
void __libc_init_array(void);
int main();

static void default_handler(void) {
    for (;;) {
    }
}

void reset_handler(void) {
    const uint32_t *from = &_sidata;
    for (uint32_t *to = &_sdata; to < &_edata;) *to++ = *from++;
    for (uint32_t *to = &_sbss; to < &_ebss;) *to++ = 0;
    __libc_init_array();
    main(0, 0);
    default_handler();
}

__attribute__((section(".vectors"), used)) static void *const vectors[48] = {
    &_estack, reset_handler, [2 ... 6] = default_handler, [11] = default_handler,
    [14 ... 47] = default_handler,
};

__attribute__((used)) int _write(int file, const char *bytes, int count) {
    for (int i = 0; i < count; i++) UART_DATA = bytes[i];
    return count;
}

__attribute__((used)) int _read(int file, char *bytes, int count) {
    for (int i = 0; i < count; i++) bytes[i] = UART_DATA;
    return count;
}

__attribute__((used)) void _init(void) {}
__attribute__((used)) void _fini(void) {}
__attribute__((used)) void *__dso_handle;
