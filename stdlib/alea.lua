-- The public names. Each is a global and a field of the module `alea`, and stands for a function in the table `public`
-- of the module that MODULES gives. A module is loaded by the first call of one of its functions, which keeps the start
-- quick.
local import = ...
local core = import "core"

local MODULES = {
  ["continuous.absorbing_sets"] = "contraction",
  ["automata.automaton"] = "ltl automaton load_automaton",
  ["solve.average_formula"] = "solve_avg",
  ["solve.parity_certificate"] = "load_certificate",
  ["model.constructors"] = "chain mdp game pomdp pautomaton parallel",
  ["model.observations"] = "unfold_observations",
  ["partial.belief"] = "belief underlying",
  ["formats.registry"] = "load_model save_model",
  ["model.graph_analysis"] = "sccs mecs attractor almost_sure minimize",
  ["continuous.discretize"] = "discretize",
  ["repl.help"] = "help",
  ["partial.support_graphs"] = "support_graph knowledge_graph is_sharp_acyclic",
  ["partial.markov_monoid"] = "markov_monoid is_leaktight",
  ["continuous.noise"] = "normal truncated_normal uniform exponential finite",
  ["util.limits"] = "limits",
  ["solve.omega_regular"] = "product accepting_mecs solve_ltl solve_events",
  ["multiobjective.pareto"] = "pareto",
  ["partial.probabilistic_automata"] = "distribution_after acceptance best_word find_word equivalent mixture",
  ["plot.show"] = "show save",
  ["strategy.play"] = "play",
  ["plot.charts"] = "value_map convergence sweep",
  ["solve.check"] = "check",
  ["continuous.process"] = "process box",
  ["strategy.simulate"] = "simulate estimate",
  ["solve.objectives"] = "solve_reach solve_safety solve_buchi solve_persistence solve_ssp solve_total "
    .. "solve_discounted solve_mean_payoff solve_parity solve_parity_avg",
  ["solve.iteration"] = "value_iteration policy_iteration",
  ["learning.environment"] = "environment",
  ["learning.temporal_difference"] = "q_learning sarsa",
  ["solve.stationary"] = "stationary",
  ["multiobjective.steady_state"] = "solve_steady",
  ["strategy.strategy"] = "strategy induce",
  ["formats.strategy_yaml"] = "load_strategy",
  ["partial.value_one"] = "value_one",
}

---@param value any
---@return boolean
local function is_continuous(value)
  return getmetatable(value) == "alea.process" or getmetatable(value) == "alea.grid"
end

---@param value any
---@return boolean
local function is_probabilistic_automaton(value)
  return getmetatable(value) == "alea.model" and import("util.kinds").of(core.model_facts(value)).reads_words
end

-- A call whose first argument passes the test goes to the table `variants` of that module instead.
local VARIANTS = {
  ["continuous.strategy"] = { applies = is_continuous, names = "simulate estimate" },
  ["continuous.rewards"] = { applies = is_continuous, names = "solve_total solve_discounted" },
  ["continuous.objectives"] = { applies = is_continuous,
    names = "solve_reach solve_safety solve_ltl solve_persistence solve_buchi" },
  ["continuous.grid_mdp"] = { applies = is_continuous, names = "mdp" },
  ["partial.probabilistic_automata"] = { applies = is_probabilistic_automaton, names = "product" },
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
    import "model.methods"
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
for module, variant in pairs(VARIANTS) do
  for name in variant.names:gmatch("%S+") do
    variant_of[name] = module
  end
end
for module, names in pairs(MODULES) do
  for name in names:gmatch("%S+") do
    alea[name] = function(...)
      local is_variant = variant_of[name] and VARIANTS[variant_of[name]].applies((...))
      return call(name, is_variant and import(variant_of[name]).variants[name] or import(module).public[name], ...)
    end
  end
end

---@return table<string, function>
local function library()
  import "model.methods"
  return import "library.models"
end

alea.library = setmetatable({}, {
  __index = function(_, name) return library()[name] end,
  __pairs = function() return pairs(library()) end,
})

for name, public in pairs(alea) do
  if name ~= "version" then _G[name] = public end
end
if os.getenv("ALEA_LIMITS") then import("util.limits").read_environment(os.getenv("ALEA_LIMITS")) end
_G.alea = alea
package.loaded.alea = alea
return alea
