-- Processes that are solved to a width: rewards, automata, scaled noise, disturbances, and the edges of sets.
local t = ...
local phi = dofile("tests/support/generators/noise_laws.lua").phi

local function within(got, want, width)
  if not (got.lower <= want + 1e-12 and want - 1e-12 <= got.upper and got.upper - got.lower <= width) then
    error(("[%.17g, %.17g] is not within %g of %.17g"):format(got.lower, got.upper, width, want), 2)
  end
  assert(got.lower <= got.value and got.value <= got.upper)
end

local function line(fields)
  fields.space, fields.drift = fields.space or { { -2, 2 } }, fields.drift or function(_, u) return { u or 0 } end
  return process(fields)
end

local unstable = line { space = { { -1, 1 } }, init = { 0.9 }, controls = { { -0.5, 0.5, steps = 5 } },
  noise = { normal(0, 0.3) }, drift = function(x, u) return { 1.2 * x[1] + u[1] } end,
    labels = { safe = box { { -1, 1 } } } }

t.test("halving the cells divides the width by about four", function()
  local swing = process { space = { { -1, 1 }, { -1, 1 } }, init = { 0.21, 0.13 }, actions = { -0.2, 0.2 },
    drift = function(x, u) return { 0.8 * x[1] + 0.3 * x[2], 0.7 * x[2] + 0.3 * math.sin(2 * x[1]) + u } end,
    noise = { normal(0, 0.2), uniform(-0.3, 0.3) }, labels = { safe = box { { -1, 1 }, { -1, 1 } } } }
  for p, cells in pairs { [unstable] = 100, [swing] = 30 } do
    local widths = {}
    for i = 1, 2 do
      local r = solve_safety(discretize(p, { cells = i * cells }), "safe", { horizon = 8 })
      widths[i] = r.upper - r.lower
    end
    assert(widths[1] > 3 * widths[2] and widths[1] < 6 * widths[2], widths[1] / widths[2])
  end
end)

t.test("a process is solved to the precision, on a grid whose lines are the edges of its sets", function()
  local p = line { noise = { normal(0, 0.5) }, init = { -1 } }
  for _, set in ipairs { box { { 2 / 7, 2 } }, function(x) return 7 * x[1] - 2 > 0 end } do
    local r = t.verified(solve_reach(p, set, { horizon = 2, precision = 1e-5 }))
    local hit = phi(4) - phi(4 / 7)
    within(r, hit + (phi(4 / 7) - phi(-4)) * hit, 1e-5)
    t.equal(r.grid.cells[1] % 7, 0)
    t.equal(solve_reach(r.grid, set, { horizon = 0 }).value, 0)
  end
  within(solve_safety(unstable, "safe", { horizon = 1 }), phi(0.42 / 0.3) - phi(-1.58 / 0.3), 0.01)
end)

t.test("at a time-out the best bounds so far are returned, with a warning", function()
  local r = solve_safety(unstable, "safe", { horizon = 1, precision = 1e-12, timeout = 1e-6 })
  within(r, phi(0.42 / 0.3) - phi(-1.58 / 0.3), 0.1)
  t.contains(tostring(r), "the time is up")
end)

t.test("total and discounted costs of a linear system meet their closed forms", function()
  local p = line { space = { { -4, 4 } }, clamp = true, init = { 1 }, noise = { normal(0, 0.3) },
    drift = function(x) return { 0.5 * x[1] } end, rewards = { cost = function(x) return x[1] ^ 2 end } }
  within(t.verified(solve_total(p, { horizon = 3, precision = 1e-3 })), 1 + 0.34 + 0.175, 1e-3)
  local r = t.verified(solve_discounted(p, "cost", { discount = 0.8, opt = "min" }))
  within(r, (1 + 0.09 * 0.8 / 0.2) / (1 - 0.8 * 0.25), 0.01)
  local e = estimate(p, r.strategy, { runs = 500, seed = 1 })
  assert(e.lower < r.lower and r.upper < e.upper and e.upper - e.lower < 0.5, tostring(e))
  t.fails("give a horizon or a discount", solve_total, p)
  t.fails("give a discount", solve_discounted, p)
  t.fails("the process has cost", solve_total, p, "costs", { horizon = 1 })
  t.fails("the reward returned nil", solve_total, p, function() end, { horizon = 1 })
  local rounded = solve_total(p, function(x) return (math.modf(x[1])) end, { horizon = 1 })
  t.equal(rounded.upper, math.huge)
  t.contains(rounded.why, "modf")
end)

