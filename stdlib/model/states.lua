-- Translates states, actions and sets of states between the user's values and the core's numbers. In stdlib, `number`
-- is the number of a state and `choice` that of a choice within its state, both from 1. A name that the model lacks is
-- an error, with a suggestion if another is close.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local fail, describe = arguments.fail, arguments.describe

---@class Bits: userdata a set of the core
---@alias StateSet string|State[]|fun(s: State): any

local states = {}

-- The marks of a gridworld, by row and column.
states.maps = setmetatable({}, { __mode = "k" })

-- The discount that a model's file suggests.
states.discounts = setmetatable({}, { __mode = "k" })

-- What calls a user's function on the states of a model, where that is not pcall.
states.callers = setmetatable({}, { __mode = "k" })

---@param record table
---@return string
local function record_text(record)
  local parts = {}
  for i, name in ipairs(arguments.sorted_keys(record)) do
    parts[i] = (name == i and "" or tostring(name) .. "=") .. tostring(record[name])
  end
  return "(" .. table.concat(parts, ", ") .. ")"
end

core.state_metatable.__tostring = record_text

---@param a table
---@param b table
---@return boolean
function core.state_metatable.__eq(a, b)
  for name, value in pairs(a) do
    if b[name] ~= value then return false end
  end
  for name in pairs(b) do
    if a[name] == nil then return false end
  end
  return true
end

-- Models explored from `init`, where a listed number or record may simply not have been reached.
states.explored = setmetatable({}, { __mode = "k" })

-- Of a result of minimize: the original, and for each of its states the new one, from 0.
---@type table<Model, { from: Model, packed: string }>
states.mergings = setmetatable({}, { __mode = "k" })

---@param m Model
---@param state any
---@return string # what is wrong with its fields, if anything
local function shape_hint(m, state)
  local sample = core.state_at(m, 1)
  if type(state) == "table" and type(sample) == "table" then
    local fields = arguments.sorted_keys(sample)
    for _, name in ipairs(arguments.sorted_keys(state)) do
      if sample[name] == nil then
        return ("; the states have no field '%s'%s"):format(name, core.hint(tostring(name), fields))
      end
    end
    for _, name in ipairs(fields) do
      if state[name] == nil then return ("; it lacks the field '%s'"):format(name) end
    end
  elseif type(state) ~= type(sample) then
    return "; the states look like " .. core.state_text(m, 1)
  end
  return ""
end

---@param caller string
---@param m Model
---@param state any
---@return integer
function states.number(caller, m, state)
  local number = core.state_number(m, state)
  if number then return number end
  local hint = type(state) == "string" and core.state_hint(m, state) or ""
  local shown = type(state) == "table" and type(getmetatable(state)) ~= "string" and record_text(state)
    or describe(state)
  return fail("%s: there is no state %s%s", caller, shown, hint ~= "" and hint or shape_hint(m, state))
end

-- Like states.number, but nil for what an explored model could have had as a state.
---@param caller string
---@param m Model
---@param state any
---@return integer?
function states.number_if_reached(caller, m, state)
  local number = core.state_number(m, state)
  if number or states.explored[m] and type(state) ~= "string" and shape_hint(m, state) == "" then return number end
  return states.number(caller, m, state)
end

