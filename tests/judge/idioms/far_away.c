/* The length is used far from where the address is taken, so an analysis may give up on the way. */
#include <unistd.h>

volatile int level;

#define LINK(name, next) \
    __attribute__((noinline)) void name(const char *text) { next(text); level++; }
#define FOUR(name, next) LINK(name##3, next) LINK(name##2, name##3) LINK(name##1, name##2) LINK(name, name##1)
#define SIXTEEN(name, next) FOUR(name##c, next) FOUR(name##b, name##c) FOUR(name##a, name##b) FOUR(name, name##a)
#define COUNTED(name, literal) \
    __attribute__((noinline)) void name(const char *text) { write(1, text, sizeof literal - 1); }

COUNTED(near_end, "Four calls down")
FOUR(near, near_end)
COUNTED(deep_end, "Sixteen calls further down")
SIXTEEN(deep, deep_end)
COUNTED(deepest_end, "Thirty-two calls from its address")
SIXTEEN(deeper, deepest_end)
SIXTEEN(deepest, deeper)
COUNTED(callback, "Passed to a callback")
void (*volatile handler)(const char *) = callback;
COUNTED(stored_end, "Kept in a variable until later")
const char *volatile stored;

__attribute__((noinline)) void store(void) { stored = "Kept in a variable until later"; }

int main(void) {
    near("Four calls down");
    deep("Sixteen calls further down");
    deepest("Thirty-two calls from its address");
    handler("Passed to a callback");
    store();
    stored_end(stored);
}