t.test("a run that leaves the space earns no more", function()
  within(solve_total(line { noise = { uniform(-4, 4) } }, 1, { precision = 0.01 }), 2, 0.01)
end)

t.test("verify refuses a strategy that does not earn the bound", function()
  local p = line { clamp = true, actions = { -1, 1 }, noise = { normal(0, 0.1) },
    rewards = { r = function(x) return x[1] end } }
  local r = solve_total(p, { horizon = 3 })
  r.strategy = solve_total(p, { horizon = 3, opt = "min" }).strategy
  t.equal(r:verify(), false)
end)

local THIRDS = { a = box { { -2, -1 } }, b = box { { 1, 2 } } }

t.test("a formula may mix safety with reachability, and an automaton may stand for it", function()
  local p = line { noise = { uniform(-2, 2) }, labels = THIRDS }
  for _, event in ipairs { ltl "F b & G !a", automaton "F b & G !a", ltl("F b & G !a"):determinize() } do
    local r = t.verified(solve_ltl(p, event, { horizon = 3, precision = 0.03 }))
    within(r, 0.75 ^ 3 - 0.5 ^ 3, 0.03)
  end
  within(solve_ltl(p, "G !a | F b", { horizon = 2, precision = 0.03 }), 1 - (0.75 ^ 2 - 0.5 ^ 2), 0.03)
  within(solve_ltl(p, automaton "!a U b", { precision = 0.03 }), 0.5, 0.03)
  t.fails("infinitely often", solve_ltl, p, "G F a", { horizon = 3 })
  t.fails("deterministic Büchi automaton", solve_ltl, p, "G F a & F G !b")
end)

t.test("Büchi objectives under control are decided where an action surely wins", function()
  local g = discretize(line { actions = { -1.5, 0, 1.5 }, noise = { uniform(-0.2, 0.2) }, labels = THIRDS },
    { cells = 40 })
  for formula, wants in pairs { ["G F a & G F b"] = { 1, 0 }, ["F b & G !a"] = { 1, 0 }, ["F G a"] = { 1, 0 },
    ["G (a -> F b)"] = { 1, 0 }, ["G F (a & b)"] = { 0, 0 } } do
    within(solve_ltl(g, formula), wants[1], 1e-6)
    within(solve_ltl(g, formula, { opt = "min" }), wants[2], 1e-6)
  end
  within(solve_buchi(g, "b"), 1, 0)
  within(solve_persistence(g, "!b", { opt = "min" }), 0, 0)
  local run, seen = simulate(g, solve_ltl(g, "G F a & G F b").strategy, { steps = 40, seed = 1 }), {}
  for step = 20, 40 do seen[run.actions[step]] = true end
  assert(seen[-1.5] and seen[1.5])
end)

t.test("a Büchi objective is lost with the runs that fall into a trap", function()
  local p = line { actions = { 0, 1 }, noise = { uniform(-0.25, 0.25) }, labels = THIRDS,
    drift = function(x, u) return { x[1] < -0.125 and -1.5 or x[1] > 0.1 and 0.5 + u or 0 } end, init = { 0 } }
  within(solve_buchi(p, "b", { precision = 0.03 }), 0.15 / 0.275, 0.03)
end)

t.test("theorem 6 bounds a martingale with multiplicative noise", function()
  local p = line { space = { { 0, 2 } }, clamp = true, init = { 0.5 }, drift = function(x) return x end,
    noise = { uniform(-0.9, 0.9) }, noise_scale = function(x) return x end, labels = { high = box { { 1, 2 } } } }
  local r = solve_reach(discretize(p, { cells = 160 }), "high",
    { excessive = function(x) return x[1] end, epsilon = 0.08, precision = 0.01 })
  local e = estimate(p, nil, "high", { runs = 2000, seed = 1, max_steps = 60 })
  -- By optional stopping the value lies between 0.5 / 1.9 and 0.5.
  assert(0.5 / 1.9 < r.lower and r.lower < e.value and e.value < r.upper and r.upper < 0.5, tostring(r))
end)

