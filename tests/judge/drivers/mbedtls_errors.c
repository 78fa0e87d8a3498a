#include <stdio.h>

#include "mbedtls/error.h"

int main(void) {
    char text[200];
    mbedtls_strerror(-(getchar() << 8 | getchar()), text, sizeof text);
    puts(text);
}
