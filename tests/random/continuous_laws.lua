-- Processes with continuous noise, against closed forms and a sampler of our own.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")
local expect = dofile("tests/support/assertions/results.lua").expect
local processes = dofile("tests/support/generators/continuous_processes.lua")
local laws = dofile("tests/support/generators/noise_laws.lua")
local ask, list, show = processes.ask, processes.list, processes.show
local draw_law, phi, decay, clip = laws.draw, laws.phi, laws.decay, laws.clip

-- A bound on the rounding errors of the closed forms.
local ERROR = 1e-10

local ANY, MODERATE = { 2 ^ -14, 2 ^ -6, 0.25, 0.25, 0.5, 0.5, 1, 1, 32, 256 }, { 0.25, 0.5, 1 }

-- On each axis of [-2, 2], the drift is factor * x + u * push. The one label is the box `a`.
local function draw(random, n, factors, scales)
  local model = { clamp = random:chance(0.5), actions = { random:pick{ -0.5, 0, -3 }, random:pick{ 0.25, 0.7, 1 } } }
  model.space, model.cells = {}, {}
  for i = 1, n do
    local low = random:pick{ -math.huge, -2, -1, -0.7, 0, 0.1 }
    model[i] = {
      law = draw_law(random, scales), factor = random:pick(factors), push = random:pick{ 1, 1, -0.5, 0 },
      low = low, high = random:pick{ 0.5, 1, 1.3, 2, math.huge },
    }
    model.space[i] = { -2, 2 }
    model.cells[i] = random:pick(n == 1 and { 1, 2, 3, 7, 16, 100, 400 } or { 1, 2, 3, 7, 16 })
  end
  local function each(write) return list(n, function(i) return write(model[i], i) end) end
  local source = ("process{\n  space = %s, clamp = %s, actions = %s,\n  drift = function(x, u) return %s end,\n"
    .. "  noise = %s,\n  labels = { a = box%s },\n}"):format(
    each(function() return "{ -2, 2 }" end), model.clamp, show(model.actions),
    each(function(axis, i) return ("%s * x[%d] + %s * u"):format(axis.factor, i, axis.push) end),
    each(function(axis) return axis.law.source end), each(function(axis) return show{ axis.low, axis.high } end))
  random.describe = function()
    return ("p = %s\ng = discretize(p, { cells = %s })\n%s"):format(source, show(model.cells), random.asked or "")
  end
  model.process = assert(load("return " .. source))()
  return model
end

local function grid(model, cells)
  model.cells = cells and { cells } or model.cells
  return discretize(model.process, { cells = model.cells })
end

local function inside(model, x)
  for i, axis in ipairs(model) do
    if x[i] < axis.low or x[i] > axis.high then return false end
  end
  return true
end

-- The probabilities that the next point is in the box, and that it is in the space.
local function step(model, x, u)
  local in_box, in_space, edge = 1, 1, model.clamp and math.huge or 2
  for i, axis in ipairs(model) do
    local centre = axis.factor * x[i] + axis.push * u
    local function mass(low, high)
      return axis.law.cdf((high >= 2 and edge or high) - centre) - axis.law.cdf((low <= -2 and -edge or low) - centre)
    end
    in_box, in_space = in_box * mass(axis.low, axis.high), in_space * mass(-2, 2)
  end
  return in_box, in_space
end

-- The value with `horizon` steps to go. Beyond one step, this needs a drift that does not depend on the point.
local function closed_form(model, q, x, actions)
  if inside(model, x) ~= q.safety then return q.safety and 0 or 1 end
  local value, rows = q.safety and 1 or 0, {}
  for k, u in ipairs(actions or model.actions) do rows[k] = { step(model, x, u) } end
  for _ = 1, q.horizon do
    local best
    for _, row in ipairs(rows) do
      local sum = q.safety and row[1] * value or row[1] + (row[2] - row[1]) * value
      best = math[q.opt](best or sum, sum)
    end
    value = best
  end
  return value
end

local function question(random, horizon)
  return { safety = random:chance(0.5), opt = random:pick{ "max", "min" }, horizon = horizon }
end

local function solve(random, g, q)
  return ask(random, g, 'solve_%s(g, "a", { opt = %q, horizon = %s })', q.safety and "safety" or "reach", q.opt,
    q.horizon)
end

local function check_bounds(got, want, x, tolerance)
  tolerance = tolerance or ERROR
  expect(got.lower - tolerance <= want and want <= got.upper + tolerance, "at %s, [%.17g, %.17g] misses %.17g",
    show(x), got.lower, got.upper, want)
  expect(got.lower <= got.value and got.value <= got.upper, "at %s, the estimate is outside its bounds", show(x))