t.test("a strategy that surely wins does not hand over to the policy of an excessive function", function()
  local p = line { space = { { 0, 2 } }, clamp = true, init = { 0.3 }, actions = { 0, 1 }, noise = { uniform(-1, 1) },
    drift = function(x, u) return { (1 + u) * x[1] / 2 } end, noise_scale = function(x, u) return { u * x[1] } end }
  local r = solve_safety(discretize(p, { cells = 40 }), box { { 0, 1 } },
    { excessive = function(x) return x[1] end, epsilon = 0.4, policy = function() return 1 end })
  within(r, 1, 0)
  t.equal(estimate(p, r.strategy, { runs = 100, max_steps = 30, seed = 1 }).value, 1)
end)

t.test("an adversary picks the disturbance after the action", function()
  local p = line { actions = { -0.5, 0 }, disturbances = { 0, 1 }, noise = { normal(0, 0.5) }, labels = THIRDS,
    drift = function(_, u, d) return { u + d } end }
  local r = t.verified(solve_safety(p, "!b", { horizon = 1, precision = 1e-3 }))
  within(r, phi(1) - phi(-5), 1e-3)
  within(solve_safety(p, "!b", { horizon = 1, precision = 1e-3, opt = "min" }), phi(2) - phi(-4), 1e-3)
  local e = estimate(p, r.strategy, { runs = 2000, seed = 1, disturbance = function() return 1 end })
  assert(e.lower < r.value and r.value < e.upper)
  t.fails("no MDP", mdp, r.grid)
end)

t.test("the mass on a clamped edge has the labels of the edge", function()
  for _, empty in ipairs { box { { 0.1, 0.1 } }, function(x) return x[1] <= 0.1 end } do
    local store = line { space = { { 0.1, 1 } }, clamp = true, noise = { normal(0.1, 0.1) } }
    within(solve_reach(store, empty, { horizon = 1, precision = 1e-3 }), 0.5, 1e-3)
    within(solve_reach(discretize(store, { cells = 100 }), empty, { horizon = 2 }), 0.75, 1e-3)
  end
end)

t.test("noise that ends at the edge of a set does not spill, and noise that ends just past it does", function()
  local function staying(law, horizon)
    local p = line { init = { 0.9 }, noise = { law }, drift = function(x) return { 0.7 * x[1] } end }
    return solve_safety(discretize(p, { cells = 40 }), box { { -1, 1 } }, { horizon = horizon, limit = 50 })
  end
  for _, law in ipairs { uniform(-0.3, 0.3), uniform(-0.9, 0.9) / 3,
    0.1 * (uniform(-1, 1) + truncated_normal(0, 1, -2, 2)) } do
    within(staying(law), 1, 0)
    within(staying(law, 1000), 1, 0)
  end
  for _, law in ipairs { uniform(-0.3, 0.30000000000001), uniform(-0.3, 0.3) - 1e-20 } do
    t.equal(staying(law).lower, 0)
  end
end)

t.test("eleven axes with two cells each fit", function()
  local space = {}
  for d = 1, 11 do space[d] = { -1, 1 } end
  local function drift(x)
    local y = {}
    for d = 1, #x do y[d] = 0.8 * x[d] end
    return y
  end
  within(solve_safety(discretize(process { space = space, drift = drift }, { cells = 2 }), box(space), { horizon = 2 }),
    1, 1e-9)
end)

t.test("actions that are equally good form regions", function()
  local p = line { controls = { { -1, 1, steps = 21 } }, clamp = true, noise = { normal(0, 0.3) },
    drift = function(x, u) return { 0.93 * x[1] + 0.013 * u[1] + 0.5 } end, labels = { low = box { { -2, 1 } } } }
  local r, changes, before = solve_safety(discretize(p, { cells = 200 }), "low", { horizon = 30 }), 0, nil
  for cell = 1, 150 do
    local u = r.strategy:action(r.grid:centre(cell))[1]
    changes, before = changes + (u ~= before and 1 or 0), u
  end
  assert(changes <= 8, changes)
end)

t.test("faulty fields are named", function()
  t.fails("give those", line, { noise_scale = function(x) return x end })
  t.fails("a list that is not empty", line, { disturbances = {} })
  t.fails("the reward 'cost' must be", line, { rewards = { cost = "x" } })
  t.fails("noise_scale returned", solve_safety, line { noise = { normal(0, 1) }, noise_scale = function() end },
    box { { 0, 1 } })
  t.fails("laws of noise", solve_total, line { noise = function() return { 0 } end }, 1, { horizon = 1 })
end)
