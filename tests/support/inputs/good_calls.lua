-- Good calls of every public function and method, for tests/support/inputs/call_sweep.lua to spoil.
-- A call is { name, function, arguments... }. Its `long` has the places where a value may just ask for a long run.
local folder = ...
local calls = {}

local function returning(value) return function() return value end end
local function with(original, more)
  local copy = {}
  for _, part in ipairs { original, more } do
    for key, value in pairs(part) do copy[key] = value end
  end
  return copy
end

local function add(name, f, ...)
  calls[#calls + 1] = { name = name, f = f, arguments = table.pack(...) }
  return calls[#calls]
end
local function public(name, ...) return add(name, alea[name], ...) end
local function method(class, object, name, ...) return add(class .. ":" .. name, object[name], object, ...) end
local function index(object, key) return object[key] end

-- Models
local LISTED = {
  init = "s", states = { s = { a = { s = 0.5, g = "1/2" }, b = { { 1, "t" } } }, t = { a = "s" }, g = {} },
  labels = { goal = { "g" }, away = "!goal" }, priority = { s = 1, t = 2 },
  rewards = { cost = { s = { a = 1 }, t = 2 }, pay = 1 },
}
local PLANE = {
  init = { x = 1, y = 1 },
  next = function(s)
    if s.x ~= 1 then return {} end
    return { east = { x = 2, y = s.y }, south = { { 0.5, { x = 1, y = 2 } }, { 0.5, { x = 2, y = 2 } } } }
  end,
  labels = { goal = function(s) return s.x == 2 end }, priority = returning(2),
  rewards = { state = function(_) return 1 end, action = function(_, _) return 1 end,
    step = function(_, _, _) return 1 end },
}
local CHAIN = { init = { s = 0.5, g = 0.5 }, states = { s = { s = 0.5, g = 0.5 }, g = "g" } }
local GAME = with(LISTED, { opponent = { "t" } })
local POMDP = {
  init = { l = 0.5, r = 0.5 }, observations = { l = "dark", r = "dark", g = "light" },
  states = { l = { a = { l = 0.5, g = 0.5 }, b = "l" }, r = { a = "r", b = "g" }, g = {} },
}
local PAUTOMATON = {
  init = "p", accepting = { "q" }, states = { p = { a = { p = 0.5, q = 0.5 }, b = "p" }, q = { a = "q", b = "p" } },
}
local m, plane, c, g, hidden, pa = mdp(LISTED), mdp(PLANE), chain(CHAIN), game(GAME), pomdp(POMDP),
  pautomaton(PAUTOMATON)
local CORNER = { x = 1, y = 1 }

public("mdp", LISTED)
public("mdp", PLANE)
public("chain", CHAIN)
public("chain", { init = 1, next = returning { [2] = 0.5, [3] = 0.5 } })
public("game", GAME)
public("pomdp", POMDP)
public("pomdp", with(POMDP, { observations = returning "dark" }))
public("pautomaton", PAUTOMATON)
public("parallel", m, m, { sync = { "a" } })
add("limits", function(given)
  local before = limits()
  limits(given)
  limits(before)
end, { states = 1e6, memory = 1e10 })
public("minimize", m, { labels = { "goal" }, rewards = { "cost" }, actions = true, timeout = 9 })
add("model:merged_into", m.merged_into, minimize(m), "s")
method("model", m, "states", "goal")
method("model", plane, "states", { CORNER })
method("model", m, "actions", "s")
method("model", plane, "successors", CORNER, "east")
method("model", m, "reward", "cost", "s", "a")
method("model", m, "priority", "s")
method("model", hidden, "observation", "l")
method("states", m:states(), "contains", "s")
add("model:index", function(key) return m[key] end, "size")
add("state:==", function(other) return plane.init == other end, CORNER)
public("sccs", m, "away")
public("mecs", m, returning(true))
public("attractor", g, { "g" }, { opt = "min", avoid = "t" })
public("almost_sure", m, { g = true }, { opt = "max", avoid = "t" })

-- Rationals and laws
public("rational", "1/3")
public("rational", 1, 3)
method("rational", rational(1, 3), "tonumber")
for _, operator in ipairs { "+", "-", "*", "/", "//", "%", "^", "<", "<=", "==", ".." } do
  local apply = load("local a, b = ... return a " .. operator .. " b", "=tests/operator")
  add("rational:" .. operator, function(b) return apply(rational(3, 2), b) end, 2)
  add("rational:" .. operator, function(a) return apply(a, rational(2)) end, 2)
  if ("+-*/"):find(operator, 1, true) then
    add("law:" .. operator, function(b) return apply(normal(0, 1), b):sample() end, 2)
    add("law:" .. operator, function(a) return apply(a, uniform(0, 1)):sample() end, 2).is_refused = operator == "/"
  end
end
method("law", normal(0, 1), "sample")

-- Solvers
local NUMERIC = { opt = "max", exact = true, precision = 1e-3, method = "auto", timeout = 9 }
local function numeric(more) return with(NUMERIC, more) end

public("solve_reach", m, "goal", numeric { avoid = "t", horizon = 3 })
public("solve_reach", g, "goal", { horizon = 3, timeout = 9 })
public("solve_reach", hidden, "g", { horizon = 3, limit = 100, timeout = 9 })
public("solve_safety", m, "away", numeric { horizon = 3 })
public("solve_safety", hidden, "!g", { limit = 100, precision = 0.1, timeout = 9 })
public("solve_buchi", m, "goal", NUMERIC)
public("solve_persistence", g, "goal", NUMERIC)
public("solve_ssp", m, "goal", numeric { reward = "cost", terminal = { g = 1 } })
public("solve_ssp", m, "goal", { reward = { s = 1, t = 1 }, terminal = 1, timeout = 9 })
public("solve_total", m, "cost", numeric { horizon = 3 })
public("solve_total", m, { s = 1 }, { opt = "min", timeout = 9 })
public("solve_discounted", m, 1, { discount = 0.5, timeout = 9 })
public("solve_mean_payoff", m, { s = 1, t = -1 }, { timeout = 9 })
public("solve_parity", m, NUMERIC)
public("solve_parity_avg", m, "cost", numeric { threshold = 1, semantics = "limsup", pure = true })
public("solve_parity_avg", g, { s = 1, g = 1 }, { threshold = 0.5, timeout = 9 })
public("solve_avg", m, "liminf(x) > 0 & limsup(cost) >= 1", numeric { rewards = { x = { s = 1 } } })
public("stationary", c, { exact = true, precision = 1e-3, timeout = 9 })
public("check", m, 'const int K; Pmax=? [ F<=K "goal" ]',
  { const = { K = 2 }, exact = true, precision = 1e-3, method = "vi", timeout = 9, automaton_limit = 99 })
local STEADY = {
  ltl = "GF t", probability = 0.5, steady = { { "t", 0.1, 0.9 } }, at_least = { cost = 0.1 },
  at_most = { { "pay", 2 } }, frequency = 0.1, component_frequency = 0.1, subgoals = { { "t", 0.1 } },
  maximize = { cost = 1 },
}
public("solve_steady", m, STEADY,
  { delta = 0.01, exact = true, precision = 1e-3, method = "lp", timeout = 9, automaton_limit = 99 })
public("solve_steady", m, { unichain = true, minimize = "cost" }, { timeout = 9 })
public("pareto", m, { maximize = { "cost", "goal" }, minimize = { "t" } }, { epsilon = 0.1, delta = 0.1, timeout = 9 })

local r, steady = solve_reach(m, "goal", { horizon = 3 }), solve_steady(m, { maximize = "cost" })
local on_plane, front = solve_reach(plane, "goal"), pareto(m, { maximize = { "cost", "goal" } })
method("result", r, "at", "s")
method("result", r, "why", "s", 1)
method("result", r, "table")
method("result", r, "verify")
method("result", r, "explain")
method("result", steady, "save_lp", folder .. "/program.lp")
add("result:values", function(key) return index(on_plane.values, key) end, CORNER)
for _, field in ipairs { "value", "lower", "exact", "strategy", "counter", "values", "almost_sure", "certificate" } do
  add("result:overwritten " .. field, function(value)
    local own = solve_reach(g, "goal", { exact = true })
    own[field] = value
    return own:verify(), tostring(own), own:table(), own:explain()
  end, false)
end
method("stationary", stationary(c), "at", "s")
method("front", front, "verify")
local certificate = solve_parity_avg(g, "pay").certificate
method("certificate", certificate, "verify")
method("certificate", certificate, "save", folder .. "/written.json")
certificate:save(folder .. "/certificate.json")
public("load_certificate", folder .. "/certificate.json", g, "pay")

-- Formulas and automata
local a, formula = automaton("GF goal"), ltl("F goal")
local LIMITS = { automaton_limit = 99, timeout = 9 }
public("ltl", "F goal")
public("automaton", "GF a", LIMITS)
public("automaton", a:hoa())
public("automaton", { init = "p", states = { p = { a = "q" }, q = { ["true"] = { "q" } } }, accepting = { "q" } })
public("automaton",
  { init = { "p" }, states = { p = { { "a", "p", marks = { 0 } } } }, marks = { p = 1 }, acceptance = "Fin(0)|Inf(1)" })
save(a, folder .. "/a.hoa")
public("load_automaton", folder .. "/a.hoa")
method("automaton", a, "accepts", { "goal" }, { { "goal" }, { goal = true } })
method("automaton", a, "determinize", LIMITS)
method("automaton", a, "limit_determinize", LIMITS)
method("automaton", a, "hoa")
method("automaton", a, "dot")
method("formula", formula, "accepts", {}, { "goal" })
method("formula", formula, "determinize")
public("product", m, a, "F t", with(LIMITS, { hidden = { "t" }, hidden_actions = { "b" } }))
public("product", pa, pa)
public("accepting_mecs", product(m, a))
public("solve_ltl", m, a, numeric { fair = { "s" }, hidden = "t", hidden_actions = { "b" }, automaton_limit = 99 })
public("solve_ltl", g, formula, { horizon = 3, timeout = 9 })
public("solve_events", m, { "F goal", named = a }, { weights = { 1, named = -2 }, timeout = 9 })
public("solve_events", m, { "F goal", "F t" }, { reward = function(holds) return #holds end, timeout = 9 })

-- Strategies
local s, RUN = r.strategy, { steps = 3, stop = "goal", from = "s", seed = 1 }
local solved_game = solve_reach(g, "goal")
public("strategy", m, { s = { a = 0.5, b = 0.5 }, t = "a" })
public("strategy", g, returning "a", { player = "opponent" })
public("strategy", hidden, { dark = "a" })
public("strategy", hidden, returning "a")
public("induce", m, s)
public("induce", g, solved_game.strategy, solved_game.counter)
public("induce", g, { s = "a" }, { t = "a" })
public("simulate", m, s, RUN)
public("simulate", c, { steps = 3 })
public("simulate", g, solved_game.strategy, { counter = solved_game.counter })
public("simulate", hidden, returning "a", { steps = 3 })
public("estimate", m, s, "goal", { runs = 9, seed = 1, confidence = 0.9, horizon = 3, avoid = "t", timeout = 9 })
public("estimate", g, solved_game.strategy, "goal",
  { runs = 9, seed = 1, reward = "cost", max_steps = 99, counter = solved_game.counter, timeout = 9 })
public("estimate", c, nil, nil, { runs = 9, reward = 1, horizon = 3, timeout = 9 })
public("play", m, s, RUN)
save(s, folder .. "/strategy.yaml")
public("load_strategy", folder .. "/strategy.yaml", m)
local kinds = {
  s, solve_ltl(m, "F t & F goal").strategy, solve_ssp(m, "goal", { opt = "max" }).strategy,
  solve_parity_avg(m, "cost", { pure = true }).strategy,
  solve_avg(m, "limsup(cost) > 0 & limsup(x) > 0", { rewards = { x = { s = { a = 1 }, g = 1 } } }).strategy,
}
for _, own in ipairs(kinds) do
  method("strategy", own, "action", "s", 0)
  method("strategy", own, "table", { states = "away", memory = 0 })
end
method("strategy", solve_avg(library.two_averages(), "limsup(x) > 0 & limsup(y) > 0").strategy, "distribution", "p", 0)
method("strategy", solve_reach(hidden, "g", { horizon = 2 }).strategy, "distribution", "dark", 0)
method("strategy", s, "controller", { seed = 1 })
method("strategy", s, "diff", kinds[2], { states = "away", memory = 0 })
method("strategy", on_plane.strategy, "arrows", { x = "x", y = "y", states = "!goal", memory = 0 })
method("strategy", on_plane.strategy, "tree", { depth = 2, states = "!goal", memory = 0, limit = 9 })
method("strategy", solved_game.strategy, "stepper", { from = "s", seed = 1, counter = solved_game.counter })
method("controller", solved_game.strategy:controller(), "step", "t", "a")
method("controller", s:controller(), "reset")
add("controller:call", s:controller(), "s")
method("stepper", s:stepper(), "step", 2).long = { ["2"] = true }
method("tree", on_plane.strategy:tree(), "action", CORNER)

-- Partial information
local SEARCH, GRAPH = { limit = 99, timeout = 9 }, { subsets = true, all = true, limit = 99, timeout = 9 }
local word, b = best_word(pa, 2).word, belief(hidden)
public("value_one", pa, with(SEARCH, { method = "monoid" }))
public("value_one", hidden, "g", SEARCH)
public("value_one", m, "goal")
method("result", value_one(pa), "witness", 0.1, { timeout = 9 })
method("result", value_one(hidden, "g"), "witness", 0.1, { timeout = 9 })
public("acceptance", pa, "a (b a)^2", { exact = true, timeout = 9 })
public("acceptance", pa, word)
public("distribution_after", pa, { "a", "b" }, { exact = true, timeout = 9 })
public("best_word", pa, 2, with(SEARCH, { opt = "max" }))
public("find_word", pa, ">= 0.7", with(SEARCH, { length = 5 }))
public("equivalent", pa, pa, { timeout = 9 })
public("mixture", { { 0.5, pa }, { 0.5, pa } })
public("belief", hidden, { l = 0.5, r = 0.5 })
public("belief", hidden, { { 1, "l" } })
public("underlying", hidden)
local noisy = library.tiger { discount = 0.5 }
local listening = solve_discounted(noisy, { precision = 0.01 })
public("pomdp", with(POMDP, { observations = { l = { dark = 0.5, light = 0.5 }, r = "dark", g = "end" } }))
public("pomdp", with(POMDP, { observations = function(_, _) return { { 0.5, "dark" }, { 0.5, "light" } } end }))
public("unfold_observations", noisy)
public("solve_discounted", noisy, "reward", { precision = 0.1, rounds = 1 })
public("solve_total", noisy, "reward", { horizon = 1, limit = 99 })
method("model", noisy, "observation", "left", "listen")
method("result", listening, "at", { left = 0.5, right = 0.5 })
method("strategy", listening.strategy, "action", belief(noisy))
public("support_graph", pa, GRAPH)
public("knowledge_graph", hidden, "g", GRAPH)
public("is_sharp_acyclic", hidden, "g", GRAPH)
public("markov_monoid", pa, SEARCH)
public("is_leaktight", pa, SEARCH)
method("word", word, "letters")
add("word:..", function(other) return word .. other end, "a")
method("distribution", b, "at", "l")
method("distribution", b, "probability", "l")
method("distribution", b, "observe", "dark")
method("distribution", b, "update", "a", "dark")
method("distribution", b, "predict", "a")
method("graph", support_graph(pa), "dot")
method("limit word", markov_monoid(pa)[1], "image", "p")

-- Continuous state. A process calls its functions only when it is used.
local SAFE = box { { -1, 1 } }
local PROCESS = {
  space = { { -2, 2 } }, clamp = true, controls = { { -1, 1, steps = 2 } }, init = { 0 }, lipschitz = 1,
  drift = function(x) return { x[1] / 2 } end, noise = { uniform(-0.1, 0.1) },
  labels = { safe = SAFE, far = function(x) return x[1] > 1 end },
}
local SWITCHED = {
  space = { { -2, 2 } }, actions = { 1, 2 }, allowed = returning(true), drift = returning { 0 },
  modes = { "on", "off" }, switch = returning { on = 0.5, off = 0.5 },
}
local SAMPLED = { space = { { -2, 2 } }, actions = returning { 1 }, sampler = returning { 0 } }
local function used(spec, options)
  local made = process(spec)
  local cells = discretize(made, options or { cells = 4 })
  local own = solve_safety(cells, made.labels[1] or SAFE, { horizon = 1, timeout = 0.5 })
  return made, cells, own, simulate(made, own.strategy, { steps = 2, seed = 1 }), mdp(cells)
end
add("process", used, PROCESS)
add("process", used, SWITCHED)
add("process", function(spec) return used(spec, { cells = 2, samples = 2 }) end, SAMPLED)
add("process", function(noise)
  return used({ space = { { -2, 2 } }, drift = returning { 0 }, noise = noise }, { cells = 2, samples = 2 })
end, returning { 0 })
local function law(name, ...)
  add(name, function(...)
    local noise = alea[name](...)
    return noise, noise:sample(), used { space = { { -2, 2 } }, drift = returning { 0 }, noise = noise }
  end, ...)
end
law("normal", 0, 1)
law("truncated_normal", 0, 1, -1, 1)
law("uniform", 0, 1)
law("exponential", 1)
law("finite", { [0] = 0.5, { 0.5, 1 } })
local p = process(PROCESS)
local grid = discretize(p, { cells = 8 })
local on_grid, ON_GRID = solve_safety(grid, "safe", { horizon = 2 }), { precision = 0.1, limit = 9, timeout = 9 }
local OPTIONS_LEFT_OUT = { ["4"] = true, ["4.runs"] = true } -- which means 10,000 runs
local EXCESSIVE = { excessive = function(x) return x[1] > 1 and 1 or 0 end, epsilon = 0.1, timeout = 9 }
public("box", { { 0, 1 }, mode = "on" })
method("box", SAFE, "contains", { 0 })
public("discretize", p, { cells = { 4 } })
public("discretize", process(SAMPLED), { cells = 4, samples = 2, seed = 1 })
public("mdp", grid, { limit = 999 })
method("grid", grid, "cell", { 0 })
method("grid", grid, "centre", 1)
public("solve_reach", grid, "far", { avoid = SAFE, horizon = 2, opt = "min", timeout = 9 })
public("solve_reach", grid, "far", with(EXCESSIVE, { opt = "min", policy = returning { 1 } }))
public("solve_safety", grid, returning(true), ON_GRID)
public("solve_ltl", grid, "safe U far", { horizon = 2, automaton_limit = 99, timeout = 9 })
public("solve_persistence", grid, "safe", ON_GRID)
public("solve_buchi", grid, "safe", ON_GRID)
local windy = process(with(PROCESS, { disturbances = { 0, 0.1 }, noise_scale = returning { 1 },
  rewards = { cost = 1 } }))
public("process", with(PROCESS, { disturbances = { 0 }, noise_scale = returning { 1 },
  rewards = { cost = returning(1) } }))
public("solve_safety", p, "safe", { horizon = 1, precision = 0.5, timeout = 9 })
public("solve_ltl", grid, "G F safe", ON_GRID)
public("solve_total", grid, returning(1), { horizon = 2, opt = "min", timeout = 9 })
public("solve_discounted", discretize(windy, { cells = 4 }), "cost", with(ON_GRID, { discount = 0.5 }))
public("simulate", windy, returning { 1 }, { steps = 2, disturbance = returning(0) })
public("contraction", grid, "far", ON_GRID)
public("simulate", p, returning { 1 }, { steps = 2, from = { 0 }, seed = 1 })
public("simulate", grid, on_grid.strategy, { stop = "safe", steps = 2 })
public("estimate", p, on_grid.strategy, "far",
  { runs = 2, seed = 1, confidence = 0.9, horizon = 2, avoid = "!safe", from = { 0 }, timeout = 9 }).long =
  OPTIONS_LEFT_OUT
public("estimate", p, on_grid.strategy, ltl "G safe", { runs = 2, max_steps = 2, timeout = 9 }).long =
  OPTIONS_LEFT_OUT
method("grid result", on_grid, "at", { 0 })
method("grid result", on_grid, "explain")
method("grid result", solve_reach(grid, "safe", { horizon = 0 }), "verify").long = { ["1"] = true }
method("grid strategy", on_grid.strategy, "action", { 0 }, 1)
method("grid strategy", on_grid.strategy, "controller")
method("grid controller", on_grid.strategy:controller(), "step", { 0 })
method("grid controller", on_grid.strategy:controller(), "reset")
method("region", contraction(grid, "safe").may_absorb, "contains", { 0 })

-- Files, pictures and tables
save_model(m, folder .. "/m.prism")
public("load_model", folder .. "/m.prism", { const = {}, format = "prism" })
public("save_model", m, folder .. "/written.yaml", { format = "yaml" })
public("save", s, folder .. "/written.dot", { states = "away", memory = 0, limit = 9 })
public("save", front, folder .. "/written.gp", { x = 1, y = 2 })
public("save", r, folder .. "/written.csv")
public("show", on_plane, { limit = 9 })
public("value_map", on_plane, { x = "x", y = "y", states = "goal" })
public("value_map", on_grid, { x = 1, through = { 0 }, control = 1, step = 0 })
public("convergence", solve_reach(m, "goal"), { steps = 2 })
public("sweep", { 0, 1, steps = 2 }, returning { one = 1 }, { name = "p" })
public("sweep", { 1, 2 }, returning(r))
public("help", "mdp")

-- A first course
local wood = library.forest()
local env = environment(wood, { seed = 1, steps = 2 })
env:reset()
public("mdp", { P = { { { 0.5, 0.5 }, { 0, 1 } } }, R = { { 1 }, { 2 } } })
method("model", wood, "arrays", "reward")
public("value_iteration", wood, "reward", { discount = 0.5, opt = "min", steps = 2, precision = 0.1 })
public("policy_iteration", m, "goal", { reward = "cost", steps = 2, strategy = { s = "a" } })
public("environment", wood, { seed = 1, reward = "reward", steps = 2 })
method("environment", env, "reset")
method("environment", env, "actions", 1)
method("environment", env, "step", "cut")
for _, name in ipairs { "q_learning", "sarsa" } do
  public(name, env, { episodes = 1, discount = 0.5, rate = 0.5, exploration = 0.5, seed = 1, opt = "min" }).long =
    { ["2"] = true, ["2.episodes"] = true }
end

-- The library
local function model(name, ...) add("library." .. name, library[name], ...) end
model("gridworld", "S.G", { slip = 0.1 })
model("gambler", { goal = 3, start = 1, win = 0.5 })
model("inventory",
  { capacity = 1, demand = { [0] = 0.5, 0.5 }, price = 1, unit_cost = 1, order_cost = 1, holding_cost = 1 })
model("queue", { capacity = 1, arrival = 0.5, slow = 0.1, fast = 0.9, fast_cost = 1 })
model("machine_repair", { levels = 1, wear = 0.5, income = 1, repair_cost = 1, replace_cost = 1 })
model("random", { kind = "game", states = 3, actions = 1, successors = 1, seed = 1 })
model("tiger", { accuracy = 0.9, listening = -1, treasure = 1, tiger = -9, discount = 0.5, once = true })
model("rock_sample", { size = 1, rocks = { { 1, 1 } }, half_distance = 1, discount = 0.5 })
model("gridworld", { "SHC", "..G" }, { traps = "H", cliffs = "C", rewards = { step = -1, G = 1 } })
model("four_by_three", { step = -1, slip = 0 })
model("frozen_lake", { size = 4, slip = 0 })
model("cliff_walk", { slip = 0 })
model("car_rental", { cars = 1, moves = 1, price = 1, move_cost = 1 })
calls[#calls].long = { ["1"] = true, ["1.cars"] = true } -- which means 20 cars
model("forest", { ages = 2, fire = 0.5, keep = 1, cut = 1 })
model("admission", { capacity = 1, arrival = 0.5, fee = 1, waiting_cost = 1 })
model("free_loop")
model("stay_or_leave", { way_back = true })
model("two_averages")
model("power_network", { retention = 0.9, output = 0.5, init = { 1, 1 } })
model("threshold_automaton", 0.5)
model("post_automaton", { a = { "1", "10" } })
model("intersection_automaton", { { init = "p", accepting = { "p" }, states = { p = { a = "p" } } } })

local other = library.gambler { goal = 2 }
local foreign = solve_reach(other, "rich")
local objects = {
  ["another MDP"] = other, ["its result"] = foreign, ["its strategy"] = foreign.strategy,
  ["its states"] = other:states(),
  ["its controller"] = foreign.strategy:controller(), ["a chain"] = c, ["a game"] = g, ["a POMDP"] = hidden,
  ["a pautomaton"] = library.threshold_automaton(0.5), ["a record"] = plane.init, ["a formula"] = ltl "G F other",
  ["an automaton"] = automaton "G other", ["a word"] = word, ["a belief"] = b, ["a law"] = normal(0, 1),
  ["a process"] = p, ["a grid"] = grid, ["a box"] = box { { 0, 1 }, { 0, 1 } }, ["a grid's result"] = on_grid,
  ["a grid's strategy"] = on_grid.strategy, ["a grid's controller"] = on_grid.strategy:controller(),
  ["a region"] = contraction(discretize(process(SWITCHED), { cells = 2 }), SAFE).may_absorb,
  ["a steady result"] = steady, ["an answer"] = value_one(pa), ["a verdict"] = check(c, 'P>0 [ F "g" ]'),
  ["a run"] = simulate(c), ["a front"] = front, ["a table"] = r:table(),
}

return calls, objects
