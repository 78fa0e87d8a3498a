/* Everyday ways to use a string in C. Many of them depend on its length or on its characters. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define IDIOM __attribute__((noinline)) void
#define SEND(text) write(1, text, sizeof text - 1)

volatile int level = 3;
char line[96], reply[96];

__attribute__((noinline)) void transmit(const char *bytes, uint16_t count, uint32_t timeout) {
    while (count-- && timeout) *(volatile char *)0x40004000 = *bytes++;
}

__attribute__((noinline)) void print(const char *text) {
    while (*text) *(volatile char *)0x40004000 = *text++;
}

static inline void print_inline(const char *text) {
    while (*text) *(volatile char *)0x40004000 = *text++;
}

/* The code does not depend on these. */
IDIOM plain(void) { puts("System is starting"); }
IDIOM own_loop(void) { print("Battery is charged"); }
IDIOM format(void) { printf("Level is now %d percent\n", level); }
IDIOM argument(void) { printf("%d: %s\n", level, "Valve is closed"); }
IDIOM choice(void) { print(level ? "Heater enabled" : "Heater stopped"); }
IDIOM compare(void) { if (!strcmp(line, "calibrate")) level = 0; }
IDIOM search(void) { if (strstr(line, "NO CARRIER")) level = 1; }
IDIOM bounded_copy(void) { strncpy(reply, level ? "Guest network" : line, sizeof reply - 1); print(reply); }
IDIOM into_buffer(void) { write(1, reply, snprintf(reply, sizeof reply, "Speed %d rpm", level)); }
const char *const days[] = {"Monday", "Tuesday", "Wednesday"};
IDIOM table(void) { print(days[level]); }
IDIOM table_with_strlen(void) {
    static const char *const seasons[] = {"Spring", "Summer", "Autumn"};
    write(1, seasons[level], strlen(seasons[level]));
}
char device_name[32] = "Kitchen sensor";
IDIOM roomy_array(void) { print(device_name); }
const char menu[][12] = {"Settings", "Network", "Display"};
IDIOM rows(void) { print(menu[level]); }
struct { int port; char host[24]; int retries; } server = {1883, "broker.local", 3};
IDIOM field(void) { print(server.host); level = server.port + server.retries++; }

/* The length is an operand. */
IDIOM with_sizeof(void) { SEND("Door is open"); }
IDIOM with_strlen(void) { transmit("Motor is stalled", strlen("Motor is stalled"), 100); }
IDIOM with_nul(void) { static const char text[] = "Hello terminal"; transmit(text, sizeof text, 10); }
IDIOM with_fputs(void) { fputs("Sensor is missing", stderr); }
IDIOM with_fprintf(void) { fprintf(stderr, "Flash is locked\n"); }
IDIOM twice(void) { SEND("Link is down"); level++; SEND("Link is down"); }
IDIOM equal_lengths(void) { if (level) SEND("Lamp is lit"); else SEND("Lamp is out"); }
IDIOM prefix(void) { if (!strncmp(line, "set speed ", strlen("set speed "))) print(line + strlen("set speed ")); }
IDIOM skip(void) { char *found = strstr(line, "+CREG: "); if (found) print(found + strlen("+CREG: ")); }
IDIOM guard(void) { if (strlen(line) == strlen("topic/blinds") && !strcmp(line, "topic/blinds")) level = 4; }
IDIOM suffix(void) {
    size_t length = strlen(line);
    if (length > strlen(".config") && !strcmp(line + length - strlen(".config"), ".config")) level = 5;
}
IDIOM announced(void) { printf("%u\r\n", (unsigned)strlen("name=probe&unit=bar")); print("name=probe&unit=bar"); }
IDIOM counted_loop(void) {
    static const char text[] = "Scrolling banner on the display";
    for (unsigned i = 0; i < sizeof text - 1; i++) { *(volatile char *)0x40004000 = text[i]; fflush(stdout); }
}
IDIOM end_pointer(void) {
    static const char text[] = "Sent from first to last";
    for (const char *next = text; next != text + sizeof text - 1; next++) putchar(*next);
}
IDIOM ring(void) { static const char text[] = "Marquee text goes round"; putchar(text[level++ % (sizeof text - 1)]); }
IDIOM peripheral(void) {
    *(const char *volatile *)0x40002544 = "Sent by the DMA unit";
    *(volatile uint32_t *)0x40002548 = strlen("Sent by the DMA unit");
}
IDIOM length_byte(void) { putchar(strlen("Beacon name") + 1); putchar(9); print("Beacon name"); }

