-- What a function may do to a coordinate without a metamethod noticing: it gets sound bounds, or none and a reason.
-- luacheck: ignore 581
local t = ...

-- The state moves by the drift alone, on cells of width 1/16.
local function reach_high(drift, start)
  local p = process { space = { { -2, 2 } }, drift = drift, labels = { high = box { { 1, 2 } } } }
  return solve_reach(discretize(p, { cells = 64 }), "high", { horizon = 1 }):at { start }
end

local function encloses(got, want, width)
  if not (got.lower <= want and want <= got.upper and got.upper - got.lower <= width) then
    error(("[%.17g, %.17g] is not a tight enclosure of %.17g (%s)"):format(got.lower, got.upper, want, got.why), 2)
  end
end

-- `holds` is true of 0.25, and false of -1 and of most points. So `high` is reached from the one, and not the other.
local function jumping(holds)
  return function(x) return { holds(x[1]) and 1.5 or 0 } end
end

local function is_quarter(v) return v == 0.25 end
local proxy = setmetatable({ quarter = false }, {
  __call = function(_, v) return v == 0.25 end,
  __add = function(_, v) return v == 0.25 end,
  __lt = function(_, v) return v == 0.25 end,
})
local plain_type, quarter = type, 0.25

for name, holds in pairs {
  ["== with a float"] = is_quarter,
  ["== with an integer"] = function(v) return 4 * v == 1 end,
  ["~="] = function(v) return not (v ~= quarter) end,
  ["== with the coordinate on the right"] = function(v) return quarter == v end,
  ["== of two computed values"] = function(v) return 2 * v == v + 0.25 end,
  ["== after max"] = function(v) return math.max(-1, v - 0.25) == 0 end,
  ["== in a variadic function"] = function(...) return select(1, ...) == 0.25 end,
  ["== in a new closure"] = function(v) return (function() return v == 0.25 end)() end,
  ["== in __call"] = function(v) return proxy(v) end,
  ["== in __add"] = function(v) return proxy + v end,
  ["== in __lt"] = function(v) return proxy < v end,
  ["== under pcall"] = function(v) return select(2, pcall(is_quarter, v)) end,
  ["== in a stripped function"] = load(string.dump(is_quarter, true)),
  ["== in a loop"] = function(v)
    for _, special in ipairs { "none", 1.75, 0.25 } do
      if v == special then return true end
    end
  end,
  ["== in a callback of C"] = function(v) return ("a"):gsub(".", function() return v == 0.25 and "b" end) == "b" end,
  ["type"] = function(v) return v > 0.24 and v < 0.26 and type(v) == "number" end,
  ["a local copy of type"] = function(v) return v > 0.24 and v < 0.26 and plain_type(v) == "number" end,
  ["math.type"] = function(v) return v > 0.24 and v < 0.26 and math.type(v) == "float" end,
  ["tonumber"] = function(v) return v > 0.24 and v < 0.26 and tonumber(v) end,
  ["getmetatable"] = function(v) return v > 0.24 and v < 0.26 and not getmetatable(v) end,
  ["floor"] = function(v) return math.floor(4 * v) == 1 end,
  ["ceil"] = function(v) return math.ceil(4 * v) == 1 end,
  ["//"] = function(v) return v // 0.25 == 1 end,
  ["truth"] = function(v) return (v and v or 0) > 0.24 and v < 0.26 end,
} do
  t.test(name .. " gets bounds", function()
    encloses(reach_high(jumping(holds), 0.25), 1, 1)
    encloses(reach_high(jumping(holds), -1), 0, 0)
  end)
end

local special, hidden = { [0.25] = true }, { { { type = type, random = math.random } } }

for name, case in pairs {
  ["reading a key"] = { "as a key", function(v) return special[v] end },
  ["writing a key"] = { "as a key", function(v) return ({ [v] = true })[0.25] end },
  ["rawget"] = { "calls rawget", function(v) return rawget(special, v) end },
  ["rawequal"] = { "calls rawequal", function(v) return rawequal(v, 0.25) end },
  ["tostring"] = { "calls tostring", function(v) return tostring(v) == "0.25" end },
  ["format"] = { "calls format", function(v) return ("%s"):format(v) == "0.25" end },
  ["tointeger"] = { "calls tointeger", function(v) return math.tointeger(4 * v) == 1 end },
  ["modf"] = { "calls modf", function(v) return math.modf(4 * v) == 1 end },
  ["math.type of a floor"] = { "math.type", function(v) return math.type(math.floor(v)) == "integer" and v > 0 end },
  ["a hidden copy of type"] = {
    "calls type", function(v) return v > 0.24 and v < 0.26 and hidden[1][1].type(v) == "number" end,
  },
  ["rawequal under pcall"] = { "calls", function(v) return select(2, pcall(rawequal, v, 0.25)) end },
  ["a swallowed error"] = {
    "catches an error", function(v) return v > 0.24 and v < 0.26 and pcall(function() return v .. "" end) end,
  },
  ["a swallowed error of math"] = {
    "catches an error", function(v) return v > 0.24 and v < 0.26 and pcall(math.atan, v, 1) end,
  },
  ["a coroutine"] = { "coroutine", function(v) return coroutine.wrap(function() return v == 0.25 end)() end },
  ["a resumed coroutine"] = {
    "coroutine", function(v) return select(2, coroutine.resume(coroutine.create(is_quarter), v)) end,
  },
  ["a nested grid"] = { "coroutine", function(v) return reach_high(jumping(is_quarter), 0) and v == 0.25 end },
  ["removing the hook"] = { "hook", function(v) debug.sethook() return v == 0.25 end },
} do
  t.test(name .. " is refused", function()
    local got = reach_high(jumping(case[2]), 0.25)
    encloses(got, 1, 1)
    t.contains(got.why, case[1])
  end)
