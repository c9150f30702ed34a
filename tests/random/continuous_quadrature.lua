-- The second-order bounds on nonlinear processes: one step against closed forms, and two against quadrature.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")
local expect = dofile("tests/support/assertions/results.lua").expect
local laws = dofile("tests/support/generators/noise_laws.lua")
local processes = dofile("tests/support/generators/continuous_processes.lua")
local list, show = processes.list, processes.show

-- X and Y stand for coordinates, which lie in [-2, 2].
local SHAPES = {
  "X", "0.6 * X - 0.7 * Y", "-1.5 * X", "X * Y / 2", "X ^ 2 - 1", "X ^ 3 / 4", "math.sin(3 * X) + Y / 4",
    "math.cos(X * Y)",
  "math.exp(X / 2) - Y", "math.log(X + 2.5)", "math.sqrt(X + 2) - 1", "math.atan(4 * X)", "1 / (Y + 2.25) - 1",
  "(X + 3) ^ (Y / 4)", "(X + 2) ^ 1.5 / 4", "math.abs(X - 0.3) - 1", "math.max(X, Y / 2)",
    "(X > 0.1 and X - 1 or Y + 0.5)",
  "math.floor(2 * X) / 2 + Y / 8", "X % 0.75", "math.tan(X / 2)", "9 * X", "-u", "1 - u",
}
local SCALES = { "1", "0.5 + u / 4", "X", "1.25 + X / 2", "-0.75 + math.sin(Y) / 2", "X * X / 3" }

local function unit(random)
  return random:int(1, 999999) / 1000003
end

local function draw_law(random, may_have_atoms)
  if not may_have_atoms or random:chance(0.6) then return laws.draw(random, { 2 ^ -6, 0.25, 0.25, 0.5, 1 }) end
  if random:chance(0.5) then return { source = "0", cdf = function(y) return y < 0 and 0 or 1 end } end
  return { source = "finite{ [-0.31] = 0.25, [0.57] = 0.75 }",
    cdf = function(y) return y < -0.31 and 0 or y < 0.57 and 0.25 or 1 end }
end

local function draw(random, n, cells)
  local model = { clamp = random:chance(0.5), actions = { -0.5, random:pick{ 0.25, 0.7 } }, laws = {}, sides = {} }
  local function formula(choices, i)
    return (random:pick(choices):gsub("X", ("x[%d]"):format(i)):gsub("Y", ("x[%d]"):format(random:int(1, n))))
  end
  for i = 1, n do
    model.laws[i] = draw_law(random, i > 1)
    model.sides[i] = { random:pick{ -2, -1, -0.7, 0 }, random:pick{ 0.5, 1, 1.3, 2 } }
  end
  local is_disturbed, is_scaled = random:chance(0.25), n < 3 and random:chance(0.3)
  local source = ([[{
  space = %s, clamp = %s, actions = %s, disturbances = %s,
  drift = function(x, u, d) return %s end,
  noise = %s,
  noise_scale = %s,
  labels = { a = box%s }, rewards = { r = function(x, u) return %s + u * x[1] end },
}]]):format(list(n, function() return "{ -2, 2 }" end), model.clamp, show(model.actions),
    is_disturbed and "{ -0.2, 0.1 }" or "nil",
    list(n, function(i) return formula(SHAPES, i) .. (is_disturbed and " + u + d" or " + u") end),
    list(n, function(i) return model.laws[i].source end),
    is_scaled and ("function(x, u) return %s end"):format(list(n, function(i) return formula(SCALES, i) end)) or "nil",
    list(n, function(i) return show(model.sides[i]) end), formula(SHAPES, 1))
  model.spec, model.cells, model.opt = assert(load("return " .. source))(), random:pick(cells),
    random:pick{ "max", "min" }
  if is_scaled then model.cells = math.min(model.cells, n == 1 and 40 or 8) end
  function random.describe() return ("process%s, cells %d, opt %s"):format(source, model.cells, model.opt) end
  return model, discretize(process(model.spec), { cells = model.cells })
end

-- The distribution function of the next coordinate on each axis, before clamping.
local function next_laws(model, x, u, d)
  local means, scales, cdfs = model.spec.drift(x, u, d), model.spec.noise_scale and model.spec.noise_scale(x, u), {}
  for i, law in ipairs(model.laws) do
    local scale = scales and scales[i] or 1
    cdfs[i] = function(y)
      if scale == 0 then return y < means[i] and 0 or 1 end
      local below = law.cdf((y - means[i]) / scale)
      return scale > 0 and below or 1 - below
    end
  end
  return cdfs
end

-- The optimum over these actions, against the worst disturbance.
local function optimum(model, actions, value_of)
  local best
  for _, u in ipairs(actions) do
    local worst
    for _, d in ipairs(model.spec.disturbances or { 0 }) do
      local own = value_of(u, d)
      worst = math[model.opt == "max" and "min" or "max"](worst or own, own)
    end
    best = math[model.opt](best or worst, worst)
  end
  return best
end

local function staying_once(model, x, actions)
  return optimum(model, actions, function(u, d)
    local p = 1
    for i, cdf in ipairs(next_laws(model, x, u, d)) do
      local low, high = table.unpack(model.sides[i])
      p = p * ((model.clamp and high == 2 and 1 or cdf(high)) - (model.clamp and low == -2 and 0 or cdf(low)))
    end
    return p
  end)
