/* The source of demo.hex: a weather station that does nothing but introduce itself. */
#include "board.h"

__attribute__((section(".settings"), used))
const struct {
    char network[32];
    char server[32];
    uint32_t interval_ms;
    float calibration;
    uint8_t spare[24];
} settings = {"ssid=factory-default", "server=weather.example.com", 60000, 1.25f, {[0 ... 23] = 0xFF}};

__attribute__((section(".uicr"), used))
const uint32_t serial_number = 0x00C0FFEE;

const struct {
    uint8_t length, type;
    uint16_t text[15];
} usb_product = {32, 3, u"Weather Station"};

const char *const menu[] = {
    "1) Read the sensors\r\n",
    "2) Calibrate\r\n",
    "3) Restore the settings\r\n",
};

void reset(void) {
    uart_start();
    print("Hello from the demo firmware, version 1.0\r\n");
    print(settings.network);
    print("\r\n");
    print(settings.server);
    print("\r\n");
    for (unsigned item = 0; item < sizeof menu / sizeof *menu; item++) {
        print(menu[item]);
    }
    print("Ready.\r\n");
    for (;;) {
        __asm__("wfi");
    }
}
