-- Continuous state: laws, processes, grids, solvers and runs, on systems whose answers follow by hand.
local t = ...

local PHI_1, PHI_2 = 0.8413447460685429, 0.9772498680518208 -- the standard normal distribution function at 1 and 2
local FINE = 1600 -- cells of width 1/400 on [-2, 2]

local function near(got, want, tolerance)
  if got ~= got or math.abs(got - want) > (tolerance or 1e-9) then
    error(("the value is %.17g, want %.17g"):format(got, want), 2)
  end
end

-- The bounds hold `want`, and are at most `width` apart: by default a few cells of a FINE grid.
local function brackets(got, want, width)
  if not (got.lower <= want and want <= got.upper and got.upper - got.lower <= (width or 0.01)) then
    error(("[%.17g, %.17g] is not a tight enclosure of %.17g"):format(got.lower, got.upper, want), 2)
  end
end

local function trivial(got)
  if got.lower ~= 0 or got.upper ~= 1 then error(("[%g, %g] is not [0, 1]"):format(got.lower, got.upper), 2) end
end

-- By default the next state is uniform on [-2, 2], whatever the present one. A field set to false is left out.
local function line(changes)
  local fields = {
    space = { { -2, 2 } }, drift = function() return { 0 } end, noise = { uniform(-2, 2) },
    labels = { safe = box { { -1, 1 } }, goal = box { { 1, 2 } }, pit = box { { -2, -1.5 } } },
  }
  for name, value in pairs(changes or {}) do fields[name] = value or nil end
  return process(fields)
end

local function grid(changes, cells) return discretize(line(changes), { cells = cells or 16 }) end
local function one_step(changes, cells) return solve_safety(grid(changes, cells), "safe", { horizon = 1 }) end

-- x' = x + u + w with w uniform on [-1, 1]: the next state is safe with probability 1 - |x + u| / 2.
local STEERED = {
  controls = { { -0.5, 0.5, steps = 3 } }, noise = { uniform(-1, 1) },
  drift = function(x, u) return { x[1] + u[1] } end,
}

local function steered(changes)
  for name, value in pairs(STEERED) do
    if changes[name] == nil then changes[name] = value end
  end
  return changes
end

t.test("a law gives an interval its mass", function()
  local coin = finite { [0] = 0.5, [0.7] = "1/2" }
  for _, case in ipairs {
    { normal(0, 1), 2 * PHI_1 - 1 },
    { normal(1, 1), PHI_2 - 0.5 },
    { normal(0, 1) / 2, 2 * PHI_2 - 1 },
    { normal(0, 0.6) + normal(0, 0.8), 2 * PHI_1 - 1 },
    { truncated_normal(0, 1, 0, 2), (PHI_1 - 0.5) / (PHI_2 - 0.5) },
    { uniform(0, 4), 0.25 },
    { uniform(0, 4) - 1, 0.5 },
    { 2 * uniform(-1, 1), 0.5 },
    { uniform(-1, 1) + uniform(-1, 1), 0.75 },
    { exponential(2), 1 - math.exp(-2) },
    { -exponential(1) + 1, 1 - math.exp(-2) },
    { finite { [0.1] = 0.3, [1.6] = 0.7 }, 0.3 },
    { coin + coin, 0.75 },
    { 2 * coin, 0.5 },
  } do
    local r = one_step({ noise = { case[1] } }, FINE)
    near(r.value, case[2], 0.002)
    brackets(r, case[2])
  end
end)

t.test("samples follow the law and the script's seed", function()
  for _, case in ipairs {
    { normal(3, 0.5), 3, 0.25 }, { uniform(0, 3), 1.5, 0.75 }, { exponential(2), 0.5, 0.25 },
    { finite { [0] = 0.75, [2] = 0.25 }, 0.5, 0.75 }, { uniform(0, 3) - uniform(0, 3), 0, 1.5 },
  } do
    math.randomseed(1)
    local sum, squares = 0, 0
    for _ = 1, 5000 do
      local w = case[1]:sample()
      sum, squares = sum + w, squares + (w - case[2]) ^ 2
    end
    near(sum / 5000, case[2], 0.1)
    near(squares / 5000 / case[3], 1, 0.2)
  end
  math.randomseed(2)
  local first = normal(0, 1):sample()
  math.randomseed(2)
  t.equal(normal(0, 1):sample(), first)
end)

