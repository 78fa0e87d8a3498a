#include <stdio.h>

#include "png.h"

int main(void) {
    static unsigned char row[256];
    png_structp png = png_create_write_struct(png_get_libpng_ver(NULL), NULL, NULL, NULL);
    png_infop info = png_create_info_struct(png);
    png_init_io(png, stdout);
    png_set_IHDR(png, info, getchar(), getchar(), getchar(), getchar(), getchar(), 0, 0);
    png_set_filter(png, 0, getchar());
    png_write_info(png, info);
    while (fread(row, sizeof row, 1, stdin)) png_write_row(png, row);
    png_write_end(png, info);
}