---@param caller string
---@param m Model
---@param number integer
---@param action any may be nil where there is no other choice
---@return integer
function states.choice(caller, m, number, action)
  local names, count = core.action_names(m, number)
  if action == nil and count == 1 then return 1 end
  local shown = {}
  for choice = 1, count do
    if names[choice] == action then return choice end
    if names[choice] == nil and action == "-" then return choice end
    shown[#shown + 1] = names[choice] ~= nil and tostring(names[choice]) or count > 1 and "-" or nil
  end
  local hint = type(action) == "string" and core.hint(action, names) or ""
  if hint == "" then hint = #shown > 0 and "; it has " .. table.concat(shown, ", ") or "; it has none" end
  return fail("%s: state %s has no action %s%s", caller, core.state_text(m, number), describe(action), hint)
end

---@param caller string
---@param m Model
---@param action any
function states.require_action(caller, m, action)
  local alphabet = core.alphabet(m)
  for _, known in ipairs(alphabet) do
    if known == action then return end
  end
  fail("%s: the model has no action %s%s", caller, describe(action), core.hint(tostring(action), alphabet))
end

-- Calls the user's function on a state. If it raises a message, that gets the state's name; any other value stays.
---@param caller string
---@param m Model
---@param f function
---@param number integer
---@param ... any further arguments
---@return any
function states.ask(caller, m, f, number, ...)
  local ok, answer = (states.callers[m] or pcall)(f, core.state_at(m, number), ...)
  if ok then return answer end
  error(type(answer) == "string" and ("%s (in %s, at state %s)"):format(answer, caller, core.state_text(m, number))
    or answer, 0)
end

---@param caller string
---@param m Model
---@param list table
---@param bits Bits
local function add_listed(caller, m, list, bits)
  local is_record = core.state_number(m, list)
  if is_record and (#list == 0 or getmetatable(list) == core.state_metatable) then
    return core.set_add(bits, is_record)
  end
  for _, key in ipairs(arguments.sorted_keys(list)) do
    local state, is_member = list[key], true
    if math.type(key) ~= "integer" or type(state) == "boolean" then state, is_member = key, list[key] end
    if type(is_member) ~= "boolean" then
      if not core.has_plain_states(m) then states.number(caller, m, list) end
      fail("%s: a set is a list of states, but this table has %s = %s", caller, tostring(key), describe(is_member))
    end
    local number = states.number_if_reached(caller, m, state)
    if number and is_member then core.set_add(bits, number) end
  end
end

---@param caller string
---@param m Model
---@param expression string
---@return Bits
local function set_of_expression(caller, m, expression)
  if tonumber(expression) then states.number(caller, m, expression) end
  local ok, found = pcall(core.set_of_expression, m, expression)
  if ok then return found end
  local column, cause = found:match('":1:(%d+): (.*)')
  if not column then error(found, 0) end
  if expression:find("^[%w_]+$") then fail("%s: %s", caller, cause) end
  return fail('%s: at column %d of "%s": %s', caller, column, expression, cause)
end

---@param caller string
---@param m Model
---@param set StateSet
---@return Bits
function states.set(caller, m, set)
  local labelled = type(set) == "string" and core.set_of_label(m, set)
  if labelled then return labelled end
  if type(set) == "string" and not core.state_number(m, set) then return set_of_expression(caller, m, set) end
  local bits = core.set_new(m)
  if type(set) == "function" then
    for number = 1, core.size(m) do
      if states.ask(caller, m, set, number) then core.set_add(bits, number) end
    end
  elseif type(set) == "table" and type(getmetatable(set)) ~= "string" then
    add_listed(caller, m, set, bits)
  elseif type(set) == "string" or type(set) == "number" then
    core.set_add(bits, states.number(caller, m, set))
  else
    fail("%s: a set of states is a label, an expression of labels, a list or a function, not %s", caller, describe(set))
  end
  return bits
end

---@param caller string
---@param m Model
---@param set StateSet?
---@return Bits?
function states.optional_set(caller, m, set)
  return set ~= nil and states.set(caller, m, set) or nil
end

---@param caller string
---@param m Model
---@param set StateSet?
---@return integer[] # the states of the set in order, or all states if there is no set
function states.members(caller, m, set)
  return core.set_members(states.optional_set(caller, m, set) or core.set_new(m, true))
end

---@param caller string
---@param m Model
---@param weights table<State, any>|{ [1]: any, [2]: State }[]
---@return table<integer, Rational> # the positive probabilities, which sum to 1
function states.distribution(caller, m, weights)
  local shares, total = {}, core.rational(0)
  for key, entry in pairs(weights) do
    if type(entry) ~= "table" then entry = { entry, key } end
    local number, weight = states.number(caller, m, entry[2]), arguments.to_rational(entry[1])
    if not weight or weight < 0 then fail("%s: %s is not a probability", caller, describe(entry[1])) end
    if weight > 0 then shares[number], total = weight + (shares[number] or 0), total + weight end
  end
  if not arguments.is_nearly_one(total) then
    fail("%s: the probabilities sum to %.10g, not 1", caller, total:tonumber())
  end
  for number, share in pairs(shares) do
    shares[number] = share / total
  end
  return shares
end

---@param set StateSet
---@return string # for the title of a result
function states.set_title(set)
  if type(set) == "string" or type(set) == "number" then return tostring(set) end
  if type(set) ~= "table" or #set == 0 or #set > 3 then return "the given states" end
  local names = {}
  for i, state in ipairs(set) do
    names[i] = type(state) == "table" and record_text(state) or tostring(state)
  end
  return "{" .. table.concat(names, ", ") .. "}"
end

---@param m Model
---@param list any
---@param numbers integer[]
---@return boolean # whether it has just those states, in order
function states.is_list_of(m, list, numbers)
  local is_same = type(list) == "table" and #list == #numbers
  for i, number in ipairs(numbers) do
    is_same = is_same and core.state_number(m, list[i]) == number
  end
  return is_same
end

-- A list of states with the method `contains`, and any fields that `extras` computes on demand.
---@param m Model
---@param numbers integer[]
---@param extras? table<string, fun(members: table<integer, boolean>): any>
---@return State[]
function states.list(m, numbers, extras)
  local list, members = {}, nil
  for i, number in ipairs(numbers) do
    list[i] = core.state_at(m, number)
  end
  return setmetatable(list, {
    __index = function(_, key)
      if key ~= "contains" and not (extras and extras[key]) then return nil end
      if not members then
        members = {}
        for _, number in ipairs(numbers) do
          members[number] = true
        end
      end
      if key ~= "contains" then return extras[key](members) end
      return function(self, state)
        if state == nil and not rawequal(self, list) then fail("contains: call a method with a colon, not a dot") end
        return members[core.state_number(m, state) or 0] or false
      end
    end,
  })
end

-- A table from states to values. Records are compared by value, so for them it is a view that supports pairs.
---@param m Model
---@param value_at fun(number: integer): any
---@return table<State, any>
function states.map(m, value_at)
  local map = {}
  if core.has_plain_states(m) then
    for number = 1, core.size(m) do
      map[core.state_at(m, number)] = value_at(number)
    end
    return map
  end
  return setmetatable(map, {
    __index = function(_, state)
      local number = core.state_number(m, state)
      if number then return value_at(number) end
    end,
    __pairs = function()
      local number = 0
      return function()
        while number < core.size(m) do
          number = number + 1
          local value = value_at(number)
          if value ~= nil then return core.state_at(m, number), value end
        end
      end
    end,
  })
end

-- Calls `visit` with each state's number and what a table or a function gives for it, unless that is nil.
---@param caller string
---@param m Model
---@param mapping table|function
---@param visit fun(number: integer, value: any)
function states.each_entry(caller, m, mapping, visit)
  if type(mapping) == "function" then
    for number = 1, core.size(m) do
      local value = states.ask(caller, m, mapping, number)
      if value ~= nil then visit(number, value) end
    end
  elseif type(mapping) == "table" and type(getmetatable(mapping)) ~= "string" then
    for state, value in pairs(mapping) do
      local number = states.number_if_reached(caller, m, state)
      if number then visit(number, value) end
    end
  else
    fail("%s: expected a table or a function of the state, not %s", caller, describe(mapping))
  end
end

return states
