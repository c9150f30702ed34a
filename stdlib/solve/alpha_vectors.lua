-- The alpha vectors of a solved POMDP, and what they say at any belief. The core (src/result/belief_query.h) is asked
-- when a vector or a belief is first looked at, since there may be thousands of long vectors.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local states = import "model.states"
local text = import "util.text"
local fail, describe = arguments.fail, arguments.describe

---@class AlphaVector
---@field action any
---@field values table<State, number> what the node is sure to achieve from each state that it speaks of
---@field next? table<any, integer> under a discount: by observation, the number of the vector that follows
---@field in_use boolean whether the strategy can come to it from the start

---@class VectorSet
---@field model Model
---@field part userdata the core's result
---@field handle userdata
---@field count integer
---@field in_use integer the first ones are

local alpha_vectors = {}

local MOST_COLUMNS = 6
local known = setmetatable({}, { __mode = "k" })

---@param solved Solved
---@return VectorSet? # nil unless it is about a POMDP, without a horizon
function alpha_vectors.of(solved)
  local part = solved.parts[solved.main]
  if part and not known[solved] then
    local handle, count, in_use = core.alpha_vectors(part)
    known[solved] = handle and { model = solved.model, part = part, handle = handle, count = count, in_use = in_use }
  end
  return known[solved]
end

---@param caller string
---@param solved Solved
---@return VectorSet
function alpha_vectors.required(caller, solved)
  return alpha_vectors.of(solved) or fail("%s: only the result of a pomdp without a horizon has alpha vectors", caller)
end

---@param set VectorSet
---@param i integer
---@return table<State, number>
local function values_of(set, i)
  local entries = core.alpha_entries(set.handle, i)
  return states.map(set.model, function(number) return entries[number] end)
end

---@param set VectorSet
---@return string
local function list_text(set)
  local hidden, header = core.hidden_states(set.handle), { "", "action" }
  for column = 1, math.min(#hidden, MOST_COLUMNS) do
    header[column + 2] = core.state_text(set.model, hidden[column])
  end
  header[#header + 1] = #hidden > MOST_COLUMNS and "..." or nil
  return ("%s, %s in use\n"):format(text.count(set.count, "alpha vector"), text.grouped(set.in_use))
    .. text.listing(header, set.count, function(i)
      local row, entries = { tostring(i), text.action((core.alpha_node(set.handle, i))) },
        core.alpha_entries(set.handle, i)
      for column = 3, #header do
        local entry = column - 2 <= MOST_COLUMNS and entries[hidden[column - 2]]
        row[column] = entry and ("%.6g"):format(entry) or ""
      end
      return row
    end, "vector", "see r.alpha_vectors[i]")
end

---@param set VectorSet
---@return AlphaVector[]
function alpha_vectors.list(set)
  local list, numbers = {}, {}
  local Vector = {
    __index = function(vector, key)
      if key == "values" then return rawset(vector, key, values_of(set, numbers[vector]))[key] end
    end,
  }
  for i = 1, set.count do
    local action, following = core.alpha_node(set.handle, i)
    list[i] = setmetatable({ action = action, next = following, in_use = i <= set.in_use }, Vector)
    numbers[list[i]] = i
  end
  return setmetatable(list, { __tostring = function() return list_text(set) end })
end

---@param given any
---@param own table?
---@return boolean
local function has_the_entries(given, own)
  if type(given) ~= "table" or not own then return given == own end
  for _, pair in ipairs { { given, own }, { own, given } } do
    for key, value in pairs(pair[1]) do
      if pair[2][key] ~= value then return false end
    end
  end
  return true
end

---@param set VectorSet?
---@param list any
---@return boolean # whether it still says what is proved
function alpha_vectors.is_unchanged(set, list)
  if not set or type(list) ~= "table" or #list ~= set.count then return false end
  for i, own in ipairs(alpha_vectors.list(set)) do
    local given = list[i]
    if type(given) ~= "table" or given.action ~= own.action or given.in_use ~= own.in_use
      or not has_the_entries(given.next, own.next)
      or rawget(given, "values") ~= nil and not has_the_entries(given.values, own.values) then
      return false
    end
  end
  return true
end

---@param m Model
---@param value any
---@return boolean # whether it is meant as a belief, and not as a state or an observation
function alpha_vectors.is_belief(m, value)
  return getmetatable(value) == "alea.distribution" or arguments.is_table(value) and not core.state_number(m, value)
end

---@param caller string
---@param m Model
---@param given any a result of belief, or what that takes
---@return { [1]: number, [2]: integer }[]
local function shares_of(caller, m, given)
  local shares = {}
  if getmetatable(given) ~= "alea.distribution" then
    if not arguments.is_table(given) then fail("%s: expected a belief, not %s", caller, describe(given)) end
    local exact = states.distribution(caller, m, given)
    for i, number in ipairs(arguments.sorted_keys(exact)) do
      shares[i] = { exact[number]:tonumber(), number }
    end
    return shares
  end
  for i, state in ipairs(given.support) do
    shares[i] = { given:at(state).value, states.number(caller, m, state) }
  end
  return shares
end

---@param set VectorSet
---@param shares { [1]: number, [2]: integer }[] probabilities of states
---@return Quantity # with the best `vector` and its `action`; `value` is what that vector is sure to achieve
function alpha_vectors.at_shares(set, shares)
  local lower, upper, vector = core.bounds_at_belief(set.handle, shares)
  return { value = core.result_facts(set.part).maximise and lower or upper, lower = lower, upper = upper,
    vector = vector, action = vector and core.alpha_node(set.handle, vector) }
end

---@param caller string
---@param solved Solved
---@param belief any
---@return Quantity
function alpha_vectors.at(caller, solved, belief)
  return alpha_vectors.at_shares(alpha_vectors.required(caller, solved), shares_of(caller, solved.model, belief))
end

return alpha_vectors