t.test("laws and boxes refuse nonsense", function()
  t.fails("is negative", normal, 0, -1)
  t.fails("finite number", normal, "a", 1)
  t.fails("above the upper end", uniform, 1, 0)
  t.fails("must be positive", exponential, 0)
  t.fails("sum to 0.5", finite, { [0] = 0.5 })
  t.fails("finite number", finite, { a = 1 })
  t.fails("cannot be multiplied", function() return normal(0, 1) * normal(0, 1) end)
  t.fails("other than 0", function() return normal(0, 1) / 0 end)
  t.fails("lower end comes first", box, { { 1, -1 } })
end)

t.test("process names the field that is wrong", function()
  for part, changes in pairs {
    ["did you mean 'drift'"] = { dirft = 1 },
    ["drift must be a function"] = { drift = 3 },
    ["space: expected"] = { space = { { 0, math.huge } } },
    ["noise has 2 laws"] = { noise = { 0, 0 } },
    ["control 1: a range has"] = { controls = { { 0, 1 } } },
    ["combinations"] = { controls = { { 0, 1, steps = 1e9 } } },
    ["not both"] = { controls = STEERED.controls, actions = { 1 } },
    ["lies outside the space"] = { init = { 5 } },
    ["has 2 axes"] = { labels = { a = box { { 0, 1 }, { 0, 1 } } } },
    ["unknown mode 'z'"] = { labels = { a = box { { 0, 1 }, mode = "z" } } },
    ["or a predicate"] = { labels = { a = { { 0, 1 } } } },
    ["lipschitz must be"] = { lipschitz = -1 },
    ["clamp must be"] = { clamp = "no" },
    ["needs a list of modes"] = { switch = function() return "a" end },
    ["distinct"] = { modes = { "a", "a" } },
  } do
    t.fails(part, line, changes)
  end
end)

t.test("cells and centres correspond", function()
  local g = grid({}, 4)
  t.equal(g.size, 4)
  t.equal(g:cell { -2 }, 1)
  t.equal(g:cell { 2 }, 4)
  t.equal(g:centre(2)[1], -0.5)
  t.fails("outside the space", g.cell, g, { 3 })
  t.fails("from 1 to 4", g.centre, g, 0)
  local plane = process { space = { { 0, 1 }, { 0, 3 } }, modes = { "a", "b" }, drift = function(x) return x end }
  g = discretize(plane, { cells = { 2, 3 } })
  t.equal(g.size, 12)
  t.equal(g.cells[2], 3)
  for cell = 1, g.size do t.equal(g:cell(g:centre(cell)), cell) end
  local centre = g:centre(g:cell { 0.1, 2.9, mode = "b" })
  t.equal(("%g %g %s"):format(centre[1], centre[2], centre.mode), "0.25 2.5 b")
  for _, cells in ipairs { 0, 2.5, { 2, 3, 4 } } do t.fails("number of cells", discretize, plane, { cells = cells }) end
end)

t.test("a grid too large for any memory is refused before the drift is called", function()
  local calls = 0
  local cube = process {
    space = { { 0, 1 }, { 0, 1 }, { 0, 1 } },
    drift = function(x) calls = calls + 1 return x end,
  }
  t.fails("would take about", discretize, cube, { cells = 100000 })
  t.equal(calls, 0)
end)

