#include <stdio.h>

#include "mbedtls/debug.h"
#include "mbedtls/ssl.h"

static void print(void *context, int level, const char *file, int line, const char *text) {
    printf("%s:%d: %s", file, line, text);
}

static int send(void *context, const unsigned char *bytes, size_t count) {
    return fwrite(bytes, 1, count, stdout);
}

static int receive(void *context, unsigned char *bytes, size_t count) {
    return fread(bytes, 1, count, stdin);
}

int main(void) {
    static mbedtls_ssl_config configuration;
    static mbedtls_ssl_context connection;
    unsigned char block[64];
    mbedtls_ssl_config_defaults(&configuration, getchar(), getchar(), 0);
    mbedtls_ssl_conf_rng(&configuration, receive, NULL);
    mbedtls_ssl_conf_dbg(&configuration, print, NULL);
    mbedtls_debug_set_threshold(getchar());
    mbedtls_ssl_setup(&connection, &configuration);
    mbedtls_ssl_set_bio(&connection, NULL, send, receive, NULL);
    mbedtls_ssl_write(&connection, block, mbedtls_ssl_read(&connection, block, sizeof block));
    return mbedtls_ssl_close_notify(&connection);
}
