-- The true dynamics of a process, without a grid. This file calls the user's drift, sampler, switch and actions, checks
-- what they return, and draws steps for simulation and for sampled grids.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local debug_hook = import "continuous.trace.debug_hook"
local processes = import "continuous.process"
local text = import "util.text"
local tracing = import "continuous.trace.record"
local fail, describe = arguments.fail, arguments.describe

local dynamics = {}

local MOST_ACTION_DEPTH = 8

---@param name string of the user's function
---@param values any what it returned
---@param x Point
---@param u any
---@return number[]
function dynamics.vector(name, values, x, u)
  if #x == 1 and tracing.is_number(values) then values = { values } end
  local fits = type(values) == "table" and #values == #x
  for d = 1, fits and #x or 0 do
    fits = fits and tracing.is_number(values[d]) and (type(values[d]) ~= "number" or values[d] - values[d] == 0)
  end
  if fits then return values end
  return fail("the %s returned %s %s; it must return a list of %s", name, text.shorten(text.render(values), 80),
    processes.place_text(x, u), text.count(#x, "finite number"))
end

---@param process ProcessInside
---@param x Point
---@param u any
---@return number[] # the probabilities of the next modes
function dynamics.switching(process, x, u)
  local given, chances = process.switch(x, processes.copy(u), x.mode), {}
  for number = 1, #process.modes do
    chances[number] = 0
  end
  local only = given == nil and x.mode or given == given and given
  for mode, chance in pairs(type(given) == "table" and given or { [only] = 1 }) do
    chance = tracing.is_number(chance) and chance or arguments.real(chance)
    if not process.mode_numbers[mode] or not chance then
      fail("switch returned %s %s; it must return a mode, or modes with their probabilities",
        text.shorten(text.render(given), 80), processes.place_text(x, u))
    end
    chances[process.mode_numbers[mode]] = chance
  end
  return chances
end

---@param process ProcessInside
---@param x Point
---@param u any
---@return any
local function draw_mode(process, x, u)
  local chances, total = dynamics.switching(process, x, u), 0
  for _, chance in ipairs(chances) do
    total = total + (chance >= 0 and chance or math.huge)
  end
  if math.abs(total - 1) > 1e-5 then
    fail("the probabilities of switch are no distribution %s", processes.place_text(x, u))
  end
  local left, number = math.random() * total, 1
  while number < #chances and left >= chances[number] do
    left, number = left - chances[number], number + 1
  end
  return process.modes[number]
end

---@param process ProcessInside
---@param x Point
---@param u any
---@param disturbance any
---@return number[] # what the drift or the sampler returns
---@return any # the mode that a sampler may return
function dynamics.move(process, x, u, disturbance)
  local f = process.sampler or process.drift
  local values, mode
  if process.disturbances then
    values, mode = f(x, processes.copy(u), processes.copy(disturbance), x.mode)
  else
    values, mode = f(x, processes.copy(u), x.mode)
  end
  return dynamics.vector(process.sampler and "sampler" or "drift", values, x, u), mode
end

---@param process ProcessInside with noise_scale
---@param x Point
---@param u any
---@return number[]
function dynamics.scales(process, x, u)
  return dynamics.vector("noise_scale", process.noise_scale(x, processes.copy(u), x.mode), x, u)
end

---@param caller string
---@param process ProcessInside
---@param given any a name, a function or a number; the only reward need not be named
---@return function|number
---@return string # its name
function dynamics.named_reward(caller, process, given)
  local names = arguments.sorted_keys(process.rewards)
  if given == nil and #names == 1 then given = names[1] end
  if given ~= nil and process.rewards[given] then return process.rewards[given], given end
  if type(given) == "function" or type(given) ~= "string" and arguments.real(given) then return given, "reward" end
  return fail("%s: expected a reward's name, a function(x, u) or a number, not %s; the process has %s", caller,
    describe(given), names[1] and table.concat(names, ", ") or "no rewards")
end

---@param reward function|number
---@param x Point
---@param u any
---@return number
function dynamics.reward(reward, x, u)
  if type(reward) ~= "function" then return arguments.real(reward) end
  local value = reward(x, processes.copy(u), x.mode)
  return type(value) ~= "number" and tracing.is_number(value) and value or arguments.real(value)
    or fail("the reward returned %s %s; it must return a finite number", describe(value), processes.place_text(x, u))
end

-- One step of the true dynamics, drawn with math.random.
---@param process ProcessInside
---@param x Point
---@param u any
---@param disturbance any by default it is drawn uniformly
---@param mean? number[] the drift, if it is known
---@return Point
---@return boolean # whether it lies in the space
function dynamics.step(process, x, u, disturbance, mean)
  local values, mode, noise, after, is_inside = mean, nil, process.noise, {}, true
  if disturbance == nil and process.disturbances then
    disturbance = process.disturbances[math.random(#process.disturbances)]
  end
  if not values then values, mode = dynamics.move(process, x, u, disturbance) end
  local scales = process.noise_scale and dynamics.scales(process, x, u)
  local drawn = type(noise) == "function" and dynamics.vector("noise", noise(x, u, x.mode), x, u)
  for d, side in ipairs(process.space) do
    local value = values[d] + (drawn and drawn[d] or noise and core.noise_draw(noise[d].handle, math.random(0)) or 0.0)
      * (scales and scales[d] or 1)
    after[d] = process.clamp and (value < side[1] and side[1] or value > side[2] and side[2]) or value
    is_inside = is_inside and side[1] <= after[d] and after[d] <= side[2]
  end
  mode = process.sampler and (mode or values.mode) or process.switch and draw_mode(process, x, u) or x.mode
  if mode ~= nil and not process.mode_numbers[mode] then
    fail("the sampler returned the unknown mode %s %s", describe(mode), processes.place_text(x, u))
  end
  after.mode = mode
  return after, is_inside
end

-- Actions are compared by value.
---@param u any
---@param depth? integer
---@return string
local function action_key(u, depth)
  if (depth or 0) > MOST_ACTION_DEPTH then fail("an action may be nested at most %d deep", MOST_ACTION_DEPTH) end
  if type(u) == "number" then return ("%a"):format(u + 0.0) end
  if type(u) ~= "table" or getmetatable(u) then return type(u) .. tostring(u) end
  local parts = {}
  for i, key in ipairs(arguments.sorted_keys(u)) do
    parts[i] = ("%s=%s"):format(key, action_key(u[key], (depth or 0) + 1))
  end
  return "{" .. table.concat(parts, ",") .. "}"
end
dynamics.action_key = debug_hook.unwatched(action_key)

---@param process ProcessInside
---@param x Point
---@return any[]
function dynamics.offered(process, x)
  local actions = process.actions(x, x.mode)
  return type(actions) == "table" and actions
    or fail("actions returned %s %s; it must return a list", describe(actions), processes.place_text(x))
end

---@param process ProcessInside
---@param x Point
---@param u any
---@return boolean
function dynamics.allows(process, x, u)
  local is_offered = type(process.actions) ~= "function"
  if is_offered and not process.allowed then return true end
  local key = is_offered or dynamics.action_key(u)
  for _, other in ipairs(is_offered and {} or dynamics.offered(process, x)) do
    is_offered = is_offered or dynamics.action_key(other) == key
  end
  return is_offered and (not process.allowed or process.allowed(x, u, x.mode)) and true or false
end

-- Seeds math.random, which the user's samplers draw from too.
---@param seed integer
---@return table # closing it lets the script's own stream go on, whatever the seed was
function dynamics.seeded(seed)
  local later = math.random(0)
  math.randomseed(seed)
  return setmetatable({}, { __close = function() math.randomseed(later) end })
end

return dynamics
