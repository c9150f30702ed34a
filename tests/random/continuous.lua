-- Processes with finite noise or none: the bounds and strategies of a grid against the tree of outcomes, and, without
-- a horizon, against the exact MDP of a process that stays on a lattice.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")
local expect = dofile("tests/support/assertions/results.lua").expect
local processes = dofile("tests/support/generators/continuous_processes.lua")
local ask, show = processes.ask, processes.show

-- Probabilities are dyadic, and so exact, unless a switch computes them from the point.
local function slack(model)
  return model.switch and 1e-14 or 0
end

local function check_bounds(got, want, x, tolerance)
  expect(got.lower - tolerance <= want and want <= got.upper + tolerance, "at %s, [%.17g, %.17g] misses %.17g",
    show(x), got.lower, got.upper, want)
  expect(0 <= got.lower and got.lower <= got.value and got.value <= got.upper and got.upper <= 1,
    "at %s, the estimate %.17g and [%.17g, %.17g] are out of order", show(x), got.value, got.lower, got.upper)
end

local function check_achieved(got, own, opt, x, tolerance)
  expect(opt == "max" and own >= got.lower - tolerance or opt == "min" and own <= got.upper + tolerance,
    "from %s, the strategy gets %.17g, but the bounds are [%.17g, %.17g]", show(x), own, got.lower, got.upper)
end

local function join(op, a, b)
  local decisive = op == "|"
  if a == decisive or b == decisive then return decisive end
  if a == not decisive then return b end
  return b == not decisive and a or { op, a, b }
end

