-- What a user may pass by mistake, by name. `NOTHING` stands for nil, and `RAISED` is an error that is no string.
local NOTHING, RAISED = {}, {}

local cyclic, deep = {}, {}
cyclic[1], cyclic.self = cyclic, cyclic
for _ = 1, 1000 do deep = { deep } end

local values = {
  ["nil"] = NOTHING, ["true"] = true, ["false"] = false,
  ["0"] = 0, ["-1"] = -1, ["2.0"] = 2.0, ["0.5"] = 0.5, ["5e-324"] = 5e-324, ["1 - 2^-53"] = 1 - 2 ^ -53,
  ["NaN"] = 0 / 0, ["inf"] = math.huge, ["-inf"] = -math.huge, ["1e308"] = 1e308, ["-1e308"] = -1e308,
  ["2^40 + 1"] = (1 << 40) + 1, ["maxinteger"] = math.maxinteger, ["mininteger"] = math.mininteger,
  ["rational 1/3"] = rational(1, 3), ["rational 10^400"] = rational(10) ^ 400,
  ["rational 10^-400"] = rational(10) ^ -400,

  ["''"] = "", ["a name"] = "nonsense", ["a format"] = "%s%d%", ["a zero byte"] = "goal\0g", ["no UTF-8"] = "\xff\x80",
  ["'2'"] = "2", ["'1/0'"] = "1/0", ["'1e999999999'"] = "1e999999999",
  ["many brackets"] = ("("):rep(5000), ["a long name"] = ("x"):rep(5000), ["many blanks"] = (" "):rep(5000) .. "\n",
  ["many digits"] = ("9"):rep(5000), ["an endless power"] = "(a^9223372036854775807)^9223372036854775807",

  ["{}"] = {}, ["{ {} }"] = { {} }, ["{ 1, 2, 3 }"] = { 1, 2, 3 }, ["{ false }"] = { false }, ["{ NaN }"] = { 0 / 0 },
  ["a list with a hole"] = { "s", nil, "g" }, ["a huge index"] = { [math.maxinteger] = 1 },
  ["a Boolean key"] = { [true] = 1 }, ["table keys"] = { [{}] = 1, [{}] = 1 },
  ["a key with a zero byte"] = { ["a\0"] = 1 }, ["a cyclic table"] = cyclic, ["a deep table"] = deep,
  ["an instance"] = setmetatable({}, { __index = {} }), ["a file"] = io.stderr,
  ["a coroutine"] = coroutine.create(print),

  ["a function that raises"] = function() error("raised by the callback") end,
  ["a function that raises a table"] = function() error(RAISED) end,
  ["a function that yields"] = function() return coroutine.yield() end,
}

return values, NOTHING, RAISED
