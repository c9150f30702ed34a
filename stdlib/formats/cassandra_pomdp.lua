-- Reads Cassandra's .pomdp files, in which a later entry overrides an earlier one and * stands for all. There an
-- observation is drawn after each step, while in Alea it is a function of the state. So a state becomes a pair of the
-- file's state and the last observation, unless each state has only one and the initial states share theirs. A reward
-- becomes its expectation over successors and observations, which keeps every expected value.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local constructors = import "model.constructors"
local name_mapping = import "formats.name_mapping"
local states = import "model.states"
local text = import "util.text"
local rational = core.rational

local cassandra = {}

local ZERO, ONE, ALL = rational(0), rational(1), 0
local FEW_OBSERVATIONS = 4
-- A count, * or `uniform` lets a short file ask for a huge model. The overhead of a row counts as ROW_ENTRIES entries.
local MOST_NAMES, MOST_ENTRIES, ROW_ENTRIES, MOST_TRANSITIONS = 10000000, 100000000, 8, 20000000
local KEYWORDS = {
  discount = true, values = true, states = true, actions = true, observations = true, start = true,
  T = true, O = true, R = true,
}

---@class PomdpReader
---@field path string
---@field tokens string[]
---@field lines integer[]
---@field at integer
---@field entries number that the statements so far stand for
---@field names table<string, any[]> by keyword
---@field T table<integer, table<integer, table<integer, Rational>>> by action, state and successor
---@field O table<integer, table<integer, table<integer, Rational>>> by action, successor and observation
---@field R table<string, table[]> by action and state, each with its order
local Reader = {}
Reader.__index = Reader

