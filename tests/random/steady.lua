-- Steady-state synthesis and Pareto fronts against an exact linear program on an independent product.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local flows = dofile("tests/support/oracles/long_run.lua")
local fronts = dofile("tests/support/oracles/pareto.lua")
local models = dofile("tests/support/generators/multi_reward_models.lua")
local questions = dofile("tests/support/questions/steady_state.lua")
local steady = dofile("tests/support/questions/steady_state_assertions.lua")
local judge = dofile("tests/support/assertions/results.lua")
local map, expect = chains.map, judge.expect
local ZERO, ONE = rational(0), rational(1)

-- Builds the model that Alea gets: the oracle's own, or with `layout` a large one with the same answers.
local function prepare(random, q, solver, options, layout)
  q.played, q.large = layout and models.inflate(random, q.model, layout) or q.model, layout ~= nil
  q.built = models.build(q.played)
  options.method, options.timeout = random:pick{ "auto", "lp", "cg" }, 20
  function random.describe()
    return ("m = %s\nr = %s(m, %s, %s)"):format(models.source(q.played), solver, bridge.show(q.spec),
      bridge.show(options))
  end
end

local function draw_objective(random, q)
  if random:chance(0.15) then return nil end
  local objective = { extreme = random:pick{ "max", "min" } }
  local asked = random:pick{ "x", "w", "p", "v", "sum", "sum", q.event and "probability" }
  objective.weights = { [asked] = ONE }
  if asked == "sum" then
    asked = { w = rational(random:pick{ 1, -1 }), [random:pick{ "x", "v" }] = rational(random:pick{ 2, -1, "-1/3" }) }
    if q.event and random:chance(0.3) then asked.probability = rational(random:pick{ 2, "1/2", -1 }) end
    objective.weights = asked
  end
  q.spec[objective.extreme .. "imize"] = asked
  return objective
end