t.test("independent steps give geometric values", function()
  local g = grid({}, FINE)
  brackets(solve_safety(g, "safe", { horizon = 0 }), 1)
  brackets(solve_safety(g, "safe", { horizon = 3 }), 1 / 8)
  brackets(solve_reach(g, "goal", { horizon = 2 }), 7 / 16)
  brackets(solve_reach(g, "goal", { horizon = 2, avoid = "pit" }), 1 / 4 + 5 / 8 / 4)
  brackets(solve_reach(g, "goal", { avoid = "pit" }), 2 / 3)
  brackets(solve_ltl(g, "safe U goal"), 1 / 2)
  brackets(solve_ltl(g, "G safe", { horizon = 3 }), 1 / 8)
  brackets(solve_ltl(g, "X (goal & X pit)"), 1 / 32)
  t.equal(solve_safety(g, "safe").upper, 0)
end)

t.test("a set is a label, an expression, a box or a predicate", function()
  local g = grid({}, FINE)
  brackets(solve_reach(g, "goal | pit", { horizon = 1 }), 3 / 8)
  brackets(solve_reach(g, box { { 1.5, math.huge } }, { horizon = 1 }), 1 / 8)
  brackets(solve_reach(g, function(x) return math.abs(x[1]) > 1.1 end, { horizon = 1 }), 0.45)
  local r = solve_safety(g, "safe", { horizon = 0 })
  t.equal(r:at { 1 }.lower, 1, "the value on the edge of a closed box")
  t.equal(r:at { 1.0001 }.upper, 0)
end)

t.test("leaving fails under either opt, unless the state is clamped", function()
  local wide, everywhere = { uniform(-4, 4) }, box { { -2, 2 } }
  for _, opt in ipairs { "max", "min" } do
    brackets(solve_safety(grid({ noise = wide }, FINE), everywhere, { horizon = 1, opt = opt }), 1 / 2)
    brackets(solve_reach(grid({ noise = wide }, FINE), "goal", { horizon = 1, opt = opt }), 1 / 8)
  end
  brackets(solve_reach(grid({ noise = wide, clamp = true }, FINE), "goal", { horizon = 1 }), 3 / 8)
end)

t.test("the strategy steers to the centre, or away from it", function()
  local g = grid(STEERED, FINE)
  local best = t.verified(solve_safety(g, "safe", { horizon = 1 }))
  near(best:at { 0.875 }.value, 1 - 0.375 / 2, 1e-6)
  brackets(best:at { 0.8 }, 1 - 0.3 / 2)
  t.equal(best.strategy:action { 0.8 }[1], -0.5)
  t.equal(best.strategy:controller()({ -0.8 })[1], 0.5)
  local worst = solve_safety(g, "safe", { horizon = 1, opt = "min" })
  brackets(worst:at { 0.8 }, 1 - 1.3 / 2)
  t.equal(worst.strategy:action { 0.8 }[1], 0.5)
  brackets(one_step(STEERED, 16):at { 0.8 }, 1 - 0.3 / 2, 0.3)
end)

t.test("allowed and actions restrict the choice at a point", function()
  local function outwards(x, u) return x[1] * u[1] >= 0 end
  local function offer(x) return x[1] > 0 and { { 0 }, { 0.5 } } or { { -0.5 }, { 0 } } end
  for _, changes in ipairs { { allowed = outwards }, { controls = false, actions = offer } } do
    local r = one_step(steered(changes), FINE)
    brackets(r:at { 0.8 }, 0.6)
    t.equal(r.strategy:action { 0.8 }[1], 0)
  end
  t.fails("no action is allowed at x = (-1.875)", grid, steered { allowed = function(x) return x[1] > 0 end })
end)

t.test("a double integrator has noise on its velocity alone", function()
  local cart = process {
    space = { { 0, 4 }, { 0, 2 } }, noise = { 0, uniform(-0.5, 0.5) },
    drift = function(x) return { x[1] + x[2], x[2] } end,
    labels = { far = box { { 2.25, 4 }, { 0, 2 } } },
  }
  local g = discretize(cart, { cells = { 160, 80 } })
  brackets(solve_reach(g, "far", { horizon = 1 }):at { 0.5, 1 }, 0)
  -- After two steps the position is 2.5 + w.
  brackets(solve_reach(g, "far", { horizon = 2 }):at { 0.5, 1 }, 0.75, 0.25)
end)

