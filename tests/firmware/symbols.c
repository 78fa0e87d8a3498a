/* Symbols of every kind: a function, a constant, and variables with and without initial values. */
#include <stdint.h>

#ifdef __AVR__
#include <avr/eeprom.h>
uint8_t EEMEM calibration[2] = {0xCA, 0x11};
#endif

const uint8_t limits[4] = {1, 2, 3, 4};
volatile uint32_t serial_number = 0x11223344;
volatile uint8_t buffer[8];

int main(void) {
    return limits[buffer[0]] + serial_number;
}
