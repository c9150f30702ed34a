-- The observations of a POMDP: how a constructor defines them, and their names and numbers. The core's strategies are
-- asked about states, so each observation is represented by one state that has it. With noisy observations that is a
-- state of the model's view (src/model/sensor.h). The tables are made once for each model.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local states = import "model.states"
local fail, describe = arguments.fail, arguments.describe

local observations = { public = {} }

local known, views, unfoldings = setmetatable({}, { __mode = "k" }), setmetatable({}, { __mode = "k" }),
  setmetatable({}, { __mode = "k" })

-- Of a model from a .pomdp file: the names in the order by which other tools number them.
---@type table<Model, { states: any[], actions: any[], observations: any[] }>
observations.file_orders = setmetatable({}, { __mode = "k" })

---@type fun(m: Model): boolean, boolean whether they are noisy, and whether they depend on the action
observations.are_noisy = core.sensor_facts

---@param m Model
---@return Model # the one that a strategy for `m` is defined on
function observations.view(m)
  if not observations.are_noisy(m) then return m end
  views[m] = views[m] or core.sensor_view(m)
  return views[m]
end

---@param m Model
---@return Model # in which the observation is a function of the state
function observations.unfolded(m)
  if not observations.are_noisy(m) then return m end
  if not unfoldings[m] then
    unfoldings[m] = core.unfolded(m)
    states.explored[unfoldings[m]], states.discounts[unfoldings[m]] = true, states.discounts[m]
  end
  return unfoldings[m]
end

---@param m Model
---@param set Bits?
---@return Model unfolded
---@return Bits? # the same set there
function observations.unfolded_with(m, set)
  local unfolded = observations.unfolded(m)
  return unfolded, set and unfolded ~= m and core.lift_set(unfolded, set) or set
end

-- The states keep their names as labels.
---@param m Model
---@return Model
function observations.public.unfold_observations(m)
  local unfolded = observations.unfolded(arguments.model("unfold_observations", m, { "pomdp" }))
  for number = 1, unfolded ~= m and m.size or 0 do
    local name = core.state_at(m, number)
    if type(name) == "string" and not core.set_of_label(unfolded, name) then
      core.define_label(unfolded, name, core.lift_set(unfolded, states.set("unfold_observations", m, { name })))
    end
  end
  return unfolded
end