t.test("modes switch with their probabilities, and otherwise stay", function()
  local fields = { modes = { "up", "down" }, actions = { "rest", "work" } }
  t.equal(solve_reach(grid(fields), "down", { horizon = 3 }).value, 0)
  function fields.switch(x, u)
    return x.mode == "down" and "down" or u == "work" and { up = 0.5, down = 0.5 } or { up = 0.75, down = 0.25 }
  end
  local g = grid(fields, FINE)
  local r = solve_safety(g, "up", { horizon = 2 })
  brackets(r, 9 / 16)
  t.equal(r.strategy:action { 0 }, "rest")
  t.equal(r:at { 0, mode = "down" }.upper, 0)
  brackets(solve_reach(g, box { { 1, 2 }, mode = "down" }, { horizon = 1 }), 1 / 8)
  for _, wrong in ipairs { "sideways", { up = 0.5 } } do
    fields.switch = function() return wrong end
    t.fails("at x = (-1.875) in mode up", grid, fields)
  end
end)

t.test("the bounds allow for probabilities of switch that are rescaled in part of a cell", function()
  local function switch(x) return { up = 0.5, down = x[1] < -1.5 and 0.500009 or 0.5 } end
  local r = solve_reach(grid({ modes = { "up", "down" }, switch = switch, clamp = true }, 1), "down", { horizon = 1 })
  brackets(r:at { -1.75 }, 0.500009 / 1.000009, 1e-4)
  brackets(r:at { 0 }, 0.5, 1e-4)
end)

t.test("a wrong result of the drift is shown with its point", function()
  for _, wrong in ipairs { { 0 / 0 }, { math.huge }, { 0, 0 }, { "a" }, {} } do
    t.fails("at x = (-1.875), u = (-0.5)", grid, steered { drift = function() return wrong end })
  end
  t.fails("boom", grid, { drift = function() error("boom") end })
end)

t.test("math functions and their local copies keep the bounds", function()
  local sin = math.sin
  for _, drift in ipairs { function(x) return { math.sin(x[1]) } end, function(x) return { sin(x[1]) } end } do
    brackets(one_step({ drift = drift, noise = STEERED.noise }, FINE):at { math.pi / 6 }, 0.75)
  end
  t.equal(sin, math.sin)
end)

t.test("a drift beyond intervals has no bounds, unless lipschitz vouches for it", function()
  local calls = 0
  for why, drift in pairs {
    ["modf"] = function(x) return { (math.modf(x[1])) } end,
    ["the drift"] = function(x) calls = calls + 1 return { x[1] + calls / 1000 } end,
  } do
    local r = one_step { drift = drift }
    trivial(r)
    t.contains(r.why, why)
  end
  t.fails("draws random numbers", grid, { drift = function() return { math.random() } end, lipschitz = 1 })
  local fields = { drift = function(x) return { math.atan(x[1], 1) } end, noise = STEERED.noise, lipschitz = 1 }
  local r = one_step(fields, 160)
  brackets(r:at { math.tan(0.5) }, 0.75, 0.03)
  t.contains(table.concat(r.assumed), "Lipschitz")
  fields.lipschitz = 0.01
  t.fails("slope", grid, fields)
end)

t.test("solving does not call the drift", function()
  local calls = 0
  local g = grid(steered { drift = function(x, u) calls = calls + 1 return { x[1] + u[1] } end }, 200)
  t.equal(calls < 200, true)
  calls = 0
  solve_safety(g, "safe", { horizon = 50 })
  t.equal(calls, 0)
end)