end

t.test("a rare draw is noticed, through a hidden copy of math.random too", function()
  t.fails("draws random numbers", reach_high, function() return { hidden[1][1].random() < 1e-9 and 1.5 or 0 } end, 0)
end)

t.test("a refusal says where, and what to write", function()
  local why = reach_high(load("local t = {}\nreturn function(x)\nreturn { t[x[1]] or 0 } end", "=mine")(), 0).why
  t.contains(why, "mine:3")
  t.contains(why, "compare it")
end)

t.test("== counts in predicates, switch, allowed and actions", function()
  -- The next point is 0.25 or -1, each with the probability 1/2.
  local function solve(fields, set, horizon)
    fields.space, fields.noise = { { -2, 2 } }, { finite { [0.25] = 0.5, [-1] = 0.5 } }
    fields.drift = fields.drift or function() return { 0 } end
    return solve_reach(discretize(process(fields), { cells = 64 }), set, { horizon = horizon })
  end
  local function pushed(_, u) return { u } end
  local far = box { { 0.4, 2 } }
  encloses(solve({}, function(x) return x[1] == 0.25 end, 1), 0.5, 0.501)
  encloses(solve({ modes = { 1, 2 }, switch = function(x) return x[1] == 0.25 and 2 or 1 end }, function(x)
    return x.mode == 2
  end, 2), 0.5, 0.501)
  encloses(solve({ actions = { 0, 1.5 }, drift = pushed, allowed = function(x, u) return u == 0 or x[1] == 0.25 end },
    far, 2), 0.5, 0.501)
  encloses(solve({ actions = function(x) return x[1] == 0.25 and { 0, 1.5 } or { 0 } end, drift = pushed }, far, 2),
    0.5, 1)
end)

t.test("a comparison with what is no number fails, in part of a cell too", function()
  -- The cell [0, 1/16] has its centre above 0.01. At 0.005 none of these is a number, so the state jumps.
  for _, holds in ipairs {
    function(v) return not (math.sqrt(v - 0.01) < 5) end,
    function(v) return not (math.log(v - 0.01) + 1 < 5) end,
    function(v) return not (math.sin((v - 0.01) ^ 0.5) <= 5) end,
    function(v) return math.min(1, math.sqrt(v - 0.01) / 10) > 0.5 end,
    function(v)
      local root = math.sqrt(v - 0.01)
      return root ~= root
    end,
  } do
    encloses(reach_high(jumping(holds), 0.005), 1, 1)
    encloses(reach_high(jumping(holds), 0.5), 0, 0)
  end
  encloses(reach_high(jumping(function(v) return not (math.atan(0 / (v - 0.25)) < 5) end), 0.25), 1, 1)
end)

t.test("tests of actions and modes, and every kind of jump, keep the bounds", function()
  local gains, Vector = { heat = 1, rest = 0 }, {}
  function Vector.__eq(a, b) return a[1] == b[1] end
  function Vector.__lt(a, b) return a[1] < b[1] end
  local function vector(v) return setmetatable({ v }, Vector) end
  local function default(v, ...) if v == nil or v == "none" then return ... end return v end
  local function twice(n, v) if n == 0 then return v end return twice(n - 1, v) end
  for _, drift in ipairs {
    function(x, u) return { u == "heat" and x[1] + 1 or u == 2 and 0 or x[1] } end,
    function(x, u, mode) return { mode == 2 and x[1] + gains[u] or x.mode == 1 and x[1] or 0 } end,
    function(x, u) return { default(x[1], 0) + default(nil, gains[u]) + twice(3, 0 * x[1]) } end,
    function(x, u)
      local sum, parts = 0, { table.unpack(x) }
      table.insert(parts, assert(x[1]))
      for i = #parts, 1, -1 do sum = sum + parts[i] / 2 end
      for _ = 1, 0 do sum = 0 end
      for step = 0.5, 1.2, 0.5 do sum = sum + (step >= 1 and gains[u] or 0) end
      for name in pairs(gains) do
        local is_late = name > "m"
        if is_late == (#name & 1 == 1) and "1" + 1 == 3 then sum = 0 end
      end
      repeat local _ <close> = nil until sum
      return { sum }
    end,
    function(x, u)
      local is_ordered = vector(1) < vector(2) and vector(1) == vector(1) and vector(1) ~= vector(2)
      return { is_ordered and rational(1) <= rational(2) and x[1] ~= gains and x[1] + gains[u] or 0 }
    end,
  } do
    local p = process { space = { { -2, 2 } }, actions = { "heat", "rest" }, modes = { 2, 1 }, drift = drift }
    local r = solve_reach(discretize(p, { cells = 64 }), box { { 1, 2 } }, { horizon = 1 })
    encloses(r:at { 0.5 }, 1, 1e-9)
    encloses(r:at { -0.5 }, 0, 0)
  end
end)

t.test("Ctrl-C stops a drift that never returns", function()
  local _, errors, status = t.run { "-e", [[
    local function drift(x)
      local _pipe = io.popen("sleep 0.1; kill -INT $PPID")
      while x[1] ~= "never" and x.mode ~= 1 do end
    end
    discretize(process { space = { { 0, 1 } }, drift = drift }, { cells = 2 })
  ]] }
  t.contains(errors, "interrupted")
  t.equal(status ~= 0, true)
end)

t.test("the script's own hook and coroutine are left alone", function()
  local function hook() end
  coroutine.wrap(function()
    debug.sethook(hook, "", 1000)
    encloses(reach_high(jumping(is_quarter), 0.25), 1, 1)
    t.equal(debug.gethook(), hook)
  end)()
end)