---@param m Model
---@param number integer
---@return { action: any, emissions: { [1]: Rational, [2]: any }[] }[] # none unless they are noisy
function observations.noisy_rows(m, number)
  local rows, is_noisy, by_action = {}, observations.are_noisy(m)
  if not by_action then return { is_noisy and { emissions = core.emissions(m, number) } or nil } end
  for _, action in ipairs(core.alphabet(m)) do
    local emissions = core.emissions(m, number, action)
    rows[#rows + 1] = emissions[1] and { action = action, emissions = emissions } or nil
  end
  return rows
end

---@param value any
---@return boolean
local function is_name(value)
  return type(value) == "string" or type(value) == "boolean" or type(value) == "number" and value == value
end

---@param place fun(): string
---@param given any an observation, a table from observations to probabilities, or a list of pairs
---@return { [1]: Rational, [2]: any }[]
local function distribution_of(place, given)
  if given == nil then fail("observations: %s has none", place()) end
  local weights, row, sum = {}, {}, core.rational(0)
  for key, entry in pairs(arguments.is_table(given) and given or { { 1, given } }) do
    if not arguments.is_table(entry) then entry = { entry, key } end
    local name, weight = entry[2], arguments.to_rational(entry[1])
    if not is_name(name) then
      fail("observations: %s has %s, which is not a name or a number", place(), describe(name))
    end
    if not weight or weight < 0 then
      fail("observations: %s: the probability of %s is %s, which is not a number from 0 to 1", place(), name,
        describe(entry[1]))
    end
    if weight > 0 then weights[name], sum = weight + (weights[name] or 0), sum + weight end
  end
  if not arguments.is_nearly_one(sum) then
    fail("observations: %s: the probabilities sum to %.10g, not 1", place(), sum:tonumber())
  end
  for i, name in ipairs(arguments.sorted_keys(weights)) do
    row[i] = { weights[name] / sum, name }
  end
  return row
end

---@param m Model
---@param of_state fun(number: integer): any
---@param order? any[] of the observations; by default that in which the states show them
function observations.define_by_state(m, of_state, order)
  local rows, is_noisy = {}, false
  for number = 1, core.size(m) do
    local given = of_state(number)
    rows[number] = is_name(given) and { { 1, given } }
      or distribution_of(function() return "state " .. core.state_text(m, number) end, given)
    is_noisy = is_noisy or #rows[number] > 1
  end
  if is_noisy then return core.define_sensor(m, order or {}, rows, false) end
  for number, row in ipairs(rows) do
    core.define_observation(m, number, row[1][2])
  end
  core.typical_states(m)
end

-- It asks only about the states that an action can lead to. An absorbing state goes with any action that has an answer,
-- and its own loop gets the first of those.
---@param m Model
---@param after fun(action: any, number: integer): any
---@param order? any[] of the observations; by default the natural one
function observations.define_by_action(m, after, order)
  local size, actions, ids, rows, names = core.size(m), core.alphabet(m), {}, {}, {}
  for id, action in ipairs(actions) do
    ids[action] = id
  end

  ---@param action any
  ---@param number integer
  ---@param is_optional? boolean
  ---@return table?
  local function row_after(action, number, is_optional)
    local index = ids[action] * size + number
    if rows[index] then return rows[index] end
    local given = after(action, number)
    if given == nil and is_optional then return nil end
    rows[index] = distribution_of(function() return ("state %s after %s"):format(core.state_text(m, number),
      action) end,
      given)
    for _, entry in ipairs(rows[index]) do
      names[entry[2]] = true
    end
    return rows[index]
  end

  for number = 1, size do
    local own = core.action_names(m, number)
    for choice, action in ipairs(own) do
      for _, step in ipairs(core.successors(m, number, choice)) do
        row_after(action, step[2])
      end
    end
    for id = own[1] == nil and #actions or 0, 1, -1 do
      rows[number] = row_after(actions[id], number, true) or rows[number]
    end
    if own[1] == nil and not rows[number] then fail("observations: state %s has none", core.state_text(m, number)) end
  end
  core.define_sensor(m, order or arguments.sorted_keys(names), rows, true)
end

---@param m Model
---@param given table|function as the constructor takes it
function observations.define(m, given)
  if type(given) == "function" and debug.getinfo(given, "u").nparams >= 2 then
    return observations.define_by_action(m, function(action, number)
      return states.ask("observations", m, function(state) return given(action, state) end, number)
    end)
  end
  local entries = {}
  states.each_entry("observations", m, given, function(number, entry) entries[number] = entry end)
  observations.define_by_state(m, function(number) return entries[number] end)
end

---@param m Model
---@return { names: any[], states: integer[], state_with: table<any, integer> } # by the observation's number
function observations.of(m)
  m = observations.view(m)
  if known[m] then return known[m] end
  local seen = { names = {}, states = core.typical_states(m), state_with = {} }
  for i, number in ipairs(seen.states) do
    seen.names[i] = select(2, core.state_marks(m, number))
    seen.state_with[seen.names[i]] = number
  end
  known[m] = seen
  return seen
end

---@param caller string
---@param m Model
---@param name any
---@return integer # a state of the view with that observation
function observations.state(caller, m, name)
  local seen = observations.of(m)
  if name ~= nil and seen.state_with[name] then return seen.state_with[name] end
  local spellings = {}
  for i, other in ipairs(seen.names) do
    spellings[i] = tostring(other)
  end
  return fail("%s: unknown observation %s%s", caller, describe(name),
    name ~= nil and core.state_number(m, name) and "; that is a state, which the controller does not see"
    or core.hint(tostring(name), spellings))
end

return observations
