-- The fields and methods of a model, and how it prints. Importing this file installs them in the metatable of all
-- models. A model cannot be changed, so each field is computed from the core when it is asked for.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local arrays = import "model.arrays"
local kinds = import "util.kinds"
local observations = import "model.observations"
local states = import "model.states"
local text = import "util.text"

local methods = { arrays = arrays.of_model }

local MOST_REWARD_COLUMNS = 3

---@param m Model
---@param outcomes { [1]: Rational, [2]: integer }[]
---@return { [1]: Rational, [2]: State }[]
local function with_states(m, outcomes)
  for _, outcome in ipairs(outcomes) do
    outcome[2] = core.state_at(m, outcome[2])
  end
  return outcomes
end

---@param method string
---@param m any
---@param state any
---@return integer
local function number_in(method, m, state)
  return states.number(method, arguments.model(("m:%s, with a colon"):format(method), m), state)
end

---@param m Model
---@param set? StateSet
---@return State[]
function methods.states(m, set)
  arguments.model("m:states, with a colon", m)
  return states.list(m, states.members("states", m, set))
end

---@param m Model
---@param state State
---@return any[]
function methods.actions(m, state)
  local number = number_in("actions", m, state)
  local names, count = core.action_names(m, number)
  for choice = 1, count > 1 and count or 0 do
    if names[choice] == nil then names[choice] = "-" end
  end
  return names
end

---@param m Model
---@param state State
---@param action? any
---@return { [1]: Rational, [2]: State }[]
function methods.successors(m, state, action)
  local number = number_in("successors", m, state)
  return with_states(m, core.successors(m, number, states.choice("successors", m, number, action)))
end

---@param m Model
---@param name string
---@param state State
---@param action? any
---@return Rational
function methods.reward(m, name, state, action)
  local number = number_in("reward", m, state)
  if action ~= nil then return core.reward_at(m, tostring(name), number, states.choice("reward", m, number, action)) end
  local amount = core.reward_at(m, tostring(name), number, 1)
  for choice = 2, select(2, core.action_names(m, number)) do
    if core.reward_at(m, tostring(name), number, choice) ~= amount then
      arguments.fail("reward: in state %s it depends on the action, so give one", core.state_text(m, number))
    end
  end
  return amount
end

---@param m Model
---@param state State
---@return integer?
function methods.priority(m, state)
  local number = number_in("priority", m, state)
  return (core.state_marks(m, number))
end

---@param m Model
---@param state State
---@param action? any the one that led there, if the observation depends on it
---@return any # with noisy observations, a table from them to their probabilities
function methods.observation(m, state, action)
  local number, is_noisy, by_action = number_in("observation", m, state), observations.are_noisy(m)
  if not is_noisy then return (select(2, core.state_marks(m, number))) end
  if type(state) == "table" and core.has_plain_states(m) then return state.observation end
  if by_action and action == nil then arguments.fail("observation: it depends on the action, so give one") end
  if action ~= nil then states.require_action("observation", m, action) end
  local chances = {}
  for _, emission in ipairs(core.emissions(m, number, action)) do
    chances[emission[2]] = emission[1]
  end
  return chances
end

---@param m Model
---@param state State of the model that `m` was minimised from
---@return State
function methods.merged_into(m, state)
  local merging = states.mergings[arguments.model("m:merged_into, with a colon", m)]
    or arguments.fail("merged_into: the model is not a result of minimize")
  local number = states.number("merged_into", merging.from, state)
  return core.state_at(m, string.unpack("=I4", merging.packed, 4 * number - 3) + 1)
end

