#include <stdio.h>

#include "png.h"

int main(void) {
    png_structp png = png_create_read_struct(png_get_libpng_ver(NULL), NULL, NULL, NULL);
    png_infop info = png_create_info_struct(png);
    png_init_io(png, stdin);
    png_read_info(png, info);
    png_read_end(png, info);
}
