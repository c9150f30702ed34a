-- What verify() adds to the core's checks. The fields of a result are the user's to overwrite, so each is compared with
-- what the core's check is about. A strategy other than the solver's is accepted if it attains the value: the same
-- query is solved and checked on the model that the strategy induces.
--
-- `solved` is the private record of what was proved (solve/result.lua). Its parts are the core's results, such as one
-- for each operator of a property, and the main part is the one whose strategy the user sees. To seal an object is to
-- keep a private copy of its fields, and to replay a strategy is to solve the query on its induced model.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"

local verification = {}

verification.STRATEGY_FIELDS = { "strategy", "counter" }

-- These have checks of their own, which allow more than the value that they had.
local UNSEALED = { value = true, lower = true, upper = true, exact = true, strategy = true, counter = true }
local sealed = setmetatable({}, { __mode = "k" })

---@param value any
---@return boolean # whether it is a table whose fields are all that it shows
local function is_plain(value)
  return type(value) == "table" and getmetatable(value) ~= "alea.result" and not strategies.handle(value)
end

---@param value any
---@return any
local function snapshot(value)
  if not is_plain(value) then return value end
  local copy = {}
  for key, item in next, value do
    copy[key] = snapshot(item)
  end
  return copy
end

---@param value any
---@param copy any
---@return boolean
local function is_unchanged(value, copy)
  if not is_plain(value) or not is_plain(copy) then return value == copy or value ~= value and copy ~= copy end
  for key, item in next, copy do
    if not is_unchanged(rawget(value, key), item) then return false end
  end
  for key in next, value do
    if copy[key] == nil then return false end
  end
  return true
end

-- Remembers the fields as the solver has left them.
---@generic T: table
---@param object T
---@param absent? string[] fields that others of its kind have
---@return T
function verification.seal(object, absent)
  local fields = {}
  for _, key in ipairs(absent or {}) do
    fields[key] = {}
  end
  for key, value in next, object do
    fields[key] = not UNSEALED[key] and { snapshot(value) } or nil
  end
  sealed[object] = fields
  return object
end

---@param object table
---@return string? # what is wrong, if a field is not as it was sealed
function verification.changed_field(object)
  for _, key in ipairs(arguments.sorted_keys(sealed[object] or {})) do
    if not is_unchanged(rawget(object, key), sealed[object][key][1]) then
      return ("the field `%s` is not what is proved"):format(key)
    end
  end
end

---@param value any
---@param proved Quantity
---@return boolean
local function agrees(value, proved)
  if type(proved.value) == "table" then
    return type(value) == "table" and value[1] == proved.value[1] and value[2] == proved.value[2]
  end
  if type(proved.value) ~= "number" then return value == proved.value end
  return type(value) == "number" and proved.lower <= value and value <= proved.upper
end

---@param result Result
---@param solved Solved
---@return string?
local function fault_in_answer(result, solved)
  local proved = solved.answer
  if not agrees(result.value, proved) then
    return ("the value is %s, but what is proved is %s"):format(text.render(result.value), solved.headline
      or text.answer(proved))
  end
  local encloses = result.lower == proved.lower and result.upper == proved.upper
    or type(result.lower) == "number" and type(result.upper) == "number" and type(proved.lower) == "number"
      and result.lower <= proved.lower and proved.upper <= result.upper
  if not encloses then return ("nothing proves the bounds [%s, %s]"):format(result.lower, result.upper) end
  if result.exact ~= nil and text.render(result.exact) ~= text.render(proved.exact) then
    return ("nothing proves the exact value %s"):format(text.render(result.exact))
  end
end

---@param values any
---@param solved Solved
---@return string?
local function fault_in_values(values, solved)
  local m = solved.model
  if type(values) ~= "table" or not solved.value_at then return "the field `values` is not what is proved" end
  for state, value in next, values do
    local number = core.state_number(m, state)
    if not number or not agrees(value, solved.value_at(number)) then
      return number and ("in state %s the value is %s, but what is proved is %s"):format(core.state_text(m, number),
        value, text.answer(solved.value_at(number))) or "the field `values` has a state that the model lacks"
    end
  end
  for number = 1, m.size do
    if values[core.state_at(m, number)] == nil then
      return ("the field `values` lacks the state %s"):format(core.state_text(m, number))
    end
  end
end

---@param result Result
---@param solved Solved
---@param regions table<string, fun(solved: Solved): integer[]?> the lists of states that a result may have
---@return string? # what is wrong
function verification.fault_in_fields(result, solved, regions)
  for _, field in ipairs(arguments.sorted_keys(regions)) do
    local numbers = rawget(result, field) ~= nil and (regions[field](solved) or "none")
    if numbers == "none" or numbers and not states.is_list_of(solved.model, result[field], numbers) then
      return ("the field `%s` is not the region that is proved"):format(field)
    end
  end
  if rawget(result, "certificate") ~= nil and result.certificate ~= solved.own_certificate then
    return "the certificate is not this result's"
  end
  return fault_in_answer(result, solved) or verification.changed_field(result)
    or rawget(result, "values") ~= nil and fault_in_values(result.values, solved) or nil
end

