#include <stdio.h>

#include "lauxlib.h"
#include "lualib.h"

int main(void) {
    static const lua_CFunction libraries[] = {luaopen_base, luaopen_coroutine, luaopen_debug,
                                              luaopen_string, luaopen_table, luaopen_utf8};
    char line[128];
    lua_State *state = luaL_newstate();
    for (int i = 0; i < 6; i++) libraries[i](state);
    while (fgets(line, sizeof line, stdin)) {
        if (luaL_dostring(state, line)) puts(lua_tostring(state, -1));
    }
}
