-- alea tests/support/inputs/call_sweep.lua FOLDER STRIDE [PATTERN]
-- Spoils each argument and option of each good call with each bad value, and prints what ends in neither a result nor a
-- clear error. It takes every STRIDE-th case, of the calls whose names match. FOLDER/current names the case under way,
-- for when the process dies.
local folder, stride, pattern = arg[1], tonumber(arg[2]), arg[3] or ""
local calls, objects = loadfile("tests/support/inputs/good_calls.lua")(folder)
local values, NOTHING, RAISED = dofile("tests/support/inputs/bad_values.lua")

-- A case is cut off after this much work in Lua, counted in hooks.
local INSTRUCTIONS_A_HOOK, MOST_HOOKS, CUT_OFF = 100000, 20, "it ran on and on"
local SHORT_TIMEOUT = 0.02
local FAULTS = { "%[alea%]", "bad argument", "attempt to", "stack overflow", "not enough memory", "out of memory" }

local function sorted_keys(t)
  local keys = {}
  for key in pairs(t) do keys[#keys + 1] = key end
  table.sort(keys, function(a, b) return tostring(a) < tostring(b) end)
  return keys
end

local function is_plain(value)
  return type(value) == "table" and not getmetatable(value)
end

local function unwrapped(value)
  if not rawequal(value, NOTHING) then return value end
end

-- Calls visit(path, good value, put) for every place within `t`; put(value) gives a copy of the whole with that value.
local function each_place(t, keys, path, put, visit)
  for _, key in ipairs(keys) do
    local function put_here(value)
      local copy = {}
      for k, v in pairs(t) do copy[k] = v end
      copy[key] = value
      return put(copy)
    end
    local here = path and path .. "." .. key or tostring(key)
    visit(here, t[key], put_here)
    if is_plain(t[key]) then each_place(t[key], sorted_keys(t[key]), here, put_here, visit) end
  end
end

local function spoiled_callbacks(good, call)
  local is_inside = false
  local spoiled = {
    ["a function that re-enters"] = function(...)
      if not is_inside then
        is_inside = true
        call.f(table.unpack(call.arguments, 1, call.arguments.n))
        collectgarbage()
      end
      return good(...)
    end,
    ["a function that yields and goes on"] = function(...)
      coroutine.yield()
      return good(...)
    end,
  }
  for _, group in ipairs { values, objects } do
    for name, value in pairs(group) do
      spoiled["a function that returns " .. name] = function() return unwrapped(value) end
    end
  end
  return spoiled
end

local function substitutes(good, call)
  local all = type(good) == "function" and spoiled_callbacks(good, call) or {}
  local is_path = type(good) == "string" and good:sub(1, #folder) == folder
  for _, group in ipairs { values, objects } do
    for name, value in pairs(group) do
      all[name] = is_path and type(value) == "string" and value ~= "" and folder .. "/" .. value or value
    end
  end
  return all
end

-- A huge horizon may ask for a long computation, but then the timeout must end it.
local function shorten_timeout(arguments, path)
  for i = 1, path:find("timeout$") and 0 or arguments.n do
    if is_plain(arguments[i]) and arguments[i].timeout then
      each_place(arguments[i], { "timeout" }, nil, function(copy) arguments[i] = copy end,
        function(_, _, put) put(SHORT_TIMEOUT) end)
    end
  end
end

-- Whatever comes back must print.
local function run(f, arguments)
  for _, result in pairs { f(table.unpack(arguments, 1, arguments.n)) } do
    tostring(result)
  end
end

-- In a coroutine, so that callbacks can yield.
local function attempt(f, arguments)
  local thread, hooks = coroutine.create(run), 0
  debug.sethook(thread, function()
    hooks = hooks + 1
    if hooks > MOST_HOOKS then error(CUT_OFF, 0) end
  end, "", INSTRUCTIONS_A_HOOK)
  local ok, problem = coroutine.resume(thread, f, arguments)
  while coroutine.status(thread) == "suspended" do
    ok, problem = coroutine.resume(thread)
  end
  coroutine.close(thread)
  return ok, problem
end

local function fault_in(problem, may_be_long)
  if rawequal(problem, RAISED) then return nil end
  if type(problem) ~= "string" then return "the error is a " .. type(problem) end
  if problem:find(CUT_OFF, 1, true) then return not may_be_long and CUT_OFF or nil end
  -- Lua's own words are right for a yield that cannot be, and for an error in a callback's own code.
  if problem:find("^[^%[]*yield across") or problem:find("^tests/support/inputs/good_calls.lua:%d+: attempt to") then
    return nil
  end
  for _, fault in ipairs(FAULTS) do
    if problem:find(fault) then return problem end
  end
end

local current, count = assert(io.open(folder .. "/current", "w")), 0
current:setvbuf("no")
io.output(folder .. "/output")

local function try(call, path, name, value, put)
  local case = ("%s, %s = %s"):format(call.name, path, name)
  current:seek("set")
  current:write(("%-99s\n"):format(case))
  local arguments = put(unwrapped(value))
  shorten_timeout(arguments, path)
  local ok, problem = attempt(call.f, arguments)
  local fault = not ok and fault_in(problem, call.long and call.long[path])
  if fault then print(("%s: %s"):format(case, fault:sub(1, 200):gsub("%c", " "))) end
end

local function sweep(call)
  local ok, problem = attempt(call.f, call.arguments)
  if not ok and not call.is_refused then return print(("%s, as it is: %s"):format(call.name, problem)) end
  local positions = {}
  for i = 1, call.arguments.n do positions[i] = i end
  each_place(call.arguments, positions, nil, function(arguments) return arguments end, function(path, good, put)
    local all = substitutes(good, call)
    for _, name in ipairs(sorted_keys(all)) do
      count = count + 1
      if count % stride == 0 then try(call, path, name, all[name], put) end
    end
  end)
end

for _, call in ipairs(calls) do
  if call.name:find(pattern) then sweep(call) end
end