t.test("discretize leaves math and the random stream alone, even after an error", function()
  local before = {}
  for name, value in pairs(math) do before[name] = value end
  math.randomseed(5)
  local want = math.random(0)
  math.randomseed(5)
  one_step { drift = function(x) return { math.cos(x[1]) } end }
  t.fails("boom", grid, { drift = function() error("boom") end })
  t.equal(math.random(0), want)
  for name, value in pairs(before) do t.equal(math[name], value, name) end
end)

t.test("correlated noise is sampled, statistical and reproducible", function()
  local diagonal = process {
    space = { { -1, 1 }, { -1, 1 } }, init = { -0.5, -0.5 }, drift = function() return { 0, 0 } end,
    noise = function()
      local w = uniform(-1, 1):sample()
      return { w, w }
    end,
  }
  local function solve(seed)
    local g = discretize(diagonal, { cells = 2, samples = 2000, seed = seed })
    return solve_reach(g, box { { 0, 1 }, { 0, 1 } }, { horizon = 1 })
  end
  local r = solve(1)
  near(r.value, 0.5, 0.05) -- independent axes would give 1/4
  t.equal(r.statistical, true)
  trivial(r)
  t.contains(r, "statistical")
  t.equal(solve(1).value, r.value)
  t.equal(solve(2).value ~= r.value, true)
  t.equal(not one_step().statistical, true)
end)

t.test("an excessive function cuts out the origin of multiplicative noise", function()
  -- x' is 2x with probability 1/4 and otherwise x/2, so k doublings are gained with probability 3^-k.
  local p = process {
    space = { { 0, 2 } }, clamp = true, init = { 0.7 }, labels = { high = box { { 1, 2 } } },
    sampler = function(x) return { x[1] * (math.random(4) == 1 and 2 or 0.5) } end,
  }
  local g = discretize(p, { cells = 64, samples = 500, seed = 1 })
  local function solve(excessive, epsilon)
    return solve_reach(g, "high", { excessive = excessive, epsilon = epsilon })
  end
  local r = solve(function(x) return x[1] end, 0.05)
  near(r.value, 1 / 3, 0.07)
  near(r:at { 0.3 }.value, 1 / 9, 0.05)
  t.contains(table.concat(r.assumed), "excessive")
  t.fails("not excessive", solve, function(x) return x[1] ^ 8 end)
  t.fails("raise epsilon", solve, function(x) return x[1] end)
  t.fails("excessive returned -1 at x", solve, function() return -1 end)
  t.fails("between 0 and 1", solve, function(x) return x[1] end, 2)
end)

t.test("contraction finds the modulus of a set that every run leaves", function()
  local g = grid({}, FINE)
  local c = contraction(g, "safe", { precision = 1e-3 })
  t.equal(c.m, 1)
  t.equal(0.5 <= c.modulus and c.modulus < 0.51, true)
  t.equal(c.horizon >= 10 and c.horizon <= 100, true) -- 2^-10 is the first power below the precision
  t.equal(c.may_absorb.size, 0)
  t.contains(c, "no absorbing subset")
  t.equal(solve_persistence(g, "safe").upper, 0)
  t.equal(solve_buchi(grid { noise = { normal(0, 1) }, clamp = true }, "safe").lower, 1)
  t.equal(solve_buchi(grid { noise = { normal(0, 1) } }, "safe").upper, 0)
end)

t.test("bounded noise makes a set absorb, under some strategies or all", function()
  local g = grid(steered { noise = { uniform(-0.1, 0.1) } })
  local c = contraction(g, "safe")
  t.equal(c.m, math.huge)
  t.equal(c.weakly_absorbing.size, 8)
  t.equal(c.strongly_absorbing.size, 0)
  t.equal(c.weakly_absorbing:contains { 0.9 }, true)
  t.equal(c.weakly_absorbing:contains { 1.1 }, false)
  t.equal(solve_safety(g, c.weakly_absorbing).lower, 1)
  brackets(solve_safety(g, "safe", { opt = "min" }), 0, 1e-6)
  brackets(solve_persistence(g, "safe"):at { 1.6 }, 1, 1e-6)
  t.equal(contraction(grid { noise = { uniform(-0.5, 0.5) } }, "safe").strongly_absorbing.size, 8)
  t.fails("another grid", solve_safety, grid(), c.weakly_absorbing)
end)

