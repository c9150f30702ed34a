-- Reads and changes the core's resource limits, for the function `limits` and for the variable ALEA_LIMITS. All the
-- given values are checked before any limit changes.
local import = ...
local core = import "core"
local arguments = import "util.arguments"

local limits = { public = {} }

---@param range { least: integer, most: integer }
---@return Reader
local function reader_of(range)
  return function(value)
    local whole = value == math.huge and range.most or type(value) == "number" and math.tointeger(value // 1)
    if whole and whole >= range.least and whole <= range.most then return whole end
    return nil, ("a number from %d to %d"):format(range.least, range.most)
  end
end

---@param caller string
---@param given? table<string, number>
---@return table<string, integer> # all of them
local function change(caller, given)
  local values, readers = {}, {}
  for name, limit in pairs(core.list_limits()) do
    values[name], readers[name] = limit.value, reader_of(limit)
  end
  for name, value in pairs(arguments.options(caller, given, readers)) do
    values[name] = core.limit(name, value)
  end
  return values
end

---@param given? table<string, number>
---@return table<string, integer> # all of them
function limits.public.limits(given)
  return change("limits", given)
end

---@param settings string such as "states=1e6, memory=4e9"
function limits.read_environment(settings)
  local given = {}
  for setting in settings:gmatch("[^,]+") do
    local name, value = setting:match("^%s*([%w_]+)%s*=%s*(.-)%s*$")
    if not name then arguments.fail("ALEA_LIMITS: expected NAME=NUMBER, not '%s'", setting) end
    given[name] = tonumber(value) or value
  end
  change("ALEA_LIMITS", given)
end

return limits
