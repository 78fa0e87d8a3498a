#include <stdio.h>

#include "mbedtls/x509_crt.h"

int main(void) {
    static char text[2048];
    mbedtls_x509_crt certificate;
    mbedtls_x509_crt_init(&certificate);
    mbedtls_x509_crt_parse(&certificate, (unsigned char *)text, fread(text, 1, sizeof text, stdin));
    mbedtls_x509_crt_info(text, sizeof text, " ", &certificate);
    puts(text);
    mbedtls_x509_crt_verify_info(text, sizeof text, " ", getchar());
    puts(text);
}
