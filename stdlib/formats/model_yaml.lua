-- Reads and writes Alea's own YAML format for models, which has the shape of the constructors' tables. A few more keys
-- hold what those cannot say, such as records as states or named players. Numbers are written as fractions, so nothing
-- is rounded. Version 2 adds the key `sensor`, for noisy observations; a model without them is written as version 1.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local constructors = import("model.constructors").public
local kinds = import "util.kinds"
local model_lists = import "formats.model_lists"
local observations = import "model.observations"
local states = import "model.states"
local text = import "util.text"
local yaml = import "util.yaml"
local fail = arguments.fail

local model_yaml = {}

local FORMAT, VERSION, NO_ACTION = "alea model", 2, "-"
local KINDS = { "chain", "mdp", "game", "pomdp", "pautomaton" }
local ONE = core.rational(1)

-- What the constructors cannot say is put in afterwards.
---@param m Model
---@param more { records: table?, init_is_set: boolean?, action_rewards: table?, no_action: string? }
---@param kind string
---@return Model
local function completed(m, more, kind)
  local lists, is_needed = model_lists.of_model(m), next(more) ~= nil or kind ~= m.kind
  local no_action = more.no_action or NO_ACTION
  for number, choices in ipairs(lists.choices) do
    local state, names = lists.states[number], core.action_names(m, number)
    for name, amounts in pairs(more.action_rewards or {}) do
      if not lists.state_rewards[name] then fail("action_rewards: there is no reward '%s'", name) end
      for action, amount in pairs(amounts[state] or {}) do
        choices[states.choice("action_rewards", m, number, action)].rewards[name] = core.rational(amount)
      end
    end
    for i, choice in ipairs(choices) do
      is_needed = is_needed or choice.action ~= names[i] or choice.action == no_action
      if choice.action == no_action then choice.action = nil end
    end
    lists.states[number] = more.records and (more.records[state] or fail("records: state %s has none", state))
      or state
  end
  lists.is_set, lists.kind = more.init_is_set, kind
  return is_needed and model_lists.to_model(lists) or m
end

---@param m Model
---@param players any should be a list of { name, states }
---@return string[] names
---@return integer[] owners by state
local function read_players(m, players)
  local names, owners, is_taken = {}, {}, {}
  if type(players) ~= "table" or #players == 0 then fail("players must be a list of {name: ..., states: ...}") end
  for i, given in ipairs(players) do
    local player = arguments.options("players", given, { name = arguments.anything, states = arguments.anything })
    if not text.is_identifier(player.name) or is_taken[player.name] then
      fail("players: player %d needs a name of its own, of letters, digits and _", i)
    end
    names[i], is_taken[player.name] = player.name, true
    for _, number in ipairs(core.set_members(states.set("players", m, player.states or {}))) do
      if owners[number] then fail("players: two players own state %s", core.state_text(m, number)) end
      owners[number] = i
    end
  end
  for number = 1, m.size do
    if not owners[number] then fail("players: no player owns state %s", core.state_text(m, number)) end
  end
  return names, owners
end

---@param m Model
---@param plain Model the same, with the names that the file has for its states
---@param given any
local function read_sensor(m, plain, given)
  local sensor = arguments.options("sensor", given,
    { observations = arguments.table, states = arguments.table, after = arguments.table })
  if (sensor.states == nil) == (sensor.after == nil) then fail("sensor: give either states or after") end
  for _, name in ipairs(sensor.observations or {}) do
    if type(name) == "table" then fail("sensor: an observation is a name or a number") end
  end
  if sensor.states then
    return observations.define_by_state(m, function(number) return sensor.states[core.state_at(plain, number)] end,
      sensor.observations)
  end
  observations.define_by_action(m, function(action, number)
    if type(sensor.after[action]) == "table" then return sensor.after[action][core.state_at(plain, number)] end
  end, sensor.observations)
end

