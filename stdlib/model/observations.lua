-- The observations of a POMDP, by name and by number. The core's strategies are asked about states, so each observation
-- is represented by one state that has it. The tables are made once for each model.
local import = ...
local core = import "core"
local arguments = import "util.arguments"

local observations = {}

local known = setmetatable({}, { __mode = "k" })

---@param m Model
---@return { names: any[], states: integer[], state_with: table<any, integer> } # by the observation's number
function observations.of(m)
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
---@return integer # a state with that observation
function observations.state(caller, m, name)
  local seen = observations.of(m)
  if name ~= nil and seen.state_with[name] then return seen.state_with[name] end
  local spellings = {}
  for i, other in ipairs(seen.names) do
    spellings[i] = tostring(other)
  end
  return arguments.fail("%s: unknown observation %s%s", caller, arguments.describe(name),
    name ~= nil and core.state_number(m, name) and "; that is a state, which the controller does not see"
    or core.hint(tostring(name), spellings))
end

return observations