---@param list any[]
---@return any[]
local function copy_of(list)
  return table.move(list, 1, #list, 1, {})
end

---@param m Model
---@param key any
---@return any
function core.model_metatable.__index(m, key)
  if key == "size" then return core.size(m) end
  if key == "init" then
    local initial = with_states(m, core.initial(m))
    if #initial == 1 then return initial[1][2] end
    return initial
  end
  if key == "opponent" then
    return methods.states(m, function(state) return select(3, core.state_marks(m, core.state_number(m, state))) end)
  end
  if key == "observations" then return kinds.of(m).has_observations and copy_of(observations.of(m).names) or nil end
  if key == "letters" then return kinds.of(m).reads_words and core.alphabet(m) or nil end
  if key == "players" then return kinds.of(m).has_players and core.player_names(m) or nil end
  if key == "discount" then return states.discounts[m] end
  return methods[key] or core.model_facts(m)[key]
end

function core.model_metatable.__newindex()
  arguments.fail("a model cannot be changed; build a new one")
end

---@param m Model
---@param outcomes { [1]: Rational, [2]: integer }[]
---@param name_of? fun(m: Model, outcome: any): string by default the outcomes are states
---@return string
local function distribution_text(m, outcomes, name_of)
  name_of = name_of or core.state_text
  if #outcomes == 1 then return name_of(m, outcomes[1][2]) end
  local parts = {}
  for i = 1, math.min(#outcomes, 50) do
    parts[i] = name_of(m, outcomes[i][2]) .. ": " .. text.fraction(outcomes[i][1])
  end
  return text.shorten(table.concat(parts, ", "), 80)
end

---@param m Model
---@param facts table
---@return string[]
local function summary_lines(m, facts)
  local kind, sizes = kinds.of(facts), { text.count(facts.size, "state") }
  if kind.has_choices then sizes[2] = text.count(facts.choices, "choice") end
  sizes[#sizes + 1] = text.count(facts.transitions, "transition")
  if kind.has_observations then sizes[#sizes + 1] = text.count(#observations.of(m).names, "observation") end
  local initial, is_set = core.initial(m)
  local lines = {
    facts.kind .. ": " .. table.concat(sizes, ", "),
    "init: " .. (is_set and text.count(#initial, "state") or distribution_text(m, initial)),
  }
  local labels = {}
  for i, name in ipairs(facts.labels) do
    labels[i] = ("%s (%s)"):format(name, text.grouped(core.set_count(core.set_of_label(m, name))))
  end
  if m.players and m.players[1] ~= "first" then lines[#lines + 1] = "players: " .. table.concat(m.players, ", ") end
  if #labels > 0 then lines[#lines + 1] = "labels: " .. table.concat(labels, ", ") end
  if #facts.rewards > 0 then lines[#lines + 1] = "rewards: " .. table.concat(facts.rewards, ", ") end
  return lines
end

---@param m Model
---@param kind Kind
---@param number integer
---@return string[] ...
local function state_rows(m, kind, number)
  local names, count = core.action_names(m, number)
  local priority, observation, is_opponent = core.state_marks(m, number)
  local marks = { is_opponent and "opponent" or nil }
  if observation ~= nil then marks[#marks + 1] = "looks " .. tostring(observation) end
  if priority then marks[#marks + 1] = "priority " .. priority end
  local name = core.state_text(m, number) .. (#marks > 0 and " [" .. table.concat(marks, ", ") .. "]" or "")
  local rows = {}
  for choice = 1, math.min(count, text.MOST_ROWS) do
    rows[choice] = { choice == 1 and name or "" }
    if kind.has_choices then table.insert(rows[choice], text.action(names[choice])) end
    for _, reward in ipairs { table.unpack(m.rewards, 1, MOST_REWARD_COLUMNS) } do
      table.insert(rows[choice], text.fraction(core.reward_at(m, reward, number, choice)))
    end
    table.insert(rows[choice], distribution_text(m, core.successors(m, number, choice)))
  end
  if count > #rows then rows[#rows + 1] = { "", "..." } end
  return table.unpack(rows)
end

---@param m Model with noisy observations
---@return string
local function sensor_text(m)
  local by_action = select(2, observations.are_noisy(m))
  local header = by_action and { "state", "after", "looks" } or { "state", "looks" }
  return text.listing(header, m.size, function(number)
    local rows = {}
    for i, own in ipairs(observations.noisy_rows(m, number)) do
      local row = { i == 1 and core.state_text(m, number) or "", by_action and text.action(own.action) or nil }
      row[#row + 1] = distribution_text(m, own.emissions, function(_, name) return tostring(name) end)
      rows[i] = i <= text.MOST_ROWS and row or nil
    end
    return table.unpack(rows)
  end, "state", "see m:observation(state, action)")
end

---@param m Model
---@return string
function core.model_metatable.__tostring(m)
  local facts = core.model_facts(m)
  local kind, lines = kinds.of(facts), summary_lines(m, facts)
  local header = kind.has_choices and { "state", kind.action_noun, "next" } or { "state", "next" }
  for i = 1, math.min(#facts.rewards, MOST_REWARD_COLUMNS) do
    table.insert(header, #header, facts.rewards[i])
  end
  if facts.size <= 100 then
    lines[#lines + 1] = text.listing(header, facts.size, function(number) return state_rows(m, kind, number) end,
      "state", "see m:states() and m:successors(state, action)")
    lines[#lines + 1] = observations.are_noisy(m) and sensor_text(m) or nil
  end
  return table.concat(lines, "\n")
end

return methods