---@param spec table
---@return Model
local function build(spec)
  local more = arguments.options("the model", { records = spec.records, init_is_set = spec.init_is_set,
    action_rewards = spec.action_rewards, no_action = spec.no_action }, { records = arguments.table,
    init_is_set = arguments.boolean, action_rewards = arguments.table, no_action = arguments.anything })
  local kind = arguments.one_of(KINDS)(spec.kind) or fail("kind must be one of %s", table.concat(KINDS, ", "))
  local discount = spec.discount and core.rational(spec.discount)
  spec.kind, spec.discount = nil, nil
  for field in pairs(more) do
    spec[field] = nil
  end
  local players = spec.players
  if players ~= nil then
    if kind ~= "game" or spec.opponent ~= nil then fail("players is for a game, in the place of opponent") end
    spec.players, spec.opponent = nil, {}
  end
  local sensor = kind == "pomdp" and spec.sensor
  if sensor then spec.sensor = nil end
  local plain = constructors[sensor and "mdp" or kind](spec)
  local m = completed(plain, more, kind)
  if sensor then read_sensor(m, plain, sensor) end
  if players ~= nil then core.define_players(m, read_players(plain, players)) end
  states.discounts[m] = discount
  return m
end

---@param path string
---@param source string
---@return Model
function model_yaml.read(path, source)
  return yaml.about(path, build, yaml.read(path, source, FORMAT, VERSION))
end

---@param outcomes table
---@param names any[] of the states
---@return string
local function distribution(outcomes, names)
  if #outcomes == 1 and outcomes[1][1] == ONE then return yaml.flow(names[outcomes[1][2]]) end
  local parts = {}
  for i, outcome in ipairs(outcomes) do
    parts[i] = ("%s %s"):format(yaml.key(names[outcome[2]]), outcome[1])
  end
  return "{" .. table.concat(parts, ", ") .. "}"
end

---@param numbers integer[]
---@param names any[]
---@return string
local function set_text(numbers, names)
  local parts = {}
  for i, number in ipairs(numbers) do
    parts[i] = yaml.flow(names[number])
  end
  return "[" .. table.concat(parts, ", ") .. "]"
end

