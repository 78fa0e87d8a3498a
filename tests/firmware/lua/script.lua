-- Makes the interpreter print or compare as many of its own literals as it can.
-- Nothing that is printed may depend on an address.

local function show(...)
  local parts = table.pack(...)
  for index = 1, parts.n do
    parts[index] = tostring(parts[index]):gsub("0x%x+", "ADDRESS")
  end
  print(table.concat(parts, " "))
end

local function show_keys(name, t)
  local keys = {}
  for key in pairs(t) do keys[#keys + 1] = tostring(key) end
  table.sort(keys)
  show(name, table.concat(keys, ","))
  return keys
end

-- The name of every library function, and what it says to wrong arguments.
local unsafe = { exit = true, debug = true, dofile = true, loadfile = true, read = true,
  lines = true, close = true, random = true, randomseed = true, sethook = true, print = true,
  collectgarbage = true, yield = true }
for _, library in ipairs(show_keys("loaded", package.loaded)) do
  local functions = package.loaded[library]
  for _, name in ipairs(show_keys(library, functions)) do
    local value = functions[name]
    if type(value) == "function" and not unsafe[name] then
      show(name, pcall(value))
      show(name, pcall(value, true, true))
    elseif type(value) ~= "table" then
      show(name, value)
    end
  end
end
show_keys("file", getmetatable(io.stdout))
show_keys("methods", getmetatable(io.stdout).__index)
show_keys("string", getmetatable(""))
show_keys("registry", debug.getregistry())
show_keys("info", debug.getinfo(1, "SlnrutfL"))
show_keys("date", os.date("!*t", 86400))

-- Every metamethod.
for event, code in ([[add a+1 sub a-1 mul a*1 div a/1 mod a%1 pow a^1 unm -a idiv a//1 band a&1
  bor a|1 bxor a~1 shl a<<1 shr a>>1 bnot ~a concat a..1 len #a lt a<a le a<=a call a()
  index a.b tostring tostring(a) pairs pairs(a) metatable getmetatable(a)]]):gmatch("(%S+) (%S+)") do
  local run = load("local a = ... return " .. code)
  local function name() return event .. tostring(debug.getinfo(1, "n").name) end
  show(pcall(run, setmetatable({}, { ["__" .. event] = name })))
  show(pcall(run, {}))
  show(pcall(run, "text"))
end

-- One chunk to a line. Most are wrong, each in its own way.
for line in ([==[
x = = 1
x = 1 1
x = "open
x = 'a\qb'
x = "\xZZ"
x = "\u{110000000}"
x = "\u1"
x = "\u{1"
x = "\999"
x = [[open
x = [=open
--[[ open
x = 1e+
x = 0xZ
for i do end
for i = 1 do end
if x end
while x end
repeat x()
function f( end
function f() return ... end
goto nowhere
break
::a:: ::a::
goto a; local b; ::a:: print(b)
local a <const> = 1; a = 2
local a <odd> = 1
local a <close>, b <close> = nil, nil
local a <close> = 1
x = a.1
x = a:b
x = {1, 2
x = (1
x = 1 .. .. 2
x = 1 ... 2
x = == ~= <= >= << >> // ::
x = and
x = elseif
x = until
f() = 1
return not nil, true and false or 1, 7 // 2, 7 % 2, 2 ^ 10, 1e100, -0.0, 1 / 0
return 1 // 0
return 1 % 0
return 1.5 | 1
return "a" | 1
return {} < {}
return 1 < "2"
return nothing.field
local t = {} return t.a.b
local t = {} t:method()
local u; return (function() return u.x end)()
return ("x")()
local t = {} t[nil] = 1
local t = {} t[0/0] = 1
for i = 1, 2, 0 do end
for i = "a", 2 do end
for i = 1, "b" do end
for i = 1, 2, "c" do end
for k in 5 do end
return next({}, 1)
local t = {} setmetatable(t, {__index = t}) return t.x
local t = {} setmetatable(t, {__newindex = t}) t.x = 1
return setmetatable(setmetatable({}, {__metatable = 1}), {})
return tostring(setmetatable({}, {__tostring = function() return {} end}))
return tostring(setmetatable({}, {__name = "Thing"}))
return table.unpack(setmetatable({}, {__len = function() return "x" end}))
return type(nil), type(true), type(1), type(""), type({}), type(print), type(io.stdout)
return type(coroutine.create(print)), math.type(1), math.type(1.0), io.type(io.stdout)
return assert(false)
return select(0)
return tonumber("1", 99)
return rawlen(1)
return collectgarbage("what")
return collectgarbage("isrunning"), collectgarbage("generational"), collectgarbage("incremental")
return collectgarbage("stop"), collectgarbage("restart"), collectgarbage("collect")
return collectgarbage("setpause", 200), collectgarbage("setstepmul", 100)
return load(function() return {} end)
return load("return 1", "chunk", "b")
return load("\27Lua")
return load("\27Lux.....")
return load("\27LuaX....")
return load(string.dump(function() return 42 end))()
return load("error('x')", "@" .. ("long/"):rep(30))()
return require("absent")
return package.loadlib("a", "b")
return ("x"):rep(1 << 40)
return ("x"):rep(1 << 30)
return string.char(256)
return string.dump(print)
return ("x"):find("[a")
return ("x"):find("%")
return ("x"):find("%b")
return ("x"):find("%f")
return ("x"):find("(x")
return ("x"):match("x)")
return ("x"):find("%1")
return ("x"):find(("()"):rep(40))
return ("x"):gsub("x", "%2")
return ("x"):gsub("x", "%z")
return ("x"):gsub("x", {x = {}})
return ("x"):gsub("x", true)
return ("a.b"):find("."), ("a+b"):find("a+"), ("a$"):find("%$")
return ("%d %5s %x %g %q %c %e %i %o"):format(1, "a", 255, 0.5, "a\n\0001", 65, 1.5, 2, 8)
return ("%q %q %q %q"):format(1 / 0, -1 / 0, 0 / 0, math.mininteger)
return ("%p"):format(1)
return ("%y"):format(1)
return ("%0123d"):format(1)
return ("%#s"):format(1)
return ("%10q"):format(1)
return ("%q"):format({})
return ("%10s"):format("a\0")
return ("%d"):format()
return ("%d"):format(1.5)
return ("%" .. ("0"):rep(40) .. "d"):format(1)
return string.pack("i99", 1)
return string.pack("y", 1)
return string.pack("c", 1)
return string.pack("i1", 999)
return string.pack("I1", 999)
return string.pack("c1", "ab")
return string.pack("s1", ("x"):rep(300))
return string.pack("z", "a\0")
return string.pack("!4i3", 1)
return string.pack("X", 1)
return string.packsize("s")
return string.unpack("i4", "a")
return string.unpack("z", "a")
return string.unpack("b", "a", 5)
return string.unpack("i16", ("x"):rep(16))
return table.concat({{}})
return table.insert({}, 5, 1)
return table.insert({}, 1, 1, 1)
return table.unpack({}, 1, 1e8)
return table.move({}, -1, math.maxinteger, 1)
return table.move({}, 1, 9, math.maxinteger)
return table.sort({1, 2, 3, 4, 5}, function() return true end)
return math.random(2, 1)
return math.random(1, 2, 3)
return math.fmod(1, 0)
return utf8.char(-1)
return utf8.codepoint("\xff")
return utf8.codepoint("a", 5)
return utf8.len("a", 5)
return utf8.len("a", 1, 5)
return utf8.offset("\x80", 1, 1)
return utf8.offset("a", 1, 5)
return coroutine.yield()
return coroutine.resume(coroutine.running())
return coroutine.close(coroutine.running())
local c = coroutine.create(type) coroutine.resume(c, 1) return coroutine.status(c), coroutine.resume(c)
return coroutine.status(coroutine.create(print)), coroutine.status(coroutine.running())
return coroutine.wrap(function() table.sort({1, 2}, coroutine.yield) end)()
return debug.traceback("trace")
local function f(n) if n == 0 then return debug.traceback() end return (f(n - 1)) end return f(30)
local function f() return debug.traceback() end return (function() return f() end)()
return debug.getinfo(1, "X")
return debug.getinfo(1, ">")
return debug.getinfo(print).what, debug.getinfo(print).source, debug.getinfo(1).what
return debug.getlocal(99, 1)
for i = 1, 1 do return debug.getlocal(1, 1) end
return debug.upvaluejoin(print, 1, print, 1)
local s = "" debug.sethook(function(e) s = s .. e end, "crl") type(1) debug.sethook() return s
return os.date("%Ez", 0)
return os.date("!%Y-%m-%d %a %b %H:%M", 86400)
return os.time({})
return os.time({year = "x"})
return os.time({year = 1 << 40})
return os.setlocale(nil, "all"), os.setlocale(nil, "numeric"), os.setlocale(nil, "what")
return io.open("absent")
return io.open("absent", "z")
return io.lines("absent")
return io.stdout:seek("what")
return io.stdout:setvbuf("what")
return io.stdout:close()
return io.stdin:read("x")
return io.write(1, " ", 2.5, "\n")
warn("@on") warn("one ", "warning") warn("@off")
error(setmetatable({}, {__tostring = function() return "an object" end}))
]==]):gmatch("[^\n]+") do
  local chunk, message = load(line)
  if chunk then show(pcall(chunk)) else show(message) end
end

print("The script ran to its end")
