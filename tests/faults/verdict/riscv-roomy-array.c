// riscv64-unknown-elf-gcc --specs=picolibc.specs -nostartfiles -march=rv32imac -mabi=ilp32 -Os -T riscv-roomy-array.ld
#include <stdint.h>
extern uint32_t _sidata, _sdata, _edata, _sbss, _ebss;
char name[32] = "Kitchen sensor";
int port = 1883;
__attribute__((noinline)) void print(const char *text) { while (*text) *(volatile char *)0x10013000 = *text++; }
__attribute__((noinline)) void number(unsigned n) { if (n > 9) number(n / 10); *(volatile char *)0x10013000 = '0' + n % 10; }
void start(void) {
    const uint32_t *from = &_sidata;
    for (uint32_t *to = &_sdata; to < &_edata;) *to++ = *from++;
    for (uint32_t *to = &_sbss; to < &_ebss;) *to++ = 0;
    for (;;) { print("Starting up\n"); print(name); print(" on port "); number(port++); }
}
__attribute__((naked, section(".init"))) void _start(void) { __asm__("li sp, 0x80004000; j start"); }