t.test("a region has no bounds if its predicate has none", function()
  local g = grid { noise = { uniform(-0.5, 0.5) } }
  -- No centre shows the hole from 0 to 0.01, which a step hits with the probability 0.01.
  local region = contraction(g, function(x) return x[1] < 0 or math.modf(100 * x[1]) ~= 0 end).may_absorb
  local got = solve_safety(g, region, { horizon = 1 }):at { 0.3 }
  brackets(got, 0.99, 1)
  t.contains(got.why, "modf")
end)

t.test("labels that are only the clamped edge, or a line of an axis without noise, have their mass", function()
  for _, cells in ipairs { 1, 2, 7, 64 } do
    local p = process {
      space = { { 0, 1 }, { 0, 1 } }, clamp = true, noise = { 0, uniform(-1, 1) },
      drift = function(x) return { x[1], 0.5 } end,
      labels = { line = box { { 0.5, 0.5 }, { 0, 0.5 } }, top = function(x) return x[2] == 1 end,
        corner = box { { 1, math.huge }, { 1, math.huge } } },
    }
    local g = discretize(p, { cells = cells })
    brackets(solve_ltl(g, "X line"):at { 0.5, 0.9 }, 1 / 2, 1)
    brackets(solve_ltl(g, "X top"):at { 0.2, 0.9 }, 1 / 4, 1)
    brackets(solve_ltl(g, "X corner"):at { 1, 0 }, 1 / 4, 1)
    brackets(solve_buchi(g, "line"):at { 0.5, 0.9 }, 1, 1)
    brackets(solve_persistence(g, "!top"):at { 0.5, 0.9 }, 0, 1)
  end
end)

t.test("mdp(g) has the cells, the outside and the same estimates", function()
  local m = mdp(grid({ noise = { uniform(-4, 4) } }, 4))
  t.contains(m, "5 states")
  near(solve_reach(m, "outside", { horizon = 1 }).value, 0.5)
  t.contains(mdp(grid({ clamp = true }, 4)), "4 states")
  local g = grid(STEERED)
  near(solve_safety(mdp(g), "safe", { horizon = 4 }).value, solve_safety(g, "safe", { horizon = 4 }).value)
  t.fails("more than 5 transitions", mdp, g, { limit = 5 })
  t.fails("discretize", mdp, line())
end)

