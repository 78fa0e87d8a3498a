/* The system calls of a RISC-V board with picolibc, which brings the startup code. */
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#define UART_DATA (*(volatile uint32_t *)0x10013000)

ssize_t write(int file, const void *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) UART_DATA = ((const char *)bytes)[i];
    return count;
}

ssize_t read(int file, void *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) ((char *)bytes)[i] = UART_DATA;
    return count;
}

static int put(char character, FILE *stream) {
    UART_DATA = character;
    return (unsigned char)character;
}

static int get(FILE *stream) {
    return UART_DATA;
}

static FILE serial = FDEV_SETUP_STREAM(put, get, NULL, _FDEV_SETUP_RW);
__attribute__((used)) FILE *const stdin = &serial;
__attribute__((used)) FILE *const stdout = &serial;
__attribute__((used)) FILE *const stderr = &serial;
