-- Converts between a model and plain Lua lists, which the readers fill and the writers walk. States count from 1. On
-- the way to a model, a distribution that sums to nearly 1 is scaled to exactly 1, since files hold rounded decimals.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local text = import "util.text"
local fail, rational = arguments.fail, core.rational

---@class ListedChoice a list of { probability, state }
---@field action any nil if it has none; several choices of a state may have the same
---@field rewards table<string, Rational> those that are not 0

---@class ModelLists
---@field kind string
---@field states State[]
---@field choices ListedChoice[][] by state
---@field init table a list of { probability, state }
---@field is_set? boolean the initial states have no probabilities of their own
---@field labels table<string, integer[]>
---@field rewards string[]
---@field state_rewards table<string, table<integer, Rational>> by name and state
---@field priority? integer[]
---@field observations? any[]
---@field opponent? integer[]
---@field is_storms? boolean it comes from Storm's explicit files
---@field is_foreign? boolean it comes from explicit files that Alea did not write

local model_lists = {}

local ZERO, ONE = rational(0), rational(1)

-- A state's second choice with the action a is called a#2. Without an a#2, a#3 is an action of its own.
---@param names any[]
---@return table<string, any>? # the action behind each such name; nil in the usual case that there is no a#2
local function repeated_actions(names)
  local has_second = false
  for _, name in pairs(names) do
    has_second = has_second or type(name) == "string" and name:find("#2", -2, true)
  end
  if not has_second then return nil end
  local is_named, actions = {}, {}
  for _, name in pairs(names) do
    is_named[name] = true
  end
  for _, name in pairs(names) do
    local occurrence = 2
    while is_named[tostring(name) .. "#" .. occurrence] do
      actions[tostring(name) .. "#" .. occurrence], occurrence = name, occurrence + 1
    end
  end
  return actions
end

---@param m Model
---@return ModelLists
function model_lists.of_model(m)
  local kind = kinds.of(m)
  local lists = { kind = kind.name, states = {}, choices = {}, labels = {}, rewards = m.rewards, state_rewards = {} }
  lists.init, lists.is_set = core.initial(m)
  lists.priority = core.state_marks(m, 1) and {}
  lists.observations = kind.has_observations and not core.sensor_facts(m) and {} or nil
  lists.opponent = kind.has_players and {} or nil
  for _, name in ipairs(m.labels) do
    lists.labels[name] = core.set_members(core.set_of_label(m, name))
  end
  for _, name in ipairs(lists.rewards) do
    lists.state_rewards[name] = {}
  end
  for number = 1, m.size do
    local choices, names, count = {}, core.action_names(m, number)
    local repeated = repeated_actions(names)
    for i = 1, count do
      choices[i] = core.successors(m, number, i)
      choices[i].action, choices[i].rewards = repeated and repeated[names[i]] or names[i], {}
      for _, name in ipairs(lists.rewards) do
        local total, of_state = core.reward_at(m, name, number, i, true)
        choices[i].rewards[name] = total ~= of_state and total - of_state or nil
        lists.state_rewards[name][number] = of_state ~= ZERO and of_state or nil
      end
    end
    local priority, observation, is_opponent = core.state_marks(m, number)
    lists.states[number], lists.choices[number] = core.state_at(m, number), choices
    if priority then lists.priority[number] = priority end
    if lists.observations then lists.observations[number] = observation end
    if is_opponent then table.insert(lists.opponent, number) end
  end
  return lists
end

---@param m Model
---@param numbers integer[]
---@return Bits
local function set_of(m, numbers)
  local bits = core.set_new(m)
  for _, number in ipairs(numbers) do
    core.set_add(bits, number)
  end
  return bits
end

---@param outcomes table gets probabilities that sum to 1
---@param state State
local function rescale(outcomes, state)
  local sum = ZERO
  for _, outcome in ipairs(outcomes) do
    sum = sum + outcome[1]
  end
  if not arguments.is_nearly_one(sum) then
    fail("state %s%s: the probabilities sum to %.10g, not 1", text.render(state):gsub("%s*\n%s*", " "),
      outcomes.action ~= nil and ", action " .. tostring(outcomes.action) or "", sum:tonumber())
  end
  for _, outcome in ipairs(sum ~= ONE and outcomes or {}) do
    outcome[1] = outcome[1] / sum
  end
end

---@param lists ModelLists
---@return Model
function model_lists.to_model(lists)
  for number, choices in ipairs(lists.choices) do
    for _, choice in ipairs(choices) do
      rescale(choice, lists.states[number])
    end
  end
  local m = core.assemble_model(lists.kind, lists.states, lists.choices, lists.init, lists.is_set)
  for _, name in ipairs(arguments.sorted_keys(lists.labels)) do
    core.define_label(m, name, set_of(m, lists.labels[name]))
  end
  for _, name in ipairs(lists.rewards) do
    local reward = core.reward_new()
    for number, choices in ipairs(lists.choices) do
      if lists.state_rewards[name][number] then
        core.reward_set(reward, m, lists.state_rewards[name][number], number)
      end
      for i, choice in ipairs(choices) do
        if choice.rewards[name] then core.reward_set(reward, m, choice.rewards[name], number, i) end
      end
    end
    core.define_reward(m, name, reward)
  end
  for number = 1, #lists.states do
    if lists.priority then core.define_priority(m, number, lists.priority[number]) end
    if lists.observations and not core.define_observation(m, number, lists.observations[number]) then
      fail("state %s has no observation", core.state_text(m, number))
    end
  end
  if lists.opponent then core.define_opponent(m, set_of(m, lists.opponent)) end
  if lists.observations then core.typical_states(m) end
  return m
end

---@param choices ListedChoice[]
---@param number integer their state
---@return boolean
function model_lists.is_absorbing(choices, number)
  return #choices == 1 and choices[1].action == nil and #choices[1] == 1 and choices[1][1][2] == number
end

return model_lists
