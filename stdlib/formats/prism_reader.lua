-- Reads a model in the PRISM language. The core parses the text and explores the reachable states.
local import = ...
local core = import "core"
local prism_program = import "util.prism_program"
local states = import "model.states"

local prism_reader = {}

---@param path string
---@param source string
---@param constants? table<string, any>
---@return Model
function prism_reader.read(path, source, constants)
  local program = core.parse("model", path, source)
  prism_program.give_constants("load_model", program, constants)
  local m = core.build_program(program)
  states.explored[m] = true
  return m
end

return prism_reader