local function check_memory(q, objective)
  if q.large or q.spec.unichain or q.spec.component_frequency then return end
  local constraints = { table.unpack(q.constraints) }
  constraints[#constraints + 1] = objective
    and { weights = objective.weights, low = objective.optimum, high = objective.optimum }
  expect(not questions.finite_memory_suffices(q, constraints), "the memory is unbounded without need")
end

local function check_steady(random, shape)
  local q = questions.blank(random, models.draw_lively(random, 2, shape.size or 5), shape)
  local objective = draw_objective(random, q)
  shape.optimised, shape.most = objective and objective.weights.probability, shape.most or 3
  questions.constrain(random, q, shape)
  local options = { exact = random:chance(shape.layout and 0.15 or 0.5) }
  options.delta = random:chance(shape.delta or 0.35) and random:pick{ 0.1, 1e-3, 1e-7 } or nil
  prepare(random, q, "solve_steady", options, shape.layout)
  local result = solve_steady(q.built, q.spec, options)
  q.large = q.large or result.stats.product_states > 64
  t.equal(result.feasible, #q.solutions > 0, "feasible")
  judge.verified(result)
  if not objective then t.equal(result.value, result.feasible) end
  if not result.feasible then
    expect(not result.strategy and not result.value, "an infeasible result has a strategy or a value")
    return steady.conflict(q, result.conflict, options)
  end
  if objective then
    objective.optimum = questions.optimum(q.solutions, objective.extreme, objective.weights)
    steady.reported(result, objective.optimum, options, 0)
  end
  steady.strategy(q, result, { objective }, options)
  if result.strategy.memory == math.huge then
    check_memory(q, objective)
    if shape.simulated then steady.simulation(random, q, result, { objective }) end
  end
end

local function steady_cases(name, count, shape)
  cases(t, name, count, function(random)
    local own = setmetatable({}, { __index = shape })
    if shape.layouts then own.layout = random:pick(shape.layouts) end
    if shape.equal then own.equalities = random:int(1, 5) end
    check_steady(random, own)
  end)
end

local FEASIBLE, BOTH = { "tight", "inside", "inside" }, { "ring", "ring", "ladder" }
steady_cases("shares and averages", 60, { event = 0, size = 6, most = 4 })
steady_cases("shares under a formula", 100, { event = 1 })
steady_cases("accepting frequencies", 60, { event = 1, buchi = true, size = 4, most = 2 })
steady_cases("subgoals", 30, { event = 0.4, subgoal = 1, size = 4, most = 2 })
steady_cases("unichains", 60, { event = 0.6, unichain = true })
steady_cases("simulated clocks", 40, { event = 1, delta = 0, styles = { "tight" }, simulated = true })
steady_cases("simulated unichains", 20,
  { event = 0.3, delta = 0, styles = FEASIBLE, unichain = true, simulated = true })
steady_cases("large models", 16, { event = 0.6, subgoal = 0.1, layouts = BOTH })
steady_cases("large frequencies", 6, { event = 1, buchi = true, size = 4, most = 2, layouts = BOTH })
steady_cases("large equalities", 8, { event = 0.3, size = 6, equal = true, styles = FEASIBLE, layouts = BOTH })
-- A ring may split a component into several, which changes what a single class can do.
steady_cases("large unichains", 6, { event = 0.5, unichain = true, layouts = { "ladder" } })

local function draw_objectives(random, q, dimension)
  local names, objectives = { "x", "y", "z", "w", "u", "v", q.event and "probability" }, {}
  local maximised = random:int(0, dimension)
  for j = 1, dimension do
    local name, extreme = table.remove(names, random:int(1, #names)), j <= maximised and "max" or "min"
    objectives[j] = { name = name, extreme = extreme, weights = { [name] = ONE }, sign = j <= maximised and 1 or -1 }
    q.spec[extreme .. "imize"] = q.spec[extreme .. "imize"] or {}
    table.insert(q.spec[extreme .. "imize"], name)
    objectives.has_probability = objectives.has_probability or name == "probability"
  end
  return objectives
end

local function best_along(q, solutions, objectives, direction)
  local weights = {}
  for j, objective in ipairs(objectives) do weights[objective.name] = direction[j] * objective.sign end
  return questions.optimum(solutions or q.solutions, "max", weights)
end

-- An exact corner can be achieved, cannot be bettered, and is no mixture of the others.
local function check_exact_corner(q, objectives, corners, i)
  local constraints, sum = { table.unpack(q.constraints) }, ZERO
  for j, objective in ipairs(objectives) do
    table.insert(constraints, { weights = { [objective.name] = ONE * objective.sign }, low = corners[i][j] })
    sum = sum + corners[i][j]
  end
  local best = best_along(q, questions.solutions(q, constraints), objectives, map(#objectives, function() return 1 end))
  expect(best == sum, "corner %d sums to %s, but the best point that matches it to %s", i, sum, best)
  expect(not fronts.covers(flows.filter(corners, function(_, k) return k ~= i end), corners[i]),
    "corner %d is matched by a mixture of the others", i)
end

local function check_front(random, dimension, layout)
  local q = questions.blank(random, models.draw_lively(random, 2, 5), { event = 0.4, subgoal = 0.05 })
  local objectives = draw_objectives(random, q, dimension)
  local styles = { "inside", "inside", "inside", "tight", "round" }
  questions.constrain(random, q, { most = 1, styles = styles, optimised = objectives.has_probability })
  local options = { exact = random:chance(layout and 0.15 or 0.5) }
  options.epsilon = random:chance(options.exact and 0.2 or 0.6) and random:pick{ 0.5, 0.05, 1e-5 } or nil
  options.delta = random:chance(0.2) and 1e-3 or nil
  prepare(random, q, "pareto", options, layout)
  local front = pareto(q.built, q.spec, options)
  t.equal(front.feasible, #q.solutions > 0, "feasible")
  judge.verified(front)
  if not front.feasible then return steady.conflict(q, front.conflict, options) end
  local asked = options.epsilon or options.exact and 0 or 1e-3
  expect(ZERO <= front.epsilon and front.epsilon <= asked, "epsilon is %s", front.epsilon)
  local corners = map(#front, function(i)
    expect(i == 1 or front[i - 1][1] <= front[i][1], "the corners are not sorted")
    for j, objective in ipairs(objectives) do objective.optimum = front[i][j] end
    t.equal(front[i].strategy, front[i].result.strategy, "the corner's strategy")
    q.large = q.large or front[i].result.stats.product_states > 64
    steady.strategy(q, front[i].result, objectives, options)
    return map(dimension, function(j) return rational(front[i][j]) * objectives[j].sign end)
  end)
  for i = 1, asked == 0 and #corners or 0 do check_exact_corner(q, objectives, corners, i) end
  local allowed = rational(front.epsilon) + (options.exact and 0 or 1e-12)
  for _, facet in ipairs(fronts.facets(corners)) do
    local gap = best_along(q, nil, objectives, facet.normal) - facet.height
    expect(gap <= allowed, "the front falls short by %g along %s", gap:tonumber(), bridge.show(facet.normal))
  end
end

for dimension = 2, 4 do
  cases(t, ("fronts of %d objectives"):format(dimension), 60 // dimension,
    function(random) check_front(random, dimension) end)
end
cases(t, "large fronts", 4, function(random) check_front(random, random:int(2, 4), random:pick(BOTH)) end)