---@param format string
---@param ... any
function Reader:fail(format, ...)
  arguments.fail("%s:%d: %s", self.path, self.lines[math.min(self.at, #self.lines)] or 1, format:format(...))
end

---@param what string
function Reader:expected(what)
  local token = self.tokens[self.at]
  self:fail("expected %s, %s", what, token and ("not '%s'"):format(token:sub(1, 40)) or "but the file ends")
end

---@param token string
---@return boolean
function Reader:accept(token)
  if self.tokens[self.at] ~= token then return false end
  self.at = self.at + 1
  return true
end

---@return boolean
function Reader:at_statement()
  local token, after = self.tokens[self.at], self.tokens[self.at + 1]
  return not token or KEYWORDS[token] and (after == ":" or token == "start"
    and (after == "include" or after == "exclude"))
end

---@param is_probability boolean
---@return Rational
function Reader:number(is_probability)
  local token = self.tokens[self.at] or ""
  self.numbers[token] = self.numbers[token] or token:find("^[-+.%d]") and arguments.to_rational(token)
  local number = self.numbers[token]
  if not number or is_probability and (number < 0 or number > "1.00001") then
    self:expected((is_probability and "a probability" or "a number") .. (token:find("^%d+,%d")
      and " with a decimal point" or ""))
  end
  self.at = self.at + 1
  return number
end

---@param kind string
---@return any[]
function Reader:list(kind)
  return self.names[kind] or self:fail("the line `%s:` is missing, or comes too late", kind)
end

---@param kind string
---@return integer # from 1, or ALL
function Reader:index(kind)
  local names, token = self:list(kind), self.tokens[self.at] or ""
  local index = token == "*" and ALL or names.index[token] or token:find("^%d+$") and tonumber(token) < #names
    and tonumber(token) + 1
  if not index then self:expected(("one of the %s"):format(kind)) end
  self.at = self.at + 1
  return index
end

---@param kind string
function Reader:declare(kind)
  if self.names[kind] then self:fail("the %s are declared twice", kind) end
  local names, first = { index = {} }, self.tokens[self.at] or ""
  local count = tonumber(first:match("^%d+$") or first:match("^%d+[eE]%+?%d+$"))
  if count and count > MOST_NAMES then self:fail("there may be at most %s %s", text.grouped(MOST_NAMES), kind) end
  if count then self.at = self.at + 1 end
  -- Each pair of a state and an action will need a row of T and one of O.
  local others = self.names[({ states = "actions", actions = "states" })[kind]]
  if count and others then self:require_room(2 * count * #others * (1 + ROW_ENTRIES)) end
  for i = 1, count or 0 do
    names[i] = i - 1
  end
  while not count and not self:at_statement() do
    local name = self.tokens[self.at]
    if names.index[name] or name == ":" or name == "*" then self:expected("a new name") end
    if name:find(",") then self:expected("names without commas between them") end
    names[#names + 1], self.at = name, self.at + 1
    names.index[name] = #names
  end
  if #names == 0 then self:expected("a positive count, or names") end
  self.names[kind] = names
end

---@param kind string of the columns
---@param is_probability boolean
---@return table<integer, Rational>
function Reader:row(kind, is_probability)
  local row, count = {}, #self:list(kind)
  local share = is_probability and self:accept("uniform") and rational(1, count)
  for column = 1, count do
    local number = share or self:number(is_probability)
    row[column] = number ~= ZERO and number or nil
  end
  return row
end

---@param kind string
---@param index integer
---@return integer first
---@return integer last
function Reader:range(kind, index)
  return index == ALL and 1 or index, index == ALL and #self.names[kind] or index
end

---@param entries number
function Reader:require_room(entries)
  if entries > MOST_ENTRIES then
    self.at = self.at - 1
    self:fail("a file may stand for at most %s probabilities, and this one for more", text.grouped(MOST_ENTRIES))
  end
end

---@param which "T"|"O"
---@param action integer
---@param state integer
---@param width integer how many entries of a row change
---@param change fun(row: table<integer, Rational>): table<integer, Rational>
function Reader:change_rows(which, action, state, width, change)
  local first_action, last_action = self:range("actions", action)
  local first, last = self:range("states", state)
  self.entries = self.entries + (last_action - first_action + 1.0) * (last - first + 1) * (width + ROW_ENTRIES)
  self:require_room(self.entries)
  for a = first_action, last_action do
    local rows = self[which][a] or {}
    self[which][a] = rows
    for s = first, last do
      rows[s] = change(rows[s] or {})
    end
  end
end

---@param row table<integer, Rational>
---@return integer
local function width_of(row)
  local width = 0
  for _ in pairs(row) do
    width = width + 1
  end
  return width
end

---@param which "T"|"O"
---@param action integer
---@param state integer
---@param row table<integer, Rational>
function Reader:set_rows(which, action, state, row)
  self:change_rows(which, action, state, width_of(row), function() return arguments.copy(row) end)
end

---@param which "T"|"O"
function Reader:probabilities(which)
  local kind, action = which == "T" and "states" or "observations", self:index("actions")
  if not self:accept(":") then
    local is_identity = #self:list(kind) == #self:list("states") and self:accept("identity")
    local is_uniform = self.tokens[self.at] == "uniform"
    for state = is_uniform and ALL or 1, is_uniform and ALL or #self:list("states") do
      self:set_rows(which, action, state, is_identity and { [state] = ONE } or self:row(kind, true))
    end
    return
  end
  local state = self:index("states")
  if not self:accept(":") then
    local row = which == "T" and self:accept("reset") and self:start_row() or self:row(kind, true)
    return self:set_rows(which, action, state, row)
  end
  local column, number = self:index(kind), self:number(true)
  local first, last = self:range(kind, column)
  if column == ALL and number == ZERO then return self:set_rows(which, action, state, {}) end
  self:change_rows(which, action, state, last - first + 1, function(row)
    for c = first, last do
      row[c] = number ~= ZERO and number or nil
    end
    return row
  end)
end

function Reader:rewards()
  local action = self:index("actions")
  if not self:accept(":") then self:expected("':' and a state") end
  local key = action .. " " .. self:index("states")
  local entries = self.R[key] or {}
  self.R[key] = entries
  if not self:accept(":") then
    for successor = 1, #self.names.states do
      entries[#entries + 1] = { order = self.at, successor = successor, row = self:row("observations", false) }
    end
    return
  end
  local entry = { order = self.at, successor = self:index("states") }
  if self:accept(":") then
    entry.observation, entry.amount = self:index("observations"), self:number(false)
  else
    entry.row = self:row("observations", false)
  end
  entries[#entries + 1] = entry
end

---@param chosen table<integer, boolean>
---@param wanted boolean
---@return table<integer, Rational>
function Reader:uniform_over(chosen, wanted)
  local row, count = {}, 0
  for state = 1, #self:list("states") do
    if (chosen[state] or chosen[ALL] or false) == wanted then row[state], count = ONE, count + 1 end
  end
  for state in pairs(row) do
    row[state] = rational(1, count)
  end
  return row
end

---@return table<integer, Rational>
function Reader:start_row()
  return self.start or self:uniform_over({}, false)
end

function Reader:read_start()
  local includes, chosen = self:accept("include"), {}
  local is_list = includes or self:accept("exclude")
  if not self:accept(":") then self:expected("':'") end
  local first, token = self.at, self.tokens[self.at] or ""
  self.at = self.at + 1
  local is_one_state = self:at_statement() and token ~= "uniform" and (#self:list("states") > 1 or token ~= "1"
    and not token:find("%."))
  self.at = first
  if not (is_list or is_one_state or self:list("states").index[token]) then
    self.start = self:row("states", true)
    return
  end
  while not self:at_statement() do
    chosen[self:index("states")] = true
  end
  self.start = self:uniform_over(chosen, includes or not is_list)
end

function Reader:statement()
  if not self:at_statement() then
    self:expected("one of discount:, values:, states:, actions:, observations:, start:, T:, O: and R:")
  end
  local keyword = self.tokens[self.at]
  self.at = self.at + (keyword == "start" and 1 or 2)
  if keyword == "start" then
    self:read_start()
  elseif keyword == "discount" then
    self.discount = self:number(true)
  elseif keyword == "values" then
    self.values = self:accept("cost") and "cost" or self:accept("reward") and "reward"
      or self:expected("reward or cost")
  elseif keyword == "R" then
    self:rewards()
  elseif #keyword == 1 then
    self:probabilities(keyword)
  else
    self:declare(keyword)
  end
end

---@param row table<integer, Rational>?
---@param what string
---@return table<integer, Rational>
function Reader:normalised(row, what)
  local sum, scaled = ZERO, {}
  for _, number in pairs(row or {}) do
    sum = sum + number
  end
  if sum == ONE then return row end
  if not arguments.is_nearly_one(sum) then
    arguments.fail("%s: the probabilities of %s sum to %.10g, not 1", self.path, what, sum:tonumber())
  end
  for column, number in pairs(row) do
    scaled[column] = number / sum
  end
  return scaled
end

---@param action integer
---@param state integer
---@return Rational # the expectation over successors and observations
function Reader:reward(action, state)
  local entries, sum = {}, ZERO
  for _, key in ipairs { action .. " " .. state, action .. " " .. ALL, ALL .. " " .. state, ALL .. " " .. ALL } do
    table.move(self.R[key] or {}, 1, #(self.R[key] or {}), #entries + 1, entries)
  end
  table.sort(entries, function(a, b) return a.order > b.order end)
  for successor, probability in pairs(#entries > 0 and self.T[action][state] or {}) do
    for seen, observation_probability in pairs(self.O[action][successor]) do
      for _, entry in ipairs(entries) do
        if (entry.successor == ALL or entry.successor == successor) and (entry.row or entry.observation == ALL
          or entry.observation == seen) then
          sum = sum + probability * observation_probability * (entry.amount or entry.row[seen] or 0)
          break
        end
      end
    end
  end
  return sum
end

-- The states can keep their names if each has one observation, and the initial ones share theirs.
---@param start table<integer, Rational>
---@return integer[]? # by state, its observation
function Reader:fixed_observations(start)
  local fixed = {}
  for state in ipairs(self.names.states) do
    for action in ipairs(self.names.actions) do
      local seen, probability = next(self.O[action][state])
      if probability ~= ONE or seen ~= (fixed[state] or seen) then return nil end
      fixed[state] = seen
    end
  end
  for state in pairs(start) do
    if fixed[state] ~= fixed[next(start)] then return nil end
  end
  return fixed
end

-- Where observations go into the state, a state has a copy for each of its own, and every copy has all its rows.
---@return number # the transitions of the model, reachable or not
function Reader:transition_count()
  local count, widths, copies = 0.0, {}, {}
  for state in ipairs(self.names.states) do
    local seen = {}
    for action, rows in ipairs(self.O) do
      widths[action] = widths[action] or {}
      widths[action][state] = width_of(rows[state])
      for observation in pairs(rows[state]) do
        seen[observation] = true
      end
    end
    copies[state] = width_of(seen)
  end
  for action, rows in ipairs(self.T) do
    for state, row in ipairs(rows) do
      for successor in pairs(row) do
        count = count + copies[state] * widths[action][successor]
      end
    end
  end
  return count
end

---@return table # for the constructor
function Reader:specification()
  local names, start = self.names, self:normalised(self:start_row(), "the start")
  local fixed, index, labels, init, rewards = self:fixed_observations(start), {}, {}, {}, {}

  ---@param state integer
  ---@param seen integer
  ---@return State
  local function named(state, seen)
    return fixed and names.states[state] or { state = names.states[state], observation = names.observations[seen] }
  end

  -- The copies of a state share their row. With few copies, keeping it would cost more than it saves.
  local rows = {}

  ---@param state State
  ---@return table
  local function row_of(state)
    local row, number = {}, index[fixed and state or state.state]
    if rows[number] then return rows[number] end
    rows[number] = #names.observations > FEW_OBSERVATIONS and row or nil
    for action, name in ipairs(names.actions) do
      row[name] = {}
      for _, successor in ipairs(arguments.sorted_keys(self.T[action][number])) do
        for _, seen in ipairs(arguments.sorted_keys(self.O[action][successor])) do
          table.insert(row[name], { self.T[action][number][successor] * self.O[action][successor][seen],
            named(successor, seen) })
        end
      end
    end
    return row
  end

  for number, name in ipairs(names.states) do
    index[name], rewards[name] = number, {}
    for action, action_name in ipairs(names.actions) do
      rewards[name][action_name] = self:reward(action, number)
    end
    if start[number] then init[#init + 1] = { start[number], named(number, 1) } end
    if not fixed and type(name) == "string" then labels[name] = function(state) return state.state == name end end
  end
  local spec = { init = init, labels = labels, next = not fixed and row_of or nil, states = fixed and {} or nil }
  for _, name in ipairs(fixed and names.states or {}) do
    spec.states[name] = row_of(name)
  end
  spec.rewards = {
    [self.values or "reward"] = function(state, action) return rewards[fixed and state or state.state][action] end,
  }
  spec.observations = function(state) return fixed and names.observations[fixed[index[state]]] or state.observation end
  return spec
end

---@param path string
---@param source string
---@return Model
function cassandra.read(path, source)
  local reader = setmetatable({ path = path, tokens = {}, lines = {}, at = 1, names = {}, numbers = {}, T = {}, O = {},
    R = {}, entries = 0 }, Reader)
  local lines = name_mapping.lines(path, source)
  for line in lines.each do
    for token in line:gsub("#.*", ""):gsub(":", " : "):gmatch("%S+") do
      reader.tokens[#reader.tokens + 1], reader.lines[#reader.tokens + 1] = token, lines.number
    end
  end
  while reader.tokens[reader.at] do
    reader:statement()
  end
  reader:list("observations")
  for action, action_name in ipairs(reader:list("actions")) do
    for _, which in ipairs { "T", "O" } do
      local rows = reader[which][action] or {}
      for state, name in ipairs(reader:list("states")) do
        rows[state] = reader:normalised(rows[state], ("%s: %s : %s"):format(which, action_name, name))
      end
    end
  end
  local transitions = reader:transition_count()
  if transitions > MOST_TRANSITIONS then
    arguments.fail("%s: with the observations in its states, the model would have %.3g transitions; at most %s are "
      .. "supported", path, transitions, text.grouped(MOST_TRANSITIONS))
  end
  local m = constructors.public.pomdp(reader:specification())
  states.discounts[m] = reader.discount
  return m
end

return cassandra
