#include <stdio.h>

#include "mbedtls/aes.h"
#include "mbedtls/base64.h"
#include "mbedtls/bignum.h"
#include "mbedtls/md5.h"
#include "mbedtls/sha1.h"
#include "mbedtls/sha256.h"
#include "mbedtls/xtea.h"

int main(void) {
    int verbose = getchar();
    return mbedtls_aes_self_test(verbose) | mbedtls_base64_self_test(verbose) |
           mbedtls_md5_self_test(verbose) | mbedtls_mpi_self_test(verbose) |
           mbedtls_sha1_self_test(verbose) | mbedtls_sha256_self_test(verbose) |
           mbedtls_xtea_self_test(verbose);
}
