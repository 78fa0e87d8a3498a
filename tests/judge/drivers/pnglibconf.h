/* libpng is configured by the file that it ships for builds with no configure script. */
#include "scripts/pnglibconf.h.prebuilt"