-- What remains of a formula after a point. A formula is a Boolean, a literal, or { operator, operands }.
local function progress(model, f, x)
  if type(f) == "boolean" then return f end
  if type(f) == "string" then return model.labels[f:sub(-1)](x) == (#f == 1) end
  local op = f[1]
  if op == "X" then return f[2] end
  local a, b = progress(model, f[2], x), f[3] and progress(model, f[3], x)
  if op == "F" or op == "G" then return join(op == "F" and "|" or "&", a, f) end
  if op == "U" or op == "W" then return join("|", b, join("&", a, f)) end
  if op == "R" then return join("&", b, join("|", a, f)) end
  return join(op, a, b)
end

local function text(f)
  if type(f) == "string" then return f end
  return f[3] and ("(%s %s %s)"):format(text(f[2]), f[1], text(f[3])) or ("(%s %s)"):format(f[1], text(f[2]))
end

-- Each label has one sign in a formula, so progression decides it as soon as the prefix does.
local function draw_formula(random, safety)
  local a, b, s = random:pick{ "a", "!a" }, random:pick{ "b", "!b" }, "s"
  if safety then
    return random:pick{
      { "G", { "|", a, { "X", s } } }, { "W", s, a }, { "R", a, s }, { "|", { "G", s }, { "G", b } },
      { "G", { "|", a, { "W", s, b } } }, { "&", { "G", s }, { "X", b } }, { "X", { "G", s } },
    }
  end
  return random:pick{
    { "U", s, a }, { "&", { "F", a }, { "F", b } }, { "F", { "&", a, { "X", b } } }, { "X", { "X", a } },
    { "F", { "&", a, { "F", b } } }, { "U", s, { "U", a, b } }, { "|", { "X", a }, { "U", s, b } },
    { "F", { "&", s, { "X", s } } },
  }
end

local function draw_question(random, g, horizon)
  local q = { opt = random:pick{ "max", "min" }, horizon = horizon }
  local form, options = random:int(1, 5), ("opt = %q, horizon = %d"):format(q.opt, horizon)
  q.safety = form == 3 or form == 5
  q.formula = ({ { "F", "a" }, { "U", "!b", "a" }, { "G", "s" } })[form] or draw_formula(random, q.safety)
  local call = ({ 'solve_reach(g, "a", { %s })', 'solve_reach(g, "a", { avoid = "b", %s })',
    'solve_safety(g, "s", { %s })' })[form] or ("solve_ltl(g, %q, { %%s })"):format(text(q.formula))
  return q, ask(random, g, call, options)
end

-- The optimal value from a point, or that of a strategy, whose controller is told each history anew.
local function tree_value(model, q, start, strategy)
  local history = {}
  local function value(x, formula, step)
    formula = progress(model, formula, x)
    if type(formula) == "boolean" then return formula and 1 or 0 end
    if step == q.horizon then return q.safety and 1 or 0 end
    local actions, best = processes.actions(model, x), nil
    if strategy then
      local controller, u = strategy:controller(), nil
      history[step] = table.move(x, 1, #x, 1, { mode = x.mode })
      for i = 0, step do u = controller(history[i]) end
      actions = { actions[processes.offered(model, x, u)] }
    end
    for _, u in ipairs(actions) do
      local sum = 0
      for _, y in ipairs(processes.successors(model, x, u)) do sum = sum + y.p * value(y, formula, step + 1) end
      best = math[q.opt](best or sum, sum)
    end
    return best
  end
  return value(start, q.formula, 0)
end

local function against_tree(random, options)
  local model, g = processes.draw(random, options)
  local branches = (model.switch and 2 or 1) * (model.controls and 3 or 2)
  for _, law in ipairs(model.noise) do
    local size = 0
    for _ in pairs(law == 0 and { 1 } or law) do size = size + 1 end
    branches = branches * size
  end
  local longest = math.max(1, math.floor(math.log(300, branches)))
  for _ = 1, 3 do
    local q, r = draw_question(random, g, random:chance(0.6) and longest or random:int(0, longest))
    expect(not (r.why or ""):find("drift"), "no bounds: %s", r.why)
    for _ = 1, 8 do
      local x = processes.point(random, model)
      local got = r:at(x)
      check_bounds(got, tree_value(model, q, x), x, slack(model))
      check_achieved(got, tree_value(model, q, x, r.strategy), q.opt, x, slack(model))
    end
  end
end

for axes, count in ipairs{ 250, 100, 30, 15 } do
  cases(t, ("trees on %d axes"):format(axes), count, function(random) against_tree(random, { axes = axes }) end)
end

cases(t, "trees with a Lipschitz constant", 50, function(random)
  against_tree(random, { axes = random:int(1, 3), opaque = true })
end)

cases(t, "the MDP of a grid", 60, function(random)
  local model, g = processes.draw(random, { axes = random:int(1, 2) })
  local m, options = mdp(g), { opt = random:pick{ "max", "min" }, horizon = random:int(0, 6) }
  local safety = random:chance(0.5)
  local solve, set = safety and solve_safety or solve_reach, safety and "s" or "a"
  options.avoid = not safety and random:chance(0.5) and "b" or nil
  random.asked = ("-- %s, avoid %s, %s, horizon %d"):format(set, options.avoid, options.opt, options.horizon)
  local r, own = solve(g, set, options), solve(m, set, options)
  t.equal(m.size, g.size + (model.clamp and 0 or 1), "the number of states")
  for _ = 1, 20 do
    local cell = random:int(1, g.size)
    local x = g:centre(cell)
    t.equal(g:cell(x), cell, "the cell of a centre")
    local got = r:at(x)
    local want = math.min(math.max(own:at(cell).value, got.lower), got.upper)
    expect(math.abs(got.value - want) <= 2e-6, "at %s, the estimate is %s, want %s", show(x), got.value, want)
  end
end)

t.test("a contraction towards the edge of the space stays inside", function()
  local p = process{
    space = { { 0, 1 } }, actions = { 0 }, drift = function(x) return { x[1] / 2 } end, noise = { 0 },
    labels = { a = box{ { 0, 0.5 } } },
  }
  local got = solve_safety(discretize(p, { cells = 1024 }), "a", { horizon = 20 }):at{ 0.3 }
  expect(got.value > 0.99, "the estimate is %s, want 1", got)
end)

local function draw_lattice(random)
  local model, g = processes.draw(random, { axes = random:chance(0.85) and 1 or 2, lattice = true })
  local starts = {}
  for k = 1, 8 do starts[k] = processes.point(random, model, true) end
  return model, g, starts, processes.finite(model, starts)
end

-- The reference is itself an enclosure, of this width.
local PRECISION = 1e-9

local function lattice_question(random, calls)
  local model, g, starts, m, points, firsts = draw_lattice(random)
  for _, opt in ipairs{ "max", "min" } do
    local call = random:pick(calls)
    local options = ("opt = %q, precision = %s"):format(opt, PRECISION)
    local exact = ask(random, m, call, options)
    local r = ask(random, g, call, ("opt = %q"):format(opt))
    for s, x in ipairs(points) do check_bounds(r:at(x), exact:at(s).value, x, PRECISION) end
    local induced = processes.finite(model, starts, function(x)
      local u = r.strategy:action(x)
      expect(u ~= nil, "the strategy has no action at %s", show(x))
      local k = processes.offered(model, x, u)
      for _, step in ipairs{ 1, 7, 100 } do
        expect(processes.offered(model, x, r.strategy:action(x, step)) == k, "the strategy is not stationary")
      end
      return u
    end)
    local own = ask({}, induced, call, options)
    for k, x in ipairs(starts) do check_achieved(r:at(x), own:at(firsts[k]).value, opt, x, PRECISION) end
  end
end

cases(t, "lattices without a horizon", 70, function(random)
  lattice_question(random, {
    'solve_reach(g, "a", { %s })', 'solve_reach(g, "a", { avoid = "b", %s })', 'solve_safety(g, "s", { %s })',
  })
end)

cases(t, "persistence and Büchi on lattices", 70, function(random)
  lattice_question(random, {
    'solve_persistence(g, "s", { %s })', 'solve_persistence(g, "a", { %s })',
    'solve_buchi(g, "s", { %s })', 'solve_buchi(g, "a", { %s })',
  })
end)

cases(t, "contraction on lattices", 70, function(random)
  local _, g, _, m, points = draw_lattice(random)
  local set, precision = random:pick{ "s", "s", "a" }, random:pick{ 0.1, 1e-3, 1e-6 }
  local c = ask(random, g, "contraction(g, %q, { precision = %s })", set, precision)
  local some, every = solve_safety(m, set), solve_safety(m, set, { opt = "min" })
  local after_m = c.m < math.huge and solve_safety(m, set, { horizon = c.m })
  local late = c.horizon < 1e5 and solve_safety(m, set, { horizon = c.horizon })
  for s, x in ipairs(points) do
    local stays = some:at(s).lower == 1
    expect(stays or not c.weakly_absorbing:contains(x), "%s is not weakly absorbing", show(x))
    expect(every:at(s).lower == 1 or not c.strongly_absorbing:contains(x), "%s is not strongly absorbing", show(x))
    expect(not stays or c.may_absorb:contains(x), "%s absorbs, but is not in may_absorb", show(x))
    expect(not after_m or after_m:at(s).lower < 1 and after_m:at(s).lower <= c.modulus,
      "m = %s and the modulus %s do not hold at %s", c.m, c.modulus, show(x))
    expect(not late or late:at(s).lower - some:at(s).upper <= precision, "the horizon %s is too short at %s",
      c.horizon, show(x))
  end
end)

-- The mode doubles or halves x, so log x is a random walk that rises with the probability u. From k doublings below 1
-- it gets there with (u / (1 - u)) ^ k, and 0 attracts without ever being reached. If u <= 1/3, x falls on average.
cases(t, "excessive functions", 8, function(random)
  local low, high, with_policy = random:pick{ 1 / 16, 1 / 8 }, random:pick{ 3 / 16, 1 / 4, 5 / 16 }, random:chance(0.5)
  local function moved(x) return x.mode == "up" and 2 * x[1] or x[1] / 2 end
  local p = process{
    space = { { 0, 2 } }, clamp = true, modes = { "up", "down" }, actions = { with_policy and 0.75 or high, low },
    drift = function(x) return { moved(x) } end, noise = { 0 },
    switch = function(_, u) return { up = u, down = 1 - u } end,
    labels = { far = box{ { 1, 2 } } },
  }
  local safety, cells = random:chance(0.5), random:pick{ 16, 23, 64, 1000, 4096 }
  local staying = with_policy or random:chance(0.5)
  local options = {
    opt = safety == staying and "max" or "min", epsilon = random:pick{ 4.5, 6 } / cells,
    excessive = function(x) return x[1] >= 1 and 1 or moved(x) end,
    policy = with_policy and function() return low end or nil,
  }
  random.describe = function()
    return ("u in %s, %s; policy %s; safety %s; %s; %d cells; epsilon %s"):format(low, high, with_policy, safety,
      options.opt, cells, options.epsilon)
  end
  local g = discretize(p, { cells = cells })
  local r = (safety and solve_safety or solve_reach)(g, safety and "!far" or "far", options)
  local u = staying and low or high
  for _ = 1, 30 do
    local x = { random:int(0, 64) / 2 ^ random:pick{ 5, 6, 9, 14 }, mode = random:pick{ "up", "down" } }
    local y, want = x[1] >= 1 and 1 or moved(x), x[1] > 0 and 1 or 0
    while 0 < y and y < 1 do y, want = 2 * y, want * u / (1 - u) end
    local got = r:at(x)
    check_bounds(got, safety and 1 - want or want, x, 1e-14)
    expect(cells < 4096 or x[1] > 0.01 or got.upper - got.lower < 0.1 + 2 * options.epsilon,
      "at %s, the bounds [%s, %s] stay wide", show(x), got.lower, got.upper)
  end
  -- A run that is cut short has reached `far` too rarely, which errs on the safe side if staying is the aim.
  if staying then
    local x = { 0.3, mode = "up" }
    local e = estimate(p, r.strategy, "far", { from = x, horizon = 40, runs = 300, seed = 1, confidence = 1 - 1e-9 })
    check_achieved(r:at(x), safety and 1 - e.lower or e.lower, options.opt, x, 0)
  end
end)
