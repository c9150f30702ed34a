-- Turns a reward, in any form that users write, into the core's reward on states and choices. The forms are a number, a
-- table by state and perhaps by action, and a function of the state, the action and the successor, of which the last
-- two may be left out.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local states = import "model.states"
local fail, describe = arguments.fail, arguments.describe

---@class Rational: userdata
---@alias RewardSpec number|string|Rational|table|function

local rewards = {}

-- By model and name: the functions of the rewards that depend on the successor.
local by_successor = setmetatable({}, { __mode = "k" })

---@param spec RewardSpec
---@return integer # how many of state, action and successor it reads; 0 unless it is a function
local function arity(spec)
  if type(spec) ~= "function" then return 0 end
  local info = debug.getinfo(spec, "u")
  return info.isvararg and math.max(info.nparams, 2) or info.nparams
end

-- A reward that depends on the successor is its mean, which leaves every expected value as it is.
---@param caller string
---@param m Model
---@param f function
---@param number integer
---@param choice integer
---@param action any
---@return any # the mean, or the first amount that is not a number
local function mean_over_successors(caller, m, f, number, choice, action)
  local mean = 0
  for _, outcome in ipairs(core.successors(m, number, choice)) do
    local amount = states.ask(caller, m, f, number, action, core.state_at(m, outcome[2]))
    if amount ~= nil and amount ~= 0 then
      if not arguments.to_rational(amount) then return amount end
      mean = outcome[1] * amount + mean
    end
  end
  return mean
end

---@param caller string
---@param m Model
---@param spec RewardSpec
---@return userdata
function rewards.build(caller, m, spec)
  local reward = core.reward_new()

  ---@param amount any
  ---@param number integer
  ---@param choice? integer
  local function set(amount, number, choice)
    if amount == nil or core.reward_set(reward, m, amount, number, choice) then return end
    local action = choice and core.action_names(m, number)[choice]
    fail("%s: state %s%s: %s is not a finite number", caller, core.state_text(m, number),
      action ~= nil and ", action " .. tostring(action) or "", describe(amount))
  end

  local reads = arity(spec)
  if reads >= 2 then
    for number = 1, core.size(m) do
      local names, count = core.action_names(m, number)
      for choice = 1, count do
        if reads > 2 then
          set(mean_over_successors(caller, m, spec, number, choice, names[choice]), number, choice)
        else
          set(states.ask(caller, m, spec, number, names[choice]), number, choice)
        end
      end
    end
  elseif type(spec) == "function" or type(spec) == "table" then
    states.each_entry(caller, m, spec, function(number, entry)
      if not arguments.is_table(entry) then return set(entry, number) end
      for action, amount in pairs(entry) do
        set(amount, number, states.choice(caller, m, number, action))
      end
    end)
  elseif not core.reward_set(reward, m, spec) then
    fail("%s: a reward is a number, a table or a function, not %s", caller, describe(spec))
  end
  return reward
end

---@param m Model
---@param name string
---@param spec RewardSpec
function rewards.define(m, name, spec)
  core.define_reward(m, name, rewards.build(("reward '%s'"):format(name), m, spec))
  if arity(spec) <= 2 then return end
  by_successor[m] = by_successor[m] or {}
  by_successor[m][name] = spec
end

---@param m Model
---@param name string
---@param number integer
---@param choice integer
---@param successor integer
---@return number # what that very step earns, and not the mean of its choice
function rewards.of_step(m, name, number, choice, successor)
  local f = (by_successor[m] or {})[name]
  if not f then return core.reward_at(m, name, number, choice):tonumber() end
  return (arguments.real(states.ask("step", m, f, number, core.action_names(m, number)[choice],
    core.state_at(m, successor))) or 0) + 0.0
end

-- What the core takes: the name of one of the model's rewards, or a reward that is given in the call.
---@param caller string
---@param m Model
---@param spec RewardSpec?
---@return string|userdata|nil
function rewards.argument(caller, m, spec)
  if type(spec) == "string" then
    for _, name in ipairs(core.model_facts(m).rewards) do
      if name == spec then return spec end
    end
    if not arguments.to_rational(spec) then return spec end
  end
  return spec ~= nil and rewards.build(caller, m, spec) or nil
end

---@param m Model
---@return boolean # whether it is a POMDP whose file says `values: cost`, and so asks for a minimum
function rewards.is_cost_of_file(m)
  return m.kind == "pomdp" and m.discount ~= nil and #m.rewards == 1 and m.rewards[1] == "cost"
end

---@param spec RewardSpec
---@return string # for the title of a result
function rewards.title(spec)
  return type(spec) == "string" and spec or "reward"
end

return rewards