end

cases(t, "one step", 240, function(random)
  local model = draw(random, random:pick{ 1, 1, 1, 2, 2, 3 }, { 0, 0.5, 1, -1, 1.25, -3 }, ANY)
  local q = question(random, 1)
  local r = solve(random, grid(model), q)
  for _ = 1, 12 do
    local x = processes.point(random, model)
    local got = r:at(x)
    check_bounds(got, closed_form(model, q, x), x)
    local own = closed_form(model, q, x, { r.strategy:controller()(x) })
    expect(q.opt == "max" and own >= got.lower - ERROR or q.opt == "min" and own <= got.upper + ERROR,
      "from %s, the strategy gets %.17g, but the bounds are [%.17g, %.17g]", show(x), own, got.lower, got.upper)
  end
end)

t.test("noise that is far wider than the space has bounds, or past the limit is refused", function()
  local function one_step(noise, cells)
    local p = process{ space = { { -2, 2 } }, drift = function(x) return x end, noise = { noise } }
    return solve_reach(discretize(p, { cells = cells }), box{ { 0, 1 } }, { horizon = 1 }):at{ -0.5 }
  end
  local sum = exponential(1) + exponential(2)
  for got, want in pairs{
    [one_step(32 * sum, 16)] = (1 - decay(1.5 / 32)) ^ 2 - (1 - decay(0.5 / 32)) ^ 2,
    [one_step(normal(0, 64), 400)] = phi(1.5 / 64) - phi(0.5 / 64),
  } do
    assert(got.lower <= want and want <= got.upper and got.upper < 0.01, tostring(got))
  end
  t.fails("the noise spreads over", one_step, 256 * sum, 16)
  t.fails("the noise spreads over", one_step, normal(0, 4096), 400)
end)

cases(t, "memoryless drifts", 120, function(random)
  local model = draw(random, random:pick{ 1, 1, 2, 3 }, { 0 }, ANY)
  local q = question(random, random:pick{ 2, 3, 10, 40 })
  local r = solve(random, grid(model), q)
  for _ = 1, 6 do
    local x = processes.point(random, model)
    check_bounds(r:at(x), closed_form(model, q, x), x)
  end
end)

cases(t, "memoryless drifts without a horizon", 80, function(random)
  local model = draw(random, random:int(1, 2), { 0 }, { 0.5, 1, 1, 4 })
  local q = question(random)
  local r = solve(random, grid(model), q)
  for _ = 1, 6 do
    local x, want = processes.point(random, model), nil
    for _, u in ipairs(model.actions) do
      local in_box, in_space = step(model, x, u)
      local ending = q.safety and 1 - in_box or 1 - in_space + in_box
      -- The closed form divides by the chance that a step ends the run, so it has no known error if that is tiny.
      if ending < 1e-3 then return end
      local value = q.safety and 0 or in_box / ending
      want = math[q.opt](want or value, value)
    end
    check_bounds(r:at(x), not q.safety and inside(model, x) and 1 or want, x, 1e3 * ERROR)
  end
end)

cases(t, "refinement", 12, function(random)
  local model, q = draw(random, 1, { 0, 0.5, -0.75 }, MODERATE), question(random, random:int(1, 4))
  local widths, results = {}, {}
  for k, cells in ipairs{ 40, 160, 1280 } do results[k], widths[k] = solve(random, grid(model, cells), q), 0 end
  for i = 0, 99 do
    local x, low, high = { -1.987 + i * 0.04 }, 0, 1
    for k, r in ipairs(results) do
      local got = r:at(x)
      widths[k] = widths[k] + (got.upper - got.lower) / 100
      low, high = math.max(low, got.lower), math.min(high, got.upper)
    end
    expect(low <= high, "at %s, the bounds of the grids are disjoint", show(x))
  end
  expect(widths[2] <= widths[1] + 1e-6 and widths[3] <= widths[1] / 3 + 1e-6, "the mean widths are %s", show(widths))
end)