t.test("simulate follows the dynamics until it stops or leaves", function()
  local p = line(steered { noise = { 0 } })
  local function right() return { 0.5 } end
  local run = simulate(p, right, { from = { -1 }, steps = 3 })
  t.equal(#run.states, 4)
  t.equal(run.states[4][1], 0.5)
  t.equal(run.actions[3][1], 0.5)
  t.equal(simulate(p, right, { stop = "goal" }).steps, 2)
  t.equal(simulate(p, right, { steps = 100 }).steps, 5)
  t.equal(simulate(line(steered { noise = { 0 }, clamp = true }), right, { steps = 9 }).states[10][1], 2)
  t.fails("not allowed", simulate, line(steered { allowed = function(_, u) return u[1] <= 0 end }), right)
end)

t.test("a seed reproduces a run, and a drawn one is reported", function()
  local p = line()
  local function last(seed) return simulate(p, nil, { steps = 5, seed = seed }).states[6][1] end
  t.equal(last(1), last(1))
  t.equal(last(1) ~= last(2), true)
  local run = simulate(p, nil, { steps = 5 })
  t.equal(last(run.seed), run.states[6][1])
end)

t.test("estimate measures the strategy's aim, a set or a formula", function()
  local p = line()
  local s = solve_safety(discretize(p, { cells = 4 }), "safe", { horizon = 2 }).strategy
  local function options(horizon, avoid)
    return { runs = 2000, seed = 1, confidence = 0.9999, horizon = horizon, avoid = avoid }
  end
  brackets(estimate(p, s, options()), 1 / 4, 0.1)
  brackets(estimate(p, s, "goal", options(2)), 7 / 16, 0.1)
  brackets(estimate(p, s, "goal", options(nil, "pit")), 2 / 3, 0.1)
  brackets(estimate(p, s, ltl "safe U goal", options()), 1 / 2, 0.1)
  t.equal(estimate(p, s, options()).value, estimate(p, s, options()).value)
  local endless = estimate(p, s, ltl "G (safe | !safe | goal)", { runs = 10, seed = 1, max_steps = 5 })
  t.equal(endless.value, 1)
  t.equal(estimate(line { noise = { 0 } }, nil, "goal", { runs = 10, max_steps = 5 }).undecided, 10)
end)

t.test("solvers and results refuse what does not fit", function()
  local g, r = grid(), one_step()
  t.fails("not a grid", discretize, g, { cells = 3 })
  t.fails("did you mean 'cells'", discretize, line(), { cell = 3 })
  t.fails("did you mean 'safe'", solve_safety, g, "saef")
  t.fails("did you mean 'horizon'", solve_safety, g, "safe", { horizn = 1 })
  t.fails("whole number", solve_safety, g, "safe", { horizon = -1 })
  t.fails("a box or a predicate", solve_safety, g, { 1, 2 })
  t.fails("infinitely often", solve_ltl, g, "GF safe", { horizon = 3 })
  t.fails("not a grid", solve_ssp, g, "safe")
  t.fails("outside the space", r.at, r, { 5 })
  t.fails("1 finite coordinate", r.at, r, { 0, 0 })
  t.fails("unknown mode", r.at, r, { 0, mode = "a" })
end)

t.test("everything prints what it is", function()
  t.equal(tostring(2 * normal(1, 1) - 1), "2 * normal(1, 1) - 1")
  t.equal(tostring(box { { 0, 1 }, mode = "a" }), "[0, 1] in mode a")
  t.contains(line(), "process on [-2, 2]; leaving it is a failure")
  t.contains(line(), "labels: goal, pit, safe")
  t.contains(line { clamp = true }, "clamped")
  t.contains(grid(), "grid of 16 cells")
  local r = solve_safety(grid(STEERED), "safe", { horizon = 3 })
  t.contains(r, "max probability of staying in safe within 3 steps, from (0)")
  t.contains(r.strategy, "strategy on 16 cells")
  t.contains(r:explain(), "interval evaluation")
  t.contains(one_step():at { 0 }, "0.5 in [")
  t.contains(simulate(line(), nil, { steps = 2, seed = 7 }), "run of 2 steps, seed 7")
end)

t.test("results do not depend on the threads", function()
  local script = t.file("pendulum.lua", [[
    local p = process{
      space = { { -1, 1 }, { -2, 2 } }, controls = { { -3, 3, steps = 3 } },
      drift = function(x, u) return { x[1] + 0.1 * x[2], x[2] + 0.1 * (9.81 * math.sin(x[1]) + u[1]) } end,
      noise = { normal(0, 0.02), normal(0, 0.1) },
    }
    local r = solve_safety(discretize(p, { cells = 100 }), box{ { -0.5, 0.5 }, { -1, 1 } }, { horizon = 5 })
    for i = -4, 4 do
      local x = { i / 10, i / 20 }
      print(("%a %a %a %g"):format(r:at(x).value, r:at(x).lower, r:at(x).upper, r.strategy:action(x)[1]))
    end
  ]])
  local alone, errors = t.run { "--threads", "1", script }
  t.equal(errors, "")
  t.contains(alone, "0x1.")
  t.equal(t.run { "--threads", "3", script }, alone)
end)
