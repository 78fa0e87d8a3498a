/* Asks the Arduino core's USB interrupt for a Leonardo's names, and prints its answers. simavr has no
 * USB host, so the endpoint's registers are replaced. */
#include <Arduino.h>
#include <avr/sleep.h>

static volatile uint8_t request[8] = {0x80, 6, 0, 3, 9, 4, 255, 0}, position;

__attribute__((noinline)) static void put(uint8_t character) {
    UDR1 = character;
    for (volatile uint8_t wait = 0; wait < 40; wait++) {
    }
}

static struct Data {
    operator uint8_t() { return request[position++]; }
    __attribute__((noinline)) void operator=(uint8_t byte) {
        put("0123456789ABCDEF"[byte >> 4]);
        put("0123456789ABCDEF"[byte & 15]);
    }
} endpoint_data;

static volatile uint8_t flags = _BV(TXINI) | _BV(RXSTPI);
static struct Status {
    operator uint8_t() { return flags; }
    void operator=(uint8_t) {}
} endpoint_status;

#undef UEDATX
#undef UEINTX
#define UEDATX endpoint_data
#define UEINTX endpoint_status
#include <USBCore.cpp>

int main() {
    UCSR1B = _BV(TXEN1);
    for (uint8_t index = IMANUFACTURER; index <= IPRODUCT; index++) {
        request[2] = index;
        position = 0;
        USB_COM_vect();
        put('\n');
    }
    cli();
    sleep_mode();
}
