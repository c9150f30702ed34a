-- The public names: each is a global and a field of the module `alea`.
local import = ...
local core = import "core"

-- Lua drops surplus arguments, which would silently ignore a second table of options.
---@param name string
---@param public function
---@return function
local function strict(name, public)
  local info = debug.getinfo(public, "u")
  local count = info.nparams
  if info.isvararg then return public end
  return function(...)
    for i = count + 1, select("#", ...) do
      if type((select(i, ...))) == "table" then
        core.fail(("%s takes %d arguments at most; all options go in one table"):format(name, count))
      end
    end
    return public(...)
  end
end

local alea = { version = core.version }
local MODULES = {
  "constructors", "solvers", "strategies", "simulation", "graphs", "prism", "automata", "omega", "stationary",
  "averages", "steady", "pareto", "files", "play", "certificates",
  "distributions", "pautomata", "knowledge", "value_one", "laws", "processes", "grids", "absorption",
}
for _, module in ipairs(MODULES) do
  for name, public in pairs(import(module).public) do
    alea[name] = strict(name, public)
  end
end
for _, module in ipairs { "grids", "grid_solvers", "feedback" } do
  for name, variant in pairs(import(module).variants) do
    local finite, continuous = alea[name], strict(name, variant)
    alea[name] = function(...)
      local class = getmetatable((...))
      return ((class == "alea.process" or class == "alea.grid") and continuous or finite)(...)
    end
  end
end
alea.rational, alea.library = core.rational, import "library"
import "model"

for name, public in pairs(alea) do
  if name ~= "version" then _G[name] = public end
end
_G.alea = alea
package.loaded.alea = alea
return alea
