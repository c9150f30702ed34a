-- PRISM models, and check.
local import = ...
local core = import "core"
local arguments = import "arguments"
local results = import "results"
local states = import "states"
local text = import "text"
local fail, describe = arguments.fail, arguments.describe

---@class Program: userdata a parsed file
---@alias Property { number: integer, name: string?, text: string, error: string? }

local prism = { public = {} }

local PROPERTY_EXTENSIONS = { props = true, prop = true, pctl = true, prctl = true, csl = true }

---@param path string
---@return boolean
function prism.is_property_file(path)
  return PROPERTY_EXTENSIONS[arguments.extension((arguments.without_compression(path)))] or false
end

---@param caller string
---@param program Program
---@param constants table<string, any>?
function prism.give_constants(caller, program, constants)
  for _, name in ipairs(arguments.sorted_keys(constants or {})) do
    local value = constants[name]
    local written = (type(value) == "string" or type(value) == "boolean") and value or arguments.to_rational(value)
    if value == false then written = "false" end
    if type(name) ~= "string" or not written then
      fail("%s: const maps names to numbers or Booleans, but it has %s = %s", caller, tostring(name), describe(value))
    end
    core.give_constant(program, name, tostring(written))
  end
end

---@param path string
---@param source string
---@param constants? table<string, any>
---@return Model
function prism.read(path, source, constants)
  local program = core.parse("model", path, source)
  prism.give_constants("load_model", program, constants)
  local m = core.build_program(program)
  states.explored[m] = true
  return m
end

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

---@param facts table of a verdict
---@return Quantity answer
---@return string headline
function prism.answer(facts)
  local low = typed(facts.answer, facts.type)
  if not facts.highest then return low, text.answer(low) end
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
  local answer, headline = prism.answer(facts)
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
    value_at = m.kind ~= "pomdp" and value_at or nil,
    is_uniform = facts.is_uniform,
    parts = facts.parts,
    main = facts.main,
    notes = facts.refinements > 0 and { note } or nil,
  }
  result.property, result.name = property.text, property.name
  return result
end

---@param m Model
---@param properties string the text of a property, or the path of a property file
---@param given? table
---@return Result|Result[] # for a file or several properties, a list that is also indexed by their names
function prism.public.check(m, properties, given)
  arguments.model("check", m, arguments.CONTROLLED)
  if type(properties) ~= "string" then
    fail("check: expected a property or a property file, not %s", describe(properties))
  end
  local options = arguments.options("check", given, arguments.NUMERIC_OPTIONS,
    { const = arguments.table, automaton_limit = arguments.automaton_limit })
  local is_file = prism.is_property_file(properties) and not properties:find("\n")
  if is_file then arguments.path("check", properties) end
  local program = core.parse("properties", is_file and properties or "property", is_file
    and core.read_text(properties) or properties)
  prism.give_constants("check", program, options.const)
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

return prism
