-- process and box. A process is a discrete-time controlled Markov process on a box of real coordinates, perhaps with
-- discrete modes. This file checks its description and keeps a private copy; discretize.lua puts it on a grid.
local import = ...
local arguments = import "util.arguments"
local axes = import "util.axes"
local noise = import "continuous.noise"
local text = import "util.text"
local tracing = import "continuous.trace.record"
local fail, describe, anything = arguments.fail, arguments.describe, arguments.anything
local callable = arguments.callable

---@alias Point number[] with the field `mode` if the process has modes

---@class Process
---@class Box

---@class ProcessInside
---@field space number[][]
---@field clamp boolean
---@field modes any[] empty if it has none
---@field mode_numbers table<any, integer>
---@field actions any[]|function empty if it has none
---@field allowed? function
---@field drift? function
---@field noise? LawInside[]|function
---@field noise_scale? function
---@field disturbances? any[]
---@field rewards table<string, function|number>
---@field sampler? function
---@field switch? function
---@field lipschitz? number
---@field labels table<string, Box|function>
---@field init Point

local public = {}
local processes = { public = public, MOST_ACTIONS = 65535 }
local Process, Box = { __metatable = "alea.process" }, { __index = {}, __metatable = "alea.box" }
local insides, boxes = arguments.insides("process"), arguments.insides("box")
processes.insides, processes.boxes = insides, boxes

local MOST_AXES = 16

---@param x any
---@return string
function processes.point_text(x)
  if type(x) ~= "table" then return type(x) == "number" and axes.number(x, 6) or text.action(x) end
  if type(x[1]) ~= "number" then return text.render(x) end
  local parts = {}
  for d, coordinate in ipairs(x) do
    parts[d] = processes.point_text(coordinate)
  end
  return ("(%s)%s"):format(table.concat(parts, ", "), x.mode ~= nil and " in mode " .. tostring(x.mode) or "")
end
local point_text = processes.point_text

---@param what string
---@param sides any
---@param may_be_endless? boolean or a single point
---@return number[][]
local function read_sides(what, sides, may_be_endless)
  if type(sides) == "table" and type(sides[1]) ~= "table" then sides = { sides } end
  local read = {}
  for d, side in ipairs(type(sides) == "table" and sides or { false }) do
    read[d] = {}
    for i = 1, 2 do
      local given = type(side) == "table" and side[i]
      read[d][i] = may_be_endless and given == (i == 1 and -math.huge or math.huge) and given or arguments.real(given)
        or fail("%s: expected a lower and an upper end for each axis, as in { { 0, 2 }, { -1, 1 } }", what)
    end
    if read[d][1] > read[d][2] or read[d][1] == read[d][2] and not may_be_endless then
      fail("%s: axis %d goes from %g to %g; the lower end comes first", what, d, read[d][1], read[d][2])
    end
  end
  return read
end

---@param sides number[][]
---@return string
local function sides_text(sides)
  local parts = {}
  for d, side in ipairs(sides) do
    parts[d] = ("[%s, %s]"):format(point_text(side[1]), point_text(side[2]))
  end
  return table.concat(parts, " × ")
end

---@param sides number[][] and perhaps a `mode`
---@return Box # closed
function public.box(sides)
  local box = setmetatable({}, Box)
  boxes[box] = read_sides("box", sides, true)
  boxes[box].mode = sides.mode
  return box
end

---@param box Box
---@param x Point
---@return boolean
function Box.__index.contains(box, x)
  local sides = boxes[box] or fail("expected a box; call a method with a colon, not a dot")
  if type(x) ~= "table" or #x ~= #sides then fail("contains: expected %s", text.count(#sides, "coordinate")) end
  for d = 1, #sides do
    if not tracing.is_number(x[d]) or math.type(x[d]) and x[d] ~= x[d] then
      fail("contains: coordinate %d is %s, not a number", d, describe(x[d]))
    end
    if x[d] < sides[d][1] or x[d] > sides[d][2] then return false end
  end
  return sides.mode == nil or sides.mode == x.mode
end

---@param box Box
---@return string
function Box.__tostring(box)
  return sides_text(boxes[box]) .. (boxes[box].mode ~= nil and " in mode " .. tostring(boxes[box].mode) or "")
