-- Reads Cassandra's .pomdp files, with src/formats/cassandra.c. The model remembers the file's discount and its order
-- of names.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local observations = import "model.observations"
local states = import "model.states"

local cassandra = {}

-- In the first release a state of such a file was the record { state, observation }, and a user's function may still
-- read it as one. So while the function runs, a name or a number has the field `state`, which is itself.
---@param f function
---@param ... any
---@return boolean ok
---@return any answer
local function call_with_field_state(f, ...)
  local of_strings, of_numbers = debug.getmetatable(""), debug.getmetatable(0)
  local methods = of_strings.__index

  ---@param state string|number
  ---@param key any
  ---@return any
  local function field(state, key)
    if key == "observation" then arguments.fail("a state has no observation; unfold_observations(m) gives it one") end
    if key == "state" then return state end
    return type(state) == "string" and methods[key] or nil
  end

  of_strings.__index = field
  debug.setmetatable(0, { __index = field })
  local ok, answer = pcall(f, ...)
  of_strings.__index = methods
  debug.setmetatable(0, of_numbers)
  return ok, answer
end

---@param path string
---@param source string
---@return Model
function cassandra.read(path, source)
  local m, file = core.read_cassandra(path, source)
  states.discounts[m], observations.file_orders[m] = file.discount, file
  states.callers[m] = observations.are_noisy(m) and call_with_field_state or nil
  return m
end

return cassandra
