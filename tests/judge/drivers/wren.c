#include <stdio.h>

#include "wren.h"

static void print(WrenVM *vm, const char *text) {
    fputs(text, stdout);
}

static void report(WrenVM *vm, WrenErrorType type, const char *module, int line, const char *text) {
    printf("%d %s\n", line, text);
}

int main(void) {
    char line[128];
    WrenConfiguration configuration;
    wrenInitConfiguration(&configuration);
    configuration.writeFn = print;
    configuration.errorFn = report;
    WrenVM *vm = wrenNewVM(&configuration);
    while (fgets(line, sizeof line, stdin)) wrenInterpret(vm, line);
}