/* The text is copied. */
IDIOM copy(void) { strcpy(reply, "Copied to the buffer as a whole"); print(reply); }
IDIOM short_copy(void) { strcpy(reply, "Ready"); print(reply); }
IDIOM append(void) { strcat(reply, " and appended to the buffer"); print(reply); }
IDIOM copy_and_append(void) { strcpy(reply, "Unknown command: "); strcat(reply, line); print(reply); }
IDIOM sprintf_result(void) { write(1, reply, sprintf(reply, "Pump has started\n")); }
IDIOM sprintf_offset(void) { int count = sprintf(reply, "Daily report: "); sprintf(reply + count, "%d", level); print(reply); }
IDIOM local_array(void) { char text[] = "Lives on the stack for a while"; print(text); }
IDIOM local_buffer(void) { char text[48] = "Temperature is "; strcat(text, line); print(text); }
IDIOM header(void) { memcpy(reply, "PUBLISH ", 8); strcpy(reply + strlen("PUBLISH "), line); print(reply); }

/* The characters are operands. */
IDIOM peeled(void) { print_inline("Watchdog has fired"); }
IDIOM short_compare(void) { if (!memcmp(line, "SEND OK", strlen("SEND OK"))) level = 6; }
IDIOM first_letter(void) { static const char word[] = "reboot"; if (line[0] == word[0]) print(word); }

/* The length is data. */
const struct { const char *text; size_t length; } replies[] = {
#define REPLY(text) {text, sizeof text - 1}
    REPLY("Not Found"), REPLY("Bad Request"), REPLY("Forbidden")};
IDIOM pairs(void) { write(1, replies[level].text, replies[level].length); }
const struct { uint8_t length; uint8_t code; const char *text; } keywords[] = {
#define KEYWORD(text, code) {sizeof text - 1, code, text}
    KEYWORD("forward", 7), KEYWORD("backward", 8), KEYWORD("pause", 9)};
IDIOM length_first(void) { if (!strncmp(line, keywords[level].text, keywords[level].length)) level = keywords[level].code; }
const struct { const char *name; int value; } units[] = {{"meter", 5}, {"second", 6}, {"ampere", 7}};
IDIOM no_length(void) { print(units[level].name); level = units[level].value; }
const char *const colours[] = {"crimson", "turquoise", "amber"};
const uint8_t colour_lengths[] = {sizeof "crimson" - 1, sizeof "turquoise" - 1, sizeof "amber" - 1};
IDIOM parallel(void) { write(1, colours[level], colour_lengths[level]); }
const struct { uint8_t length; char text[23]; } product = {sizeof "Weather station" - 1, "Weather station"};
IDIOM counted(void) { const uint8_t *volatile bytes = &product.length; write(1, bytes + 1, *bytes); }
unsigned char page[] = "<html>Embedded page</html>";
unsigned page_length = sizeof page - 1;
IDIOM embedded(void) { write(1, page, page_length++); }
uint8_t greeting[] = "Serial example is running";
IDIOM in_ram(void) { transmit((char *)greeting, sizeof greeting - 1, 10); }
const char *volatile pending;
volatile size_t pending_count;
IDIOM queue(void) { pending = "Queued for the interrupt"; pending_count = strlen("Queued for the interrupt"); }
IDIOM drain(void) { write(1, pending, pending_count); }

int main(void) {
    for (;;) {
        fgets(line, sizeof line, stdin);
        plain(), own_loop(), format(), argument(), choice(), compare(), search(), bounded_copy();
        into_buffer(), table(), table_with_strlen(), roomy_array(), rows(), field();
        with_sizeof(), with_strlen(), with_nul(), with_fputs(), with_fprintf(), twice();
        equal_lengths(), prefix(), skip(), guard(), suffix(), announced(), counted_loop();
        end_pointer(), ring(), peripheral(), length_byte();
        copy(), short_copy(), append(), copy_and_append(), sprintf_result(), sprintf_offset();
        local_array(), local_buffer(), header(), peeled(), short_compare(), first_letter();
        pairs(), length_first(), no_length(), parallel(), counted(), embedded(), in_ram();
        queue(), drain();
    }
}
