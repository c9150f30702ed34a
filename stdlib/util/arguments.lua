-- Checks what users pass to public functions, and says what was wrong in their terms. A Reader checks one value, and
-- `options` applies a table of Readers to a table of options, so an unknown or ill-typed option is always an error. The
-- parameter `caller` is the name with which a message starts.
local import = ...
local core = import "core"
local kinds = import "util.kinds"

---@class Model: userdata
---@alias State string|number|boolean|table
---@alias Reader fun(value: any): any, string? the value to use, or nil and what was expected

local arguments = {}

---@param format string
---@param ... any
function arguments.fail(format, ...)
  core.fail(format:format(...))
end
local fail = arguments.fail

---@param t table
---@return any[] # in natural order
function arguments.sorted_keys(t)
  local keys = {}
  for key in pairs(t) do
    keys[#keys + 1] = key
  end
  table.sort(keys, core.before)
  return keys
end

---@param value any
---@return boolean # whether it is one of Alea's objects, most of which are tables to Lua
function arguments.is_object(value)
  local class = getmetatable(value)
  return type(class) == "string" and class:find("^alea%.") ~= nil
end

---@param value any
---@return boolean # whether it is a table of data
function arguments.is_table(value)
  return type(value) == "table" and not arguments.is_object(value)
end

---@param value any
---@return boolean # whether it is a table with the keys 1 to n and no others
function arguments.is_list(value)
  if not arguments.is_table(value) then return false end
  local count = 0
  for _ in pairs(value) do
    count = count + 1
    if value[count] == nil then return false end
  end
  return true
end

-- Looser than is_list: further fields may follow, such as the `n` of table.pack.
---@param value any
---@return boolean # false for a map or an object, which ipairs would take for empty
function arguments.has_list(value)
  return arguments.is_table(value) and (value[1] ~= nil or next(value) == nil or value.n == 0)
end

---@param value any
---@return string
function arguments.describe(value)
  local class = getmetatable(value)
  if arguments.is_object(value) and class ~= "alea.rational" then
    return (class:find("^alea%.[aeiou]") and "an " or "a ") .. class:sub(#"alea." + 1)
  end
  return core.describe(value)
end
local describe = arguments.describe

---@param caller string
---@param m any
---@param allowed? string[] the kinds that it may be
---@return Model
function arguments.model(caller, m, allowed)
  if getmetatable(m) ~= "alea.model" then fail("%s: expected a model, not %s", caller, describe(m)) end
  if not allowed then return m end
  local kind, phrases = kinds.of(core.model_facts(m)), {}
  for i, name in ipairs(allowed) do
    if name == kind.name then return m end
    phrases[i] = kinds.named(name).phrase
  end
  local listed = table.concat(phrases, ", ", 1, #phrases - 1) .. (#phrases > 1 and " or " or "") .. phrases[#phrases]
  local is_hidden = not kind.shows_state and kinds.named(allowed[1]).shows_state
  fail("%s takes %s, not %s%s", caller, listed, kind.phrase,
    is_hidden and "; underlying(m) makes the states visible" or "")
end

---@param caller string
---@param path any
function arguments.path(caller, path)
  if type(path) ~= "string" or path == "" or path:find("%z") then
    fail("%s: expected the path of a file, not %s", caller, describe(path))
  end
end

---@param ok boolean
---@param ... any
---@return boolean ok
---@return any ...
local function unless_exhausted(ok, ...)
  local problem = not ok and type((...)) == "string" and ... or ""
  if problem:find("^not enough memory") or problem:find("%f[%w]out of memory") then error(problem, 0) end
  return ok, ...
end

-- A pcall for finding out what a value is, which must not take a lack of memory for a no.
---@param f function
---@param ... any
---@return boolean ok
---@return any ...
function arguments.attempt(f, ...)
  return unless_exhausted(pcall(f, ...))
end

-- Below this, asking the machine would cost more than the work.
local SURELY_FITS = 1e7

-- Refuses at once what would only end when the memory is full.
---@param caller string
---@param what string
---@param bytes number the least that it takes
function arguments.require_memory(caller, what, bytes)
  if bytes > SURELY_FITS and bytes > core.machine_memory() then
    fail("%s: %s would take at least %.3g GB, and there are %.1f GB", caller, what, bytes / 1e9,
      core.machine_memory() / 1e9)
  end
end

---@param path string
---@return string plain without the suffix
---@return string suffix ".gz", ".xz" or ""
function arguments.without_compression(path)
  local plain, suffix = path:match("^(.*)(%.[gGxX][zZ])$")
  return plain or path, suffix or ""
end

---@param path string
---@return string
function arguments.extension(path)
  return (path:match("%.(%w+)$") or ""):lower()
end

---@param original table
---@return table # with the same keys and values
function arguments.copy(original)
  local copy = {}
  for key, value in pairs(original) do
    copy[key] = value
  end
  return copy
end

---@param sum Rational
---@return boolean # whether it is 1, but for the rounding of written probabilities
function arguments.is_nearly_one(sum)
  return sum >= "0.99999" and sum <= "1.00001"
end

---@param value any
---@return boolean
function arguments.is_rational(value)
  return getmetatable(value) == "alea.rational"
end

---@param value any
---@return Rational?
function arguments.to_rational(value)
  local ok, number = arguments.attempt(core.rational, value)
  return ok and number or nil
end

---@param value any
---@return number? # if it is a finite number in any form
function arguments.real(value)
  local fraction = type(value) ~= "number" and arguments.to_rational(value)
  if fraction then value = fraction:tonumber() end
  return type(value) == "number" and value - value == 0 and value + 0.0 or nil, "a finite number"
end

---@type Reader
function arguments.anything(value)
  return value
end

---@type Reader
function arguments.boolean(value)
  if type(value) == "boolean" then return value end
  return nil, "true or false"
end

---@param least integer
---@return Reader
function arguments.integer_from(least)
  return function(value)
    if arguments.is_rational(value) then value = value:tonumber() end
    local whole = type(value) == "number" and math.tointeger(value)
    if whole and whole >= least then return whole end
    return nil, least > math.mininteger and ("a whole number from %d on"):format(least) or "a whole number"
  end
end

---@param low number
---@param high number
---@param expected string
---@return Reader
function arguments.number_between(low, high, expected)
  return function(value)
    local fraction = type(value) ~= "number" and arguments.to_rational(value)
    if fraction then value = fraction:tonumber() end
    if type(value) == "number" and low < value and value < high then return value end
    return nil, expected
  end
end

---@param names string[]
---@param aliases? table<string, string>
---@return Reader
function arguments.one_of(names, aliases)
  return function(value)
    for _, name in ipairs(names) do
      if name == value or name == (aliases or {})[value] then return name end
    end
    return nil, "'" .. table.concat(names, "', '", 1, #names - 1) .. "' or '" .. names[#names] .. "'"
  end
end

---@type Reader
function arguments.table(value)
  if arguments.is_table(value) then return value end
  return nil, "a table"
end

---@type Reader
function arguments.callable(value)
  return type(value) == "function" and value or nil, "a function"
end

---@type Reader
function arguments.probability(value)
  local fraction = arguments.to_rational(value)
  return fraction and fraction >= 0 and fraction <= 1 and fraction or nil, "a probability"
end

---@param caller string
---@param range table { from, to, steps = n }
---@return number[] # evenly spaced in fractions, so that 0.3 is the double that 0.3 is; whole if all are
function arguments.spaced(caller, range)
  local from, to, steps = arguments.to_rational(range[1]), arguments.to_rational(range[2]),
    arguments.integer_from(1)(range.steps)
  if not (from and to and steps) or steps > 1e7 or steps == 1 and from ~= to then
    fail("%s: a range has finite ends and the number of its values, as in { 0, 1, steps = 11 }", caller)
  end
  local values, stride = {}, (to - from) / math.max(steps - 1, 1)
  for i = 1, steps do
    local value = from + stride * (i - 1)
    local is_whole = from // 1 == from and stride // 1 == stride and math.type(value.numerator) == "integer"
    values[i] = is_whole and value.numerator or value:tonumber()
  end
  return values
end

arguments.seconds = arguments.number_between(0, math.huge, "a positive number of seconds")
arguments.direction = arguments.one_of { "max", "min" }
arguments.seed = arguments.integer_from(math.mininteger)

---@type Reader
function arguments.automaton_limit(value)
  local limit = arguments.integer_from(1)(value)
  if limit then return math.min(limit, 1 << 31) end
  return nil, "a number of states"
end

---@type table<string, Reader>
arguments.NUMERIC_OPTIONS = {
  exact = arguments.boolean,
  precision = arguments.number_between(0.99e-15, 1, "at least 1e-15 and less than 1 (for more digits, see exact)"),
  method = arguments.one_of(
    { "auto", "value_iteration", "policy_iteration", "linear_programming" },
    { vi = "value_iteration", pi = "policy_iteration", lp = "linear_programming" }
  ),
  timeout = arguments.seconds,
}

local SYNONYMS = { cost = "reward", gamma = "discount", epsilon = "precision", steps = "horizon", samples = "runs",
  alpha = "rate" }

-- Whether a table that stands where a reward or a rule belongs is the options, with that argument left out.
---@param m any
---@param value any
---@param names string[] keys that mark a table as the options
---@return boolean
function arguments.is_options(m, value, names)
  if type(value) ~= "table" or getmetatable(value) or getmetatable(m) ~= "alea.model" then return false end
  for _, name in ipairs(names) do
    if value[name] ~= nil and not core.state_number(m, name) then return true end
  end
  return false
end

---@param caller string
---@param given any
---@param ... table<string, Reader> the options that it takes
---@return table # a checked copy
function arguments.options(caller, given, ...)
  if given == nil then return {} end
  if type(given) ~= "table" or type(getmetatable(given)) == "string" then
    fail("%s: expected a table of options, not %s", caller, describe(given))
  end
  local readers, options = {}, {}
  for _, group in ipairs { ... } do
    for name, reader in pairs(group) do
      readers[name] = reader
    end
  end
  for _, name in ipairs(arguments.sorted_keys(given)) do
    if not readers[name] then
      local known = arguments.sorted_keys(readers)
      local hint = type(name) == "string" and core.hint(readers[SYNONYMS[name]] and SYNONYMS[name] or name, known) or ""
      fail("%s: unknown option %s%s", caller, describe(name), hint ~= "" and hint or "; it takes "
        .. table.concat(known, ", "))
    end
    local value, expected = readers[name](given[name])
    if value == nil then fail("%s: %s must be %s, not %s", caller, name, expected, describe(given[name])) end
    options[name] = value
  end
  return options
end

-- An object's private data, its inside, is kept in a weak table, where users cannot see or change it.
---@param class string
---@return table insides
---@return fun(object: any): table # looks one up, for a method
function arguments.insides(class)
  local insides = setmetatable({}, { __mode = "k" })
  return insides, function(object)
    return insides[object]
      or fail("expected %s %s, not %s; call a method with a colon, not a dot", class:find("^[aeiou]") and "an" or "a",
        class, describe(object))
  end
end

return arguments
