/* Runs script.lua in the Lua interpreter, on a board with no files and no clock. */
#include <errno.h>
#include <stdio.h>

#include "board.h"
#include "lauxlib.h"
#include "lualib.h"

__asm__(".pushsection .rodata.script, \"a\"\n"
        "script: .incbin \"script.lua\"\n"
        ".byte 0\n"
        ".popsection\n");
extern const char script[];

#define UNAVAILABLE(name) \
    int name() {          \
        errno = ENOSYS;   \
        return -1;        \
    }

UNAVAILABLE(open)
UNAVAILABLE(close)
UNAVAILABLE(read)
UNAVAILABLE(write)
UNAVAILABLE(lseek)
UNAVAILABLE(unlink)
UNAVAILABLE(times)
UNAVAILABLE(getpid)
UNAVAILABLE(kill)
UNAVAILABLE(gettimeofday)

int rename(const char *from, const char *to) {
    (void)from;
    (void)to;
    errno = ENOSYS;
    return -1;
}

char *tmpnam(char *name) {
    (void)name;
    return NULL;
}

int main(void) {
    board_start();
    lua_State *state = luaL_newstate();
    luaL_openlibs(state);
    if (luaL_dostring(state, script)) {
        printf("The script failed: %s\n", lua_tostring(state, -1));
    }
    board_stop();
}
