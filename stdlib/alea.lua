-- The public names: each is a global and a field of the module `alea`.
local import = ...
local core = import "core"

local alea = { version = core.version }
for _, module in ipairs { "constructors", "solvers", "strategies", "simulation", "graphs", "prism" } do
  for name, public in pairs(import(module).public) do
    alea[name] = public
  end
end
alea.rational = core.rational
import "model"

for name, public in pairs(alea) do
  if type(public) == "function" then _G[name] = public end
end
_G.alea = alea
package.loaded.alea = alea
return alea
