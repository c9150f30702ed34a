-- Rewards in all the forms that users write them.
local import = ...
local core = import "core"
local arguments = import "arguments"
local states = import "states"
local fail, describe = arguments.fail, arguments.describe

---@class Rational: userdata
---@alias RewardSpec number|string|Rational|table|function

local rewards = {}

---@param f function
---@return boolean
local function takes_action(f)
  local info = debug.getinfo(f, "u")
  return info.nparams >= 2 or info.isvararg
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

  if type(spec) == "function" and takes_action(spec) then
    for number = 1, core.size(m) do
      local names, count = core.action_names(m, number)
      for choice = 1, count do
        set(spec(core.state_at(m, number), names[choice]), number, choice)
      end
    end
  elseif type(spec) == "function" or type(spec) == "table" then
    states.each_entry(caller, m, spec, function(number, entry)
      if type(entry) ~= "table" then return set(entry, number) end
      for action, amount in pairs(entry) do
        set(amount, number, states.choice(caller, m, number, action))
      end
    end)
  elseif not core.reward_set(reward, m, spec) then
    fail("%s: a reward is a number, a table or a function, not %s", caller, describe(spec))
  end
  return reward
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

---@param spec RewardSpec
---@return string # for the title of a result
function rewards.title(spec)
  return type(spec) == "string" and spec or "reward"
end

return rewards
