#include <stdio.h>

#include "mbedtls/ssl.h"
#include "mbedtls/version.h"

int main(void) {
    char line[80];
    for (const int *suite = mbedtls_ssl_list_ciphersuites(); *suite; suite++) {
        puts(mbedtls_ssl_get_ciphersuite_name(*suite));
    }
    fgets(line, sizeof line, stdin);
    return mbedtls_ssl_get_ciphersuite_id(line) + mbedtls_version_check_feature(line);
}
