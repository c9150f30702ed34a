-- The public names: each is a global and a field of the module `alea`. Its module is loaded by its first call.
local import = ...
local core = import "core"

local MODULES = {
  absorption = "contraction",
  automata = "ltl automaton load_automaton",
  averages = "solve_avg",
  certificates = "load_certificate",
  constructors = "chain mdp game pomdp pautomaton parallel",
  distributions = "belief underlying",
  files = "load_model save_model",
  graphs = "sccs mecs attractor almost_sure minimize",
  grids = "discretize",
  help = "help",
  knowledge = "support_graph knowledge_graph is_sharp_acyclic markov_monoid is_leaktight",
  laws = "normal truncated_normal uniform exponential finite",
  limits = "limits",
  omega = "product accepting_mecs solve_ltl solve_events",
  pareto = "pareto",
  pautomata = "distribution_after acceptance best_word find_word equivalent mixture",
  pictures = "show save",
  play = "play",
  plots = "value_map convergence sweep",
  prism = "check",
  processes = "process box",
  simulation = "simulate estimate",
  solvers = "solve_reach solve_safety solve_buchi solve_persistence solve_ssp solve_total solve_discounted "
    .. "solve_mean_payoff solve_parity solve_parity_avg",
  stationary = "stationary",
  steady = "solve_steady",
  strategies = "strategy induce",
  strategy_files = "load_strategy",
  value_one = "value_one",
}

-- Where a call goes whose first argument is a process or a grid.
local VARIANTS = {
  feedback = "simulate estimate",
  grid_solvers = "solve_reach solve_safety solve_ltl solve_persistence solve_buchi",
  grids = "mdp",
}

---@type table<function, integer>
local counts = {}

-- Lua drops surplus arguments, which would silently ignore a second table of options.
---@param name string
---@param public function
---@param ... any
---@return any ...
local function call(name, public, ...)
  if not counts[public] then
    local info = debug.getinfo(public, "u")
    counts[public] = info.isvararg and math.maxinteger - 1 or info.nparams
    import "model"
  end
  for i = counts[public] + 1, select("#", ...) do
    if type((select(i, ...))) == "table" then
      core.fail(("%s takes %d arguments at most; all options go in one table"):format(name, counts[public]))
    end
  end
  local _ <close> = core.show_progress()
  local _ <close> = core.use_c_locale()
  return public(...)
end

local alea, variant_of = { version = core.version, rational = core.rational }, {}
for module, names in pairs(VARIANTS) do
  for name in names:gmatch("%S+") do
    variant_of[name] = module
  end
end
for module, names in pairs(MODULES) do
  for name in names:gmatch("%S+") do
    alea[name] = function(...)
      local class = variant_of[name] and getmetatable((...))
      local is_continuous = class == "alea.process" or class == "alea.grid"
      return call(name, is_continuous and import(variant_of[name]).variants[name] or import(module).public[name], ...)
    end
  end
end

---@return table<string, function>
local function library()
  import "model"
  return import "library"
end

alea.library = setmetatable({}, {
  __index = function(_, name) return library()[name] end,
  __pairs = function() return pairs(library()) end,
})

for name, public in pairs(alea) do
  if name ~= "version" then _G[name] = public end
end
if os.getenv("ALEA_LIMITS") then import("limits").read_environment(os.getenv("ALEA_LIMITS")) end
_G.alea = alea
package.loaded.alea = alea
return alea
