/* A sketch for the Arduino core. The markers are as in ../forms/forms.h. */
#include <Arduino.h>

extern "C" {
#include "board.h"
}

/* The core's own Serial would run in real time in simavr. */
class Console : public Print {
public:
    size_t write(uint8_t character) override {
        board_put(character);
        return 1;
    }
    using Print::write;
} console;

class Sensor {
public:
    explicit Sensor(const __FlashStringHelper *name) : name(name) {}
    virtual const __FlashStringHelper *unit() const { return F("[virtual 1] counts"); }
    void report(Print &out, int value) const {
        out.print(name);
        out.print(F(" [member function] reads "));
        out.print(value);
        out.println(unit());
    }

private:
    const __FlashStringHelper *name;
};

class Thermometer : public Sensor {
public:
    using Sensor::Sensor;
    const __FlashStringHelper *unit() const override { return F("[virtual 2] degrees"); }
};

const char menu_1[] PROGMEM = "[table 1] Read the sensors";
const char menu_2[] PROGMEM = "Calibrate [table 2]";
const char menu_3[] PROGMEM = "Restore [table 3] the settings";
const char *const menu[] PROGMEM = {menu_1, menu_2, menu_3};
const char banner[] PROGMEM = "[cast] Greenhouse controller";

volatile uint8_t zero, one = 1;

void setup() {
    board_start();
    console.println(reinterpret_cast<const __FlashStringHelper *>(banner));
    console.println(F("[println] Starting up"));
    console.print(F("Free memory [print] "));
    console.println(one * 200);
    console.println(one ? F("[choice 1] The door is shut") : F("The door is open"));
    console.println("[RAM literal] Not wrapped");
    console.write("[RAM write] Sent with its length\n");

    char line[64];
    for (uint8_t index = zero; index < 3; index++) {
        strcpy_P(line, (const char *)pgm_read_word(&menu[index]));
        console.println(line);
    }
    snprintf_P(line, sizeof line, PSTR("[format] Tank %d"), one);
    console.println(line);

    String message = F("[String] Watering");
    message += F(" for [appended] a minute");
    console.println(message);

    Sensor light(F("[constructor 1] Light"));
    Thermometer air(F("[constructor 2] Air"));
    const Sensor *sensors[] = {&light, &air};
    for (uint8_t index = zero; index < 2; index++) {
        sensors[index]->report(console, 20 + index);
    }
}

void loop() {
    console.println(F("[last] That is all"));
    board_stop();
}
