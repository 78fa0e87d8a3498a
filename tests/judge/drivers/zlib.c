#include <stdio.h>

#include "zlib.h"

int main(void) {
    static unsigned char in[256], out[1024];
    z_stream stream = {.next_in = in, .next_out = out, .avail_out = sizeof out};
    stream.avail_in = fread(in, 1, sizeof in, stdin);
    puts(zlibVersion());
    puts(zError(inflateInit(&stream)));
    if (inflate(&stream, Z_FINISH) < 0) puts(stream.msg);
}
