// C++, in which a literal's length is a part of its type.
extern "C" {
#include "traps.h"
}

namespace {

struct View {
    template <size_t size>
    constexpr View(const char (&literal)[size]) : length(size - 1), text(literal) {}
    size_t length;
    const char *text;
};

struct Sensor {
    virtual const char *name() const = 0;
    virtual View unit() const = 0;
};

struct Barometer : Sensor {
    const char *name() const override { return "[virtual name] Barometer\n"; }
    View unit() const override { return "Hectopascal [virtual view]\n"; }
};

struct Label {
    NOINLINE explicit Label(const char *text) : text(text) {}
    const char *text;
};

NOINLINE void show(View view) {
    print_count(view.text, view.length);
}

NOINLINE void show_reference(const View &view) {
    print_count(view.text, view.length);
}

template <size_t size> NOINLINE void show_array(const char (&literal)[size]) {
    print_count(literal, size - 1);
}

constexpr View views[] = {"[view table 1] Wind\n", "Rainfall [view table 2]\n", "[view table 3] Sun\n"};
Barometer barometer;
Sensor *volatile sensor = &barometer;
Label label("Set before main [constructor]\n");

}

void print_views() {
    show("Passed by value [view 1]\n");
    show("[view 2] And another\n");
    show_reference("By reference [view 3]\n");
    show_array("The callee knows [template 1] the size\n");
    show_array("[template 2] The callee knows the size\n");
    for (unsigned index = zero; index < 3; index++) {
        show(views[index]);
    }
    print(sensor->name());
    show(sensor->unit());
    print(label.text);
}
