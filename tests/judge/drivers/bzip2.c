/* The board has no file system. bzip2 brings its own main. */
#define FAILS(name) \
    __attribute__((used)) int name() { return -1; }

FAILS(fchmod)
FAILS(fchown)
FAILS(lstat)
FAILS(utime)
