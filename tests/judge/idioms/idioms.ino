// Everyday ways to use a string in an Arduino sketch.
#define IDIOM __attribute__((noinline)) void
#define FLASH(text) ((const __FlashStringHelper *)(text))

volatile uint8_t level = 1;
char line[40], reply[48];

const char post[] PROGMEM = "field=value&more=data";
const char banner[] PROGMEM = "Counted to its end";
const char first[] PROGMEM = "Brightness", second[] PROGMEM = "Contrast", third[] PROGMEM = "Backlight";
const char *const items[] PROGMEM = {first, second, third};
const char rows[][12] PROGMEM = {"Espresso", "Cappuccino", "Hot water"};
const char *const days[] = {"Monday", "Tuesday", "Wednesday"};
char name[20] = "Garden pump";
char packet[] = "Radio payload";

IDIOM in_ram() { Serial.println("Coffee machine"); }
IDIOM in_flash() { Serial.println(F("Choose a drink")); }
IDIOM with_number() { Serial.print(F("Water level: ")); Serial.println(level); }
IDIOM choice() { Serial.println(level ? F("Grinder runs") : F("Grinder rests")); }
IDIOM written() { Serial.write("Written as it is"); }
IDIOM table() { strcpy_P(reply, (const char *)pgm_read_word(&items[level])); Serial.println(reply); }
IDIOM row() { Serial.println(FLASH(rows[level])); }
IDIOM ram_table() { Serial.println(days[level]); }
IDIOM roomy_array() { Serial.println(name); }
IDIOM formatted() { snprintf_P(reply, sizeof reply, PSTR("Cups made: %d"), level); Serial.println(reply); }
IDIOM compared() { if (!strcmp_P(line, PSTR("descale"))) level = 2; }
IDIOM prefix() { if (!strncmp(line, "set temp ", strlen("set temp "))) Serial.println(line + strlen("set temp ")); }
IDIOM announced() { Serial.println(strlen_P(post)); Serial.println(FLASH(post)); }
IDIOM counted() { for (uint8_t i = 0; i < sizeof banner - 1; i++) Serial.write(pgm_read_byte(banner + i)); }
IDIOM sized() { Serial.write((uint8_t *)packet, sizeof packet); }
IDIOM offset() { int count = sprintf(reply, "Sensor report: "); itoa(level, reply + count, 10); Serial.println(reply); }
IDIOM copied() { strcpy(reply, "Copied as a whole"); Serial.println(reply); }
IDIOM local_array() { char text[] = "Lives on the stack"; Serial.println(text); }
IDIOM object() { String text = "Object with a number "; text += level; Serial.println(text); }
IDIOM flash_object() { if (String(line) == F("rinse now")) level = 3; }
IDIOM found() { if (Serial.find((char *)"CONNECT")) level = 4; }

void setup() {
    Serial.begin(9600);
}

void loop() {
    Serial.readBytes(line, sizeof line - 1);
    in_ram(), in_flash(), with_number(), choice(), written(), table(), row(), ram_table();
    roomy_array(), formatted(), compared(), prefix(), announced(), counted(), sized(), offset();
    copied(), local_array(), object(), flash_object(), found();
}