end

local function point_in(random, sides)
  local x = {}
  for i, side in ipairs(sides) do x[i] = side[1] + (side[2] - side[1]) * unit(random) end
  return x
end

local function check(model, got, want, own, x, tolerance)
  expect(got.lower - tolerance <= want and want <= got.upper + tolerance, "at %s, [%.17g, %.17g] misses %.17g", show(x),
    got.lower, got.upper, want)
  expect(model.opt == "max" and own >= got.lower - tolerance or model.opt == "min" and own <= got.upper + tolerance,
    "from %s, the strategy gets %.17g, but the bounds are [%.17g, %.17g]", show(x), own, got.lower, got.upper)
end

cases(t, "one nonlinear step", 100, function(random)
  local n = random:pick{ 1, 1, 2, 2, 2, 3 }
  local model, g = draw(random, n, ({ { 3, 16, 40, 200 }, { 2, 8, 40 }, { 3, 12 } })[n])
  local r = solve_safety(g, "a", { horizon = 1, opt = model.opt })
  for _ = 1, 40 do
    local x = point_in(random, model.sides)
    check(model, r:at(x), staying_once(model, x, model.actions), staying_once(model, x, { r.strategy:action(x) }), x,
      1e-9)
  end
end)

-- The mean of f over the next point, where f is 0 outside the side. It sums f at the middles of narrow intervals, and
-- the sum at their ends bounds the error.
local function integral(model, cdf, side, table_of_f)
  local count, sum, variation = #table_of_f // 2, 0, 0
  local below = cdf(side[1])
  if model.clamp and side[1] == -2 then sum = below * table_of_f[0] end
  for i = 1, count do
    local mass = cdf(side[1] + (side[2] - side[1]) * i / count) - below
    local left, middle, right = table_of_f[2 * i - 2], table_of_f[2 * i - 1], table_of_f[2 * i]
    sum, below = sum + mass * middle, below + mass
    variation = variation + mass * math.abs(left - 2 * middle + right) + mass ^ 2 * math.abs(right - left)
  end
  if model.clamp and side[2] == 2 then sum = sum + (1 - below) * table_of_f[2 * count] end
  return sum, variation
end

local INTERVALS = 500

cases(t, "two nonlinear steps", 30, function(random)
  local model, g = draw(random, 1, { 5, 20, 40, 80 })
  local is_reward = random:chance(0.5)
  local side, reward = is_reward and { -2, 2 } or model.sides[1], model.spec.rewards.r
  local r = is_reward and solve_total(g, { horizon = 2, opt = model.opt })
    or solve_safety(g, "a", { horizon = 2, opt = model.opt })
  local function last_step(y, actions)
    return is_reward and optimum(model, actions, function(u) return reward(y, u) end) or staying_once(model, y, actions)
  end
  local best, played = {}, {}
  for i = 0, 2 * INTERVALS do
    local y = { laws.clip(side[1] + (side[2] - side[1]) * i / (2 * INTERVALS), side[1], side[2]) }
    best[i], played[i] = last_step(y, model.actions), last_step(y, { r.strategy:action(y, 1) })
  end
  for _ = 1, 4 do
    local x, tolerance = point_in(random, { side }), 1e-9
    local function value(actions, later)
      return optimum(model, actions, function(u, d)
        local mean, variation = integral(model, next_laws(model, x, u, d)[1], side, later)
        tolerance = math.max(tolerance, variation)
        return mean + (is_reward and reward(x, u) or 0)
      end)
    end
    local want, own = value(model.actions, best), value({ r.strategy:action(x) }, played)
    check(model, r:at(x), want, own, x, tolerance)
  end
end)

-- The next point does not depend on this one, so the value is the best step plus a constant, which solves one equation.
cases(t, "rewards without a horizon", 12, function(random)
  local law, opt = laws.draw(random, { 0.5, 1 }), random:pick{ "max", "min" }
  local discount, actions, gains = random:pick{ 0.5, 0.9, 1 }, { -1.9, 1.8 }, {}
  local p = process{ space = { { -2, 2 } }, actions = actions, drift = function(_, u) return { u } end,
    noise = { assert(load("return " .. law.source))() },
      rewards = { r = function(x, u) return (x[1] > 0 and 2 or -1) + u / 4 end } }
  for i, u in ipairs(actions) do
    local low, high = law.cdf(-u) - law.cdf(-2 - u), law.cdf(2 - u) - law.cdf(-u)
    if low + high > 0.95 and discount == 1 then discount = 0.9 end
    gains[i] = function() return (u / 4 + discount * (2 * high - low)) / (1 - discount * (low + high)) end
  end
  local g, want = discretize(p, { cells = 200 }), 2 + math[opt](gains[1](), gains[2]())
  local r = discount == 1 and solve_total(g, { opt = opt }) or solve_discounted(g, { opt = opt, discount = discount })
  local got = r:at{ 1 }
  expect(got.lower <= want + 1e-9 and want - 1e-9 <= got.upper, "%s misses %.17g, with %s", got, want, law.source)
  expect(got.upper - got.lower < 0.15 * (1 + math.abs(want)) / (1 - math.min(discount, 0.9)), "%s is wide", got)
end)
