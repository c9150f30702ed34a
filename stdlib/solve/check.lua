-- The function `check`, which answers properties in PRISM's language. The core's checker (src/check) evaluates a
-- property, and this file turns its verdict into a result: a typed answer, a range over several initial states, or a
-- witness path. `alea check` prints its answers through the same functions.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local prism_program = import "util.prism_program"
local results = import "solve.result"
local text = import "util.text"
local verification = import "solve.verification"
local fail, describe = arguments.fail, arguments.describe

---@alias Property { number: integer, name: string?, text: string, error: string? }

local checker = { public = {} }

local LONGEST_PATH = 50

---@param quantity Quantity
---@param prism_type string
---@return Quantity # with Booleans and integers as such
local function typed(quantity, prism_type)
  if prism_type == "bool" then
    local holds = quantity.lower == 1
    local exact
    if quantity.exact ~= nil then exact = holds end
    return { value = holds, lower = holds, upper = holds, exact = exact }
  end
  if prism_type == "int" and quantity.lower == quantity.upper then
    quantity.value = math.tointeger(quantity.value) or quantity.value
  end
  return quantity
end

---@class Path: State[] each state may follow the one before
---@field loop? integer the position that follows the last one, if the path must go on for ever

---@param m Model
---@param facts table of a verdict
---@return Path? # the witness of an E that holds, or the counterexample to an A that fails
function checker.path(m, facts)
  local path = facts.path and { loop = facts.path.loop }
  for i, number in ipairs(facts.path or {}) do
    path[i] = core.state_at(m, number)
  end
  return path
end

---@param m Model
---@param facts table of a verdict with a path
---@return string
local function path_text(m, facts)
  local path, names = facts.path, {}
  for i = 1, math.min(#path, LONGEST_PATH) do
    names[i] = (i == path.loop and "then for ever: " or "") .. text.one_line(core.state_text(m, path[i]))
  end
  names[#names + 1] = #path > LONGEST_PATH and ("... (%s in all)"):format(text.count(#path, "state")) or nil
  return (facts.answer.lower == 1 and "witness: " or "counterexample: ")
    .. table.concat(names, " -> "):gsub(" %-> then for ever", ", then for ever"):gsub("^then ", "")
end

---@param m Model
---@param facts table of a verdict
---@return Quantity answer
---@return string headline
---@return string? details
function checker.answer(m, facts)
  local low = typed(facts.answer, facts.type)
  local details = results.take_controllers_value(m, facts.parts[facts.main or 1], low) and results.GAP_NOTE
    or facts.path and path_text(m, facts) or nil
  if not facts.highest then return low, text.answer(low), details end
  local high = typed(facts.highest, facts.type)
  local range = { value = { low.value, high.value }, lower = low.lower, upper = high.upper }
  range.exact = low.exact and high.exact and { low.exact, high.exact }
  return range, ("from %s to %s"):format(text.answer(low), text.answer(high))
end

-- A threshold is settled for the initial state at first, and for the others when someone looks at an open one.
---@param m Model
---@param program Program
---@param property Property
---@param options table
---@return Result
local function check_property(m, program, property, options)
  local verdict = core.check_property(m, program, property.number, options)
  local facts = core.verdict_facts(verdict, options.exact)
  local answer, headline, details = checker.answer(m, facts)
  io.write(facts.printed)

  ---@param number integer
  ---@return Quantity
  local function value_at(number)
    local own = core.verdict_value(verdict, m, number, options.exact)
    if facts.type ~= "double" and own.lower ~= own.upper and own.exact == nil then
      verdict = core.check_property(m, program, property.number, options, true)
      own = core.verdict_value(verdict, m, number, options.exact)
    end
    return typed(own, facts.type)
  end

  local note = "The first bounds left the answer open, so the steps above are those of a second, more precise, attempt."
  if facts.refinements > 1 then note = "Bounds left the answer open, so the steps above were done in fractions." end
  local result = results.new {
    model = m,
    title = property.name and ('"%s": %s'):format(property.name, property.text) or property.text,
    answer = answer,
    headline = headline,
    details = details,
    precision = options.precision,
    fair = facts.main and core.result_facts(facts.parts[facts.main]).is_fair and core.set_new(m, true) or nil,
    again = function(induced, exact)
      return core.replay_property(m, program, property.number,
        { exact = exact, precision = 1e-10, automaton_limit = options.automaton_limit, fair = options.fair }, induced)
    end,
    value_at = not kinds.of(m).has_observations and value_at or nil,
    is_uniform = facts.is_uniform,
    parts = facts.parts,
    main = facts.main,
    notes = facts.refinements > 0 and { note } or nil,
  }
  result.property, result.name, result.path = property.text, property.name, checker.path(m, facts)
  return verification.seal(result, { "name", "path" })
end

---@param m Model
---@param properties string the text of a property, or the path of a property file
---@param given? table
---@return Result|Result[] # for a file or several properties, a list that is also indexed by their names
function checker.public.check(m, properties, given)
  arguments.model("check", m, kinds.CONTROLLED)
  if type(properties) ~= "string" then
    fail("check: expected a property or a property file, not %s", describe(properties))
  end
  local options = arguments.options("check", given, arguments.NUMERIC_OPTIONS,
    { const = arguments.table, automaton_limit = arguments.automaton_limit, fair = arguments.boolean })
  local is_file = prism_program.is_property_file(properties) and not properties:find("\n")
  if is_file then arguments.path("check", properties) end
  local program = core.parse("properties", is_file and properties or "property", is_file
    and core.read_text(properties) or properties)
  prism_program.give_constants("check", program, options.const)
  local listed, checked = core.list_properties(program), {}
  if #listed == 0 then fail("check: there is no property in %s", describe(properties)) end
  for _, property in ipairs(listed) do
    if property.error then core.fail(property.error) end
  end
  for i, property in ipairs(listed) do
    checked[i] = check_property(m, program, property, options)
    if property.name then checked[property.name] = checked[i] end
  end
  return (is_file or #listed > 1) and checked or checked[1]
end

return checker