end

---@param controls table each { low, high, steps }
---@return number[][] # all combinations; the last control varies fastest
local function combinations(controls)
  local all = { {} }
  if type(controls[1]) ~= "table" then controls = { controls } end
  for i in ipairs(read_sides("process: controls", controls, true)) do
    if (arguments.real(controls[i].steps) or 0) > processes.MOST_ACTIONS / #all then
      fail("process: the controls have more than %s", text.count(processes.MOST_ACTIONS, "combination"))
    end
    local values, longer = arguments.spaced("process: control " .. i, controls[i]), {}
    for _, before in ipairs(all) do
      for _, value in ipairs(values) do
        longer[#longer + 1] = table.move(before, 1, i - 1, 1, { [i] = value + 0.0 })
      end
    end
    all = longer
  end
  return all
end

---@param value any
---@return any
function processes.copy(value)
  if type(value) ~= "table" or getmetatable(value) then return value end
  return arguments.copy(value)
end

---@param caller string
---@param process ProcessInside
---@param given any
---@return Point # a checked copy; the first mode is the default
function processes.point(caller, process, given)
  local x, space = {}, process.space
  if type(given) == "number" then given = { given } end
  for d = 1, type(given) == "table" and #given == #space and #space or 0 do
    x[#x + 1] = arguments.real(given[d])
  end
  if #x ~= #space then
    fail("%s: expected a point with %s, not %s", caller, text.count(#space, "finite coordinate"),
      text.shorten(text.render(given), 80))
  end
  for d, side in ipairs(space) do
    if x[d] < side[1] or x[d] > side[2] then
      fail("%s: the point %s lies outside the space %s", caller, point_text(x), sides_text(space))
    end
  end
  x.mode = given.mode == nil and process.modes[1] or given.mode
  if x.mode ~= nil and not process.mode_numbers[x.mode] then fail("%s: unknown mode %s", caller, describe(x.mode)) end
  return x
end

---@param caller string
---@param process ProcessInside
---@param set any
---@return boolean # whether it is a box or a predicate
function processes.is_set(caller, process, set)
  local sides = boxes[set]
  if sides and #sides ~= #process.space then
    fail("%s: the box %s has %d axes, and the space has %d", caller, set, #sides, #process.space)
  end
  if sides and sides.mode ~= nil and not process.mode_numbers[sides.mode] then
    fail("%s: unknown mode %s", caller, describe(sides.mode))
  end
  return sides ~= nil or type(set) == "function"
end

---@param given any
---@param dimension integer
---@return LawInside[]|function
local function read_noise(given, dimension)
  if type(given) == "function" then return given end
  if given ~= nil and (type(given) ~= "table" or getmetatable(given)) then given = { given } end
  if given and #given ~= dimension then
    fail("process: the space has %d axes, but noise has %s; write 0 for an axis without noise", dimension,
      text.count(#given, "law"))
  end
  local read = {}
  for d = 1, dimension do
    read[d] = noise.read(given and given[d] or 0)
      or fail("process: noise %d must be a law such as normal(0, 1), not %s", d, describe(given[d]))
  end
  return read
end

---@type Reader
local function action_list(value)
  if type(value) == "function" then return value end
  local fits = type(value) == "table" and #value > 0 and #value <= processes.MOST_ACTIONS
  return fits and table.move(value, 1, #value, 1, {}) or nil, "a function or a list of 1 to 65,535 actions"
end

---@type Reader
local function slope(value)
  local number = arguments.real(value)
  return number and number >= 0 and number or nil, "a number from 0 on"
end

---@param value any
---@return any[]?
---@return string
local function disturbance_list(value)
  return type(value) == "table" and action_list(value) or nil, "a list that is not empty"
end

local FIELDS = {
  noise_scale = callable, disturbances = disturbance_list, rewards = arguments.table,
  space = anything, clamp = arguments.boolean, init = anything, modes = arguments.table, switch = callable,
  controls = arguments.table, actions = action_list, allowed = callable, labels = arguments.table,
  drift = callable, noise = anything, sampler = callable, lipschitz = slope,
}

---@param spec table
---@return Process
function public.process(spec)
  local process = arguments.options("process", spec or false, FIELDS)
  local space = read_sides("process: space", process.space)
  if #space > MOST_AXES then fail("process: the space has at most %d axes", MOST_AXES) end
  if process.controls and process.actions then fail("process: give controls or actions, not both") end
  if (process.drift == nil) == (process.sampler == nil) then fail("process: give either a drift or a sampler") end
  if process.sampler and process.noise then fail("process: a sampler draws its own noise") end
  if process.noise_scale and (process.noise == nil or type(process.noise) == "function") then
    fail("process: noise_scale multiplies the laws of noise, so give those")
  end
  if process.switch and not process.modes then fail("process: switch needs a list of modes") end
  process.space, process.modes, process.mode_numbers = space, processes.copy(process.modes or {}), {}
  process.actions = process.controls and combinations(process.controls) or process.actions or {}
  process.noise = process.drift and read_noise(process.noise, #space)
  for number, mode in ipairs(process.modes) do
    if mode ~= mode or process.mode_numbers[mode] or type(mode) ~= "string" and type(mode) ~= "number" then
      fail("process: the modes are distinct names or numbers, unlike %s", describe(mode))
    end
    process.mode_numbers[mode] = number
  end
  process.labels = processes.copy(process.labels or {})
  for name, set in pairs(process.labels) do
    if process.mode_numbers[name] then fail("process: %s is both a label and a mode", describe(name)) end
    if type(name) ~= "string" or not processes.is_set("process: label " .. name, process, set) then
      fail("process: the label %s must be a box{...} or a predicate, not %s", describe(name), describe(set))
    end
  end
  process.rewards = processes.copy(process.rewards or {})
  for name, reward in pairs(process.rewards) do
    if type(name) ~= "string" or type(reward) ~= "function" and not arguments.real(reward) then
      fail("process: the reward %s must be a function(x, u) or a number, not %s", describe(name), describe(reward))
    end
  end
  local centre = {}
  for d, side in ipairs(space) do
    centre[d] = math.min(math.max(side[1] / 2 + side[2] / 2, side[1]), side[2])
  end
  process.init = processes.point("process: init", process, process.init or centre)
  local wrapped = setmetatable({}, Process)
  insides[wrapped] = process
  return wrapped
end

---@param wrapped Process
---@param key any
---@return any
function Process.__index(wrapped, key)
  local process = insides[wrapped]
  if key == "kind" then return "process" end
  if key == "dimension" then return #process.space end
  if key == "labels" or key == "rewards" then return arguments.sorted_keys(process[key]) end
  if key == "init" or key == "modes" then return processes.copy(process[key]) end
end

---@param process ProcessInside
---@return boolean
function processes.is_statistical(process)
  return process.sampler ~= nil or type(process.noise) == "function"
end

---@param wrapped Process
---@return string
function Process.__tostring(wrapped)
  local process = insides[wrapped]
  local lines = { ("process on %s; %s"):format(sides_text(process.space),
    process.clamp and "the state is clamped to it" or "leaving it is a failure") }
  lines[#lines + 1] = #process.modes > 0 and "modes: " .. table.concat(process.modes, ", ") or nil
  lines[#lines + 1] = type(process.actions) == "function" and "actions: depend on the state"
    or #process.actions > 0 and "actions: " .. text.grouped(#process.actions) or nil
  for d = 1, processes.is_statistical(process) and 0 or #process.space do
    lines[#lines + 1] = ("noise %d: %s%s"):format(d, text.shorten(process.noise[d].title, 110),
      process.noise_scale and ", times noise_scale" or "")
  end
  lines[#lines + 1] = processes.is_statistical(process) and "noise: sampled" or nil
  lines[#lines + 1] = next(process.labels) and "labels: " .. table.concat(wrapped.labels, ", ") or nil
  lines[#lines + 1] = next(process.rewards) and "rewards: " .. table.concat(wrapped.rewards, ", ") or nil
  lines[#lines + 1] = process.disturbances and "disturbances: " .. text.grouped(#process.disturbances) or nil
  return table.concat(lines, "\n")
end

---@param x Point
---@param u any
---@return string
function processes.place_text(x, u)
  return ("at x = %s%s"):format(point_text(x), u ~= nil and ", u = " .. point_text(u) or "")
end

return processes