---@param lines string[]
---@param indent string
---@param key string
---@param names any[]
---@param entry fun(number: integer): string?
local function add_section(lines, indent, key, names, entry)
  local first = #lines + 1
  lines[first] = yaml.key(key, indent)
  for number, name in ipairs(names) do
    local written = entry(number)
    lines[#lines + 1] = written and yaml.key(name, indent .. "  ") .. " " .. written
  end
  if #lines == first then lines[first] = lines[first] .. " {}" end
end

---@param m Model
---@return string # for a choice without an action: the first of -, --, and so on that is no action's
local function free_name(m)
  local name, is_taken = NO_ACTION, {}
  for _, action in ipairs(core.alphabet(m)) do
    is_taken[action] = true
  end
  while is_taken[name] do
    name = name .. NO_ACTION
  end
  return name
end

---@param m Model
---@param number integer
---@param no_action string
---@param entry fun(choice: integer): any
---@return string? # a map by action, unless it is empty
local function by_action(m, number, no_action, entry)
  local parts, names, count = {}, core.action_names(m, number)
  for choice = 1, count do
    local name = names[choice] == nil and no_action or names[choice]
    parts[#parts + 1] = entry(choice) and ("%s %s"):format(yaml.key(name), entry(choice)) or nil
  end
  return parts[1] and "{" .. table.concat(parts, ", ") .. "}"
end

-- A state has an amount, or amounts by action; where it has both, the latter go under `action_rewards`.
---@param m Model
---@param lists ModelLists
---@param names any[]
---@param no_action string
---@param lines string[]
local function add_rewards(m, lists, names, no_action, lines)
  local apart = { "action_rewards:" }
  lines[#lines + 1] = lists.rewards[1] and "rewards:"
  for _, name in ipairs(lists.rewards) do
    local amounts, has_both = lists.state_rewards[name], false

    ---@param number integer
    ---@return string?
    local function of_actions(number)
      return by_action(m, number, no_action, function(i) return lists.choices[number][i].rewards[name] end)
    end

    add_section(lines, "  ", name, names, function(number)
      has_both = has_both or amounts[number] and of_actions(number)
      return amounts[number] and tostring(amounts[number]) or of_actions(number)
    end)
    if has_both then
      add_section(apart, "  ", name, names, function(number) return amounts[number] and of_actions(number) end)
    end
  end
  table.move(apart, 1, apart[2] and #apart or 0, #lines + 1, lines)
end

---@param m Model a game
---@param lists ModelLists
---@param names any[]
---@param lines string[]
local function add_players(m, lists, names, lines)
  if table.concat(m.players, " ") == "first opponent" then
    return table.insert(lines, "opponent: " .. set_text(lists.opponent, names))
  end
  lines[#lines + 1] = "players:"
  for player, name in ipairs(m.players) do
    local owned = {}
    for number = 1, m.size do
      owned[#owned + 1] = core.player_at(m, number) == player and number or nil
    end
    lines[#lines + 1] = ("  - {name: %s, states: %s}"):format(yaml.flow(name), set_text(owned, names))
  end
end

---@param m Model with noisy observations
---@param names any[]
---@param lines string[]
local function add_sensor(m, names, lines)
  local has_actions, seen = select(2, observations.are_noisy(m)), {}
  for _, name in ipairs(m.observations) do
    seen[name] = name
  end
  lines[#lines + 1] = "sensor:\n  observations: " .. set_text(m.observations, seen)
    .. (has_actions and "\n  after:" or "")
  for _, action in ipairs(has_actions and core.alphabet(m) or { "states" }) do
    add_section(lines, has_actions and "    " or "  ", action, names, function(number)
      local emissions = core.emissions(m, number, action)
      return emissions[1] and distribution(emissions, seen)
    end)
  end
end

---@param m Model
---@return string
function model_yaml.write(m)
  local lists, names, has_records = model_lists.of_model(m), {}, not core.has_plain_states(m)
  local kind = kinds.of(lists)
  for number, state in ipairs(lists.states) do
    names[number] = has_records and number or state
  end
  local lines = { "format: " .. FORMAT, "version: " .. (observations.are_noisy(m) and VERSION or 1), "kind: " .. m.kind,
    "init: "
    .. distribution(lists.init, names) }
  lines[#lines + 1] = lists.is_set and "init_is_set: true" or nil
  local no_action = free_name(m)
  lines[#lines + 1] = no_action ~= NO_ACTION and yaml.pair("no_action", no_action) or nil
  lines[#lines + 1] = m.discount and "discount: " .. m.discount
  if has_records then
    add_section(lines, "", "records", names, function(number) return yaml.flow(lists.states[number]) end)
  end
  add_section(lines, "", "states", names, function(number)
    local choices = lists.choices[number]
    if model_lists.is_absorbing(choices, number) then return "{}" end
    if not kind.has_choices then return distribution(choices[1], names) end
    return by_action(m, number, no_action, function(choice) return distribution(choices[choice], names) end)
  end)
  if kind.has_players then add_players(m, lists, names, lines) end
  lines[#lines + 1] = kind.reads_words and "accepting: accepting" or nil
  lines[#lines + 1] = next(lists.labels) and "labels:"
  for _, name in ipairs(arguments.sorted_keys(lists.labels)) do
    lines[#lines + 1] = yaml.key(name, "  ") .. " " .. set_text(lists.labels[name], names)
  end
  add_rewards(m, lists, names, no_action, lines)
  for _, field in ipairs { "priority", "observations" } do
    if lists[field] then
      add_section(lines, "", field, names, function(number) return yaml.flow(lists[field][number]) end)
    end
  end
  if observations.are_noisy(m) then add_sensor(m, names, lines) end
  return table.concat(lines, "\n") .. "\n"
end

return model_yaml
