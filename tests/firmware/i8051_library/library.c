/* The library's sources lie beside its headers. */
#include <../lib/src/printf_large.c>
#include <../lib/src/qsort.c>
#include <../lib/src/strtoul.c>
#include <../lib/src/time.c>
