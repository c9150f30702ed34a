-- What the models of `library` share: reading parameters that have defaults, refusing a size that cannot fit, and the
-- moves on a grid.
local import = ...
local arguments = import "util.arguments"

local parameters = {}

parameters.DIRECTIONS = { north = { 0, -1 }, south = { 0, 1 }, east = { 1, 0 }, west = { -1, 0 } }

---@type Reader
function parameters.amount(value)
  return arguments.to_rational(value), "a finite number"
end

---@param caller string
---@param given table?
---@param known table<string, { [1]: Reader, [2]: any }> each with its default
---@return table
function parameters.read(caller, given, known)
  local readers = {}
  for name, parameter in pairs(known) do
    readers[name] = parameter[1]
  end
  local options = arguments.options(caller, given, readers)
  for name, parameter in pairs(known) do
    if options[name] == nil and parameter[2] ~= nil then options[name] = parameter[1](parameter[2]) end
  end
  return options
end

-- The least that Lua needs for one { probability, successor }.
local TRANSITION_BYTES = 100

---@param caller string
---@param ... number their product is the number of transitions, at least
function parameters.require_transitions(caller, ...)
  local count = 1.0
  for _, factor in ipairs { ... } do
    count = count * factor
  end
  arguments.require_memory(caller, ("a model of %.3g transitions"):format(count), count * TRANSITION_BYTES)
end

return parameters