-- After k steps of x' = factor * x + noise, the point is normal. The space is too wide for its edges to matter.
cases(t, "ten steps of a linear Gaussian process", 4, function(random)
  local factor, deviation = random:pick{ 0.5, -0.7, 0.8 }, random:pick{ 0.2, 0.3 }
  local low, high = random:pick{ -0.5, -0.13, 0.1 }, random:pick{ 0.3, 0.77 }
  local p = process{
    space = { { -5, 5 } }, actions = { 0 }, drift = function(x) return { factor * x[1] } end,
    noise = { normal(0, deviation) }, labels = { a = box{ { low, high } } },
  }
  local r = solve_ltl(discretize(p, { cells = 2500 }), "X[10] a", { horizon = 10, opt = random:pick{ "max", "min" } })
  local spread = deviation * math.sqrt((1 - factor ^ 20) / (1 - factor ^ 2))
  for _ = 1, 20 do
    local x = { random:int(-100, 100) / 100 }
    local mean, got = factor ^ 10 * x[1], r:at(x)
    local want = phi((high - mean) / spread) - phi((low - mean) / spread)
    check_bounds(got, want, x)
    expect(got.upper - got.lower < 0.05, "the bounds [%s, %s] are wide", got.lower, got.upper)
    expect(math.abs(got.value - want) < 0.005, "the estimate is %s, want %s", got.value, want)
  end
end)

-- Samples by inverting the distribution function, from a table of equally likely quantiles.
local function sampler(random, law)
  local quantiles = {}
  for k = 1, 1000 do
    local low, high = -32, 32
    for _ = 1, 20 do
      local middle = (low + high) / 2
      if law.cdf(middle) < (k - 0.5) / 1000 then low = middle else high = middle end
    end
    quantiles[k] = low
  end
  return function() return random:pick(quantiles) end
end

-- By Hoeffding, 3,000 runs err by 0.055 with a probability of 3e-8. The quantiles add 0.001 for each step.
cases(t, "Monte Carlo", 5, function(random)
  local model, q = draw(random, 1, { 0.5, 1, -0.75, 1.25 }, MODERATE), question(random, random:int(2, 5))
  local r, axis, runs = solve(random, grid(model, 1000), q), model[1], 3000
  local sample, start, wins = sampler(random, axis.law), nil, 0
  for _ = 1, 50 do
    start = { random:int(-199, 199) / 100 + 0.002 }
    if inside(model, start) == q.safety then break end
  end
  for _ = 1, runs do
    local controller, x = r.strategy:controller(), start
    for k = 0, q.horizon do
      if math.abs(x[1]) > 2 then break end
      if inside(model, x) ~= q.safety or k == q.horizon then
        wins = wins + (inside(model, x) and 1 or 0)
        break
      end
      local y = axis.factor * x[1] + axis.push * controller(x) + sample()
      x = { model.clamp and clip(y, -2, 2) or y }
    end
  end
  local got = r:at(start)
  expect(math.abs(wins / runs - got.value) < 0.06, "from %s, runs give %s, but the estimate is %s in [%s, %s]",
    show(start), wins / runs, got.value, got.lower, got.upper)
  local e = estimate(model.process, r.strategy, { from = start, runs = runs, seed = 1 })
  expect(math.abs(e.value - wins / runs) < 0.085, "estimate gives %s, our runs %s", e.value, wins / runs)
end)

cases(t, "normal noise leaves every proper subset", 40, function(random)
  local deviation, factor = random:pick{ 1e-9, 1e-3, 0.05, 1, 1000 }, random:pick{ 0, 0.5, 1 }
  local clamp, cells, opt = random:chance(0.5), random:pick{ 1, 2, 3, 7, 50 }, random:pick{ "max", "min" }
  random.describe = function()
    return ("deviation %s, factor %s, clamp %s, %d cells, %s"):format(deviation, factor, clamp, cells, opt)
  end
  local g = discretize(process{
    space = { { -2, 2 } }, clamp = clamp, actions = { 0, 0.25 }, noise = { normal(0, deviation) },
    drift = function(x, u) return { factor * x[1] + u } end, labels = { a = box{ { -1, 1 } } },
  }, { cells = cells })
  local c = contraction(g, "a")
  t.equal(c.weakly_absorbing.size + c.strongly_absorbing.size, 0, "the number of absorbing cells")
  expect(c.modulus >= phi(1 / deviation) - phi(-1 / deviation) - ERROR or c.m > 1, "the modulus %s is low", c.modulus)
  local x, options = { random:int(-8, 8) / 4 }, { opt = opt }
  for _, r in ipairs{ solve_safety(g, "a", options), solve_persistence(g, "a", options) } do
    check_bounds(r:at(x), 0, x, 0)
    expect(cells < 7 or r:at(x).upper == 0, "the upper bound is %s, want 0", r:at(x).upper)
  end
  check_bounds(solve_buchi(g, "a", options):at(x), clamp and 1 or 0, x, 0)
end)
