// Everyday ways to use a string in C++. Most of them depend on its length.
#include <array>
#include <cstdio>
#include <cstring>
#include <string>
#include <string_view>
#include <unistd.h>

#define IDIOM __attribute__((noinline)) void

volatile int level = 1;
char buffer[64];
std::string_view line;

IDIOM show(std::string_view text) { write(1, text.data(), text.size()); }
IDIOM show_string(const std::string &text) { write(1, text.data(), text.size()); }
template <size_t N> void show_array(const char (&text)[N]) { write(1, text, N - 1); }

struct Stream {
    Stream &operator<<(const char *text) { write(1, text, strlen(text)); return *this; }
    Stream &operator<<(int number) { printf("%d", number); return *this; }
} stream;

struct Sensor {
    virtual std::string_view unit() const { return "no unit"; }
    virtual const char *name() const { return "Plain sensor"; }
} sensor;

struct Probe : Sensor {
    std::string_view unit() const override { return "degrees Celsius"; }
    const char *name() const override { return "Thermal probe"; }
} probe;

Sensor *volatile sensors[] = {&sensor, &probe};

struct Task {
    const char *name;
    explicit Task(const char *name) : name(name) {}
    IDIOM run() const { puts(name); }
};

constexpr std::array<std::string_view, 3> speeds{"Silent", "Normal fan", "Turbo"};
constexpr std::array<const char *, 3> modes{"Continuous", "Triggered", "Single shot"};

__attribute__((noinline)) std::string_view state_name(int state) {
    switch (state) {
    case 0: return "Scanning";
    case 1: return "Advertising";
    case 2: return "Connected";
    default: return "Sleeping deeply";
    }
}

IDIOM view() { show("Filter needs cleaning"); }
IDIOM array_reference() { show_array("Tank is empty"); }
IDIOM streamed() { stream << "Pressure is " << level << " millibar"; }
IDIOM view_table() { show(speeds[level]); }
IDIOM pointer_table() { for (int i = 0; i < level; i++) write(1, modes[i], strlen(modes[i])); }
IDIOM virtuals() { show(sensors[level]->unit()); puts(sensors[level]->name()); }
IDIOM member() { Task("Blink task").run(); }
IDIOM switched() { show(state_name(level)); }
IDIOM equals() { if (line == "status") level = 2; }
IDIOM long_equals() { if (line == "restore the factory settings") level = 3; }
IDIOM starts_with() { constexpr std::string_view key = "volume="; if (line.substr(0, key.size()) == key) show(line.substr(key.size())); }
IDIOM found() { if (line.find("password") != line.npos) level = 4; }
IDIOM ranged() { for (char letter : std::string_view("One letter at a time")) putchar(letter); }
IDIOM small_string() { show_string("Small text"); }
IDIOM large_string() { show_string("A text that needs the heap to hold it"); }
IDIOM joined() { std::string text(line); text += " was not understood"; show_string(text); }
IDIOM string_equals() { if (std::string(line) == "shutdown") level = 5; }

int main() {
    for (;;) {
        line = {buffer, size_t(read(0, buffer, sizeof buffer))};
        view(), array_reference(), streamed(), view_table(), pointer_table(), virtuals(), member();
        switched(), equals(), long_equals(), starts_with(), found(), ranged(), small_string();
        large_string(), joined(), string_equals();
    }
}