---@param induced Model of core.unroll
---@param value any a query for the core, or a part of one
---@return any # the same, with its sets and rewards on that model
function verification.lift(induced, value)
  if type(value) ~= "table" then return core.lift(induced, value) end
  local lifted = {}
  for key, item in pairs(value) do
    lifted[key] = verification.lift(induced, item)
  end
  return lifted
end

---@param induced Model
---@param query table
---@param exact boolean
---@return table # for the core, on that model
function verification.again(induced, query, exact)
  local lifted = verification.lift(induced, query)
  lifted.exact, lifted.precision, lifted.method, lifted.timeout, lifted.fair = exact, 1e-10, nil, nil, nil
  return lifted
end

-- Almost every run ends up in a bottom SCC of the induced chain, and takes every choice that the strategy has there.
---@param m Model
---@param induced Model
---@param fair Bits
---@return string?
local function fault_in_fairness(m, induced, fair)
  for _, component in ipairs(core.mecs(induced)) do
    local taken = {}
    for _, number in ipairs(component) do
      local state, choice = core.origin_of(induced, number, m)
      taken[state] = taken[state] or {}
      taken[state][choice] = true
    end
    for state, choices in pairs(taken) do
      if core.set_has(fair, state) and #arguments.sorted_keys(choices) < select(2, core.action_names(m, state)) then
        return ("in state %s the strategy can circle for ever without being fair"):format(core.state_text(m, state))
      end
    end
  end
end

-- Solves the query on the induced model, in doubles first, and in fractions if those leave the comparison open.
---@param solved Solved
---@param handle userdata
---@param of_opponent boolean
---@return boolean
---@return string? reason
local function attains(solved, handle, of_opponent)
  local everywhere = solved.value_at ~= nil and not solved.is_uniform
  local induced = core.unroll(handle, everywhere)
  local unfair = solved.fair and fault_in_fairness(solved.model, induced, solved.fair)
  if unfair then return false, unfair end
  for _, exact in ipairs { false, true } do
    local ok, replayed = arguments.attempt(solved.again, induced, exact)
    if not ok and replayed:find("the condition has probability 0") then
      return false, "under the strategy the condition has probability 0"
    end
    if not ok then error(replayed, 0) end
    local holds, reason = core.result_verify_replay(solved.parts[solved.main], replayed, of_opponent, everywhere)
    if holds ~= nil then return holds, reason end
  end
  return false, "nothing shows that the strategy attains the value"
end

---@param m Model
---@param given userdata
---@param own userdata
---@return boolean # whether it has finite memory, and is the same player's in the same model
function verification.can_replay(m, given, own)
  local fits = core.strategy_belongs(given, m) and core.strategy_facts(given).memory < math.huge
  for number = 1, fits and kinds.of(m).has_players and m.size or 0 do
    fits = fits and core.strategy_controls(given, number) == core.strategy_controls(own, number)
  end
  return fits
end

---@param holder table
---@param field string
---@return userdata? handle
---@return string? fault
function verification.strategy_in(holder, field)
  local handle = strategies.handle(holder[field])
  if not handle then return nil, ("the field `%s` does not hold a strategy"):format(field) end
  if holder[field].memory == core.strategy_facts(handle).memory then return handle end
  return nil, ("the field `%s.memory` is not what is proved"):format(field)
end

-- The core checks the values and the given strategies together. If that fails with a strategy other than the solver's,
-- the values are checked with the solver's own, and the given one is replayed. A reduced result was solved on a product
-- with a finite memory; the core checks only its values, so its strategies are always replayed.
---@param result Result
---@param solved Solved
---@return boolean
---@return string? reason
local function check_main(result, solved)
  local part, own, given = solved.parts[solved.main], {}, {}
  for i, field in ipairs(verification.STRATEGY_FIELDS) do
    local fault
    own[i] = core.result_strategy(part, field == "counter")
    if own[i] then given[i], fault = verification.strategy_in(result, field) end
    if fault or not own[i] and result[field] ~= nil then
      return false, fault or ("the field `%s` is not what is proved"):format(field)
    end
  end
  local is_reduced = core.result_facts(part).is_reduced
  local holds, reason = core.result_verify(part, given[1], given[2])
  if holds ~= is_reduced and holds or not holds and is_reduced then return holds, reason end
  local replays = {}
  for i, handle in ipairs(given) do
    if is_reduced or not core.is_same_strategy(handle, own[i]) then
      if not solved.again or not verification.can_replay(solved.model, handle, own[i]) then
        return false, reason or "the strategy belongs to another model or player, or has unbounded memory"
      end
      replays[#replays + 1] = i
    end
  end
  if not holds and #replays > 0 then holds, reason = core.result_verify(part, own[1], own[2]) end
  for _, i in ipairs(replays) do
    if holds then holds, reason = attains(solved, given[i], i == 2) end
  end
  return holds, reason
end

---@param part userdata a result of the core
---@return boolean
---@return string? reason
function verification.check_part(part)
  return core.result_verify(part, core.result_strategy(part), (core.result_strategy(part, true)))
end

---@param result Result
---@param solved Solved
---@return boolean
---@return string? reason
function verification.check_parts(result, solved)
  for i, part in ipairs(solved.parts) do
    local holds, reason
    if i == solved.main then
      holds, reason = check_main(result, solved)
    else
      holds, reason = verification.check_part(part)
    end
    if not holds then return false, reason end
  end
  return true
end

return verification
