-- What reading a PRISM model and checking PRISM properties have in common: telling a property file by its name, and
-- giving values to the undefined constants of a parsed file.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local fail, describe = arguments.fail, arguments.describe

---@class Program: userdata a parsed file

local prism_program = {}

local PROPERTY_EXTENSIONS = { props = true, prop = true, pctl = true, prctl = true, csl = true }

---@param path string
---@return boolean
function prism_program.is_property_file(path)
  return PROPERTY_EXTENSIONS[arguments.extension((arguments.without_compression(path)))] or false
end

---@param caller string
---@param program Program
---@param constants table<string, any>?
function prism_program.give_constants(caller, program, constants)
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

return prism_program
