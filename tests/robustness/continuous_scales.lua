-- Continuous bounds in very small and very large units, and far from the origin, against closed forms.
local t = ...

local PHI_1, PHI_2 = 0.8413447460685429, 0.9772498680518208 -- the standard normal distribution function at 1 and 2
local UNITS = { 1e-302, 1e-250, 1e-170, 1e-161, 1e-154, 1e-20, 1, 1e20, 1e155, 1e200, 1e304 }

local function brackets(got, want, width, what)
  if not (got.lower <= want and want <= got.upper and got.upper - got.lower <= width
    and got.lower <= got.value and got.value <= got.upper) then
    error(("%s: [%.17g, %.17g] is not a tight enclosure of %.17g"):format(what, got.lower, got.upper, want), 2)
  end
end

-- The probability that a step from `centre` ends within `unit` of it.
local function one_step(noise, unit, centre, changes)
  centre = centre or 0
  local fields = { space = { { centre - 4 * unit, centre + 4 * unit } }, drift = function() return { centre } end,
    noise = { noise } }
  for name, value in pairs(changes or {}) do fields[name] = value end
  return solve_safety(discretize(process(fields), { cells = 800 }), box { { centre - unit, centre + unit } },
    { horizon = 1 })
end

local function laws_in(s)
  return {
    { normal(0, s), 2 * PHI_1 - 1 },
    { s * normal(1, 1), PHI_2 - 0.5 },
    { normal(0, 0.6 * s) - normal(0, 0.8 * s), 2 * PHI_1 - 1 },
    { truncated_normal(0, s, 0, 2 * s), (PHI_1 - 0.5) / (PHI_2 - 0.5) },
    { uniform(0, 4 * s), 0.25 },
    { exponential(1 / s), 1 - math.exp(-1) },
    { finite { [0] = 0.25, [2 * s] = 0.75 }, 0.25 },
    { finite { [0] = 0.5, [2 * s] = 0.5 } + uniform(-2 * s, 2 * s), 0.375 },
  }
end

t.test("the bounds do not depend on the unit", function()
  local plain = {}
  for i, case in ipairs(laws_in(1)) do plain[i] = one_step(case[1], 1) end
  for _, unit in ipairs(UNITS) do
    for i, case in ipairs(laws_in(unit)) do
      local got = one_step(case[1], unit)
      brackets(got, case[2], 0.02, tostring(case[1]))
      assert(math.abs(got.lower - plain[i].lower) + math.abs(got.upper - plain[i].upper) < 1e-6, tostring(case[1]))
    end
  end
end)

t.test("the bounds hold far from the origin", function()
  for centre, width in pairs { [1e6 + 0.1] = 0.02, [-1e9] = 0.02, [1e12 + 0.3] = 0.2, [2e13] = 1 } do
    for _, case in ipairs(laws_in(1)) do
      brackets(one_step(case[1], 1, centre), case[2], width, ("%s at %g"):format(case[1], centre))
    end
  end
  t.contains(one_step(normal(0, 0.1), 1, 8e13).why, "move the origin")
end)

t.test("noise far narrower than a cell keeps its support", function()
  local function for_ever(noise)
    local p = process { space = { { -2, 2 } }, drift = function() return { 0 } end, noise = { noise } }
    return solve_safety(discretize(p, { cells = 16 }), box { { -1, 1 } })
  end
  for _, s in ipairs { 1e-30, 1e-170, 1e-307, 1e-320, 5e-324 } do
    brackets(one_step(normal(0, s), 1), 1, 1e-9, s)
    brackets(for_ever(normal(0, s)), 0, 0, s)
    brackets(for_ever(uniform(-s, s)), 1, 0, s)
    brackets(for_ever(truncated_normal(0, s, -s, s)), 1, 0, s)
    brackets(for_ever(finite { [-s] = 0.5, [s] = 0.5 }), 1, 0, s)
  end
  brackets(for_ever(exponential(1e308)), 0, 0, "exponential")
  brackets(for_ever(truncated_normal(0, 1e-300, -0.5, 0.5)), 1, 0, "far ends")
end)

t.test("cancellation loses no part of the noise", function()
  brackets(one_step(normal(1e20, 1) + 1 - 1e20, 1), PHI_2 - 0.5, 1, "a shift")
  brackets(one_step(uniform(1e15, 1e15 + 4) - 1e15, 1), 0.25, 0.02, "whole ends")
  brackets(one_step(uniform(1e12 + 0.1, 1e12 + 4.1) - 1e12, 1), 0.225, 0.02, "decimal ends")
  brackets(one_step(finite { [1e12] = 0.25, [1e12 + 2] = 0.75 } - 1e12, 1), 0.25, 0.02, "atoms")
  brackets(one_step(truncated_normal(1e12, 1, 1e12, 1e12 + 2) - 1e12, 1), (PHI_1 - 0.5) / (PHI_2 - 0.5), 0.02, "a mean")
  brackets(one_step(truncated_normal(0, 1e200, -2, 2), 1), 0.5, 0.02, "a flat density")
  brackets(one_step(normal(1e304, 1), 1, 0, { drift = function() return { -1e304 } end }), 2 * PHI_1 - 1, 1, "a drift")
end)

t.test("a Lipschitz constant counts in every unit", function()
  for _, unit in ipairs(UNITS) do
    local p = process { space = { { -4 * unit, 4 * unit } }, lipschitz = 10, noise = { uniform(-unit, unit) },
      drift = function(x) return { 10 * (x[1] + 0 * math.floor(x[1] / unit)) } end }
    local r = solve_safety(discretize(p, { cells = 800 }), box { { -unit, unit } }, { horizon = 1 })
    brackets(r:at { 0.0001 * unit }, 0.9995, 0.1, unit)
    brackets(r:at { 0.0099 * unit }, 0.9505, 0.1, unit)
  end
end)

t.test("a drift or a predicate that underflows or overflows has bounds that hold", function()
  for i, drift in ipairs {
    function(x) return { x[1] * 1e-200 * 1e-200 * 1e200 * 1e200 } end,
    function(x) return { x[1] / 1e200 / 1e123 * 1e200 * 1e123 } end,
    function(x) return { math.sqrt((x[1] * 1e-200) ^ 2) * 1e200 } end,
    function(x) return { 1e300 / (1e300 / x[1] * 1e200) * 1e200 } end,
  } do
    brackets(one_step(uniform(-1, 1), 1, 0, { drift = drift, init = { 0.7 } }), 0.65, 1, i)
  end
  local p = process { space = { { -4e-200, 4e-200 } }, drift = function() return { 0 } end,
    noise = { uniform(-4e-200, 4e-200) } }
  local function is_near(x) return x[1] * x[1] * 1e200 <= 1e-200 end
  brackets(solve_safety(discretize(p, { cells = 80 }), is_near, { horizon = 1 }), 0.25, 1, "a predicate")
end)

-- The closed forms are worked out in fractions, from the numbers that the doubles stand for.
dofile("tests/support/seeded_cases.lua")(t, "any unit, origin and width of the noise", 300, function(random)
  local unit = 10.0 ^ random:pick { -304, -290, -200, -160, -9, 0, 0, 9, 160, 280 }
  local centre = unit * random:pick { 0, 0, 1e3, -1e9, 1e12, -3e13, 1e14 }
  local width = math.max(unit * random:pick { 1e-12, 1e-3, 0.3, 1.7, 90 }, 1e-308)
  local offset = width * random:pick { 0, 0, -0.7, 1e6, -1e13 }
  local function somewhere() return centre + unit * random:pick { -3.9, -2.1, -1, -0.03, 0, 0.5, 1.3, 3.7 } end
  local from, a, b = somewhere(), somewhere(), somewhere()
  local low, high, first, last = math.min(a, b, from), math.max(a, b, from), offset, offset + width
  local below, above = rational(low) - from + offset, rational(high) - from + offset
  local function share(x) return math.min(math.max(((x - first) / (rational(last) - first)):tonumber(), 0), 1) end
  local function decay(x) return math.exp(-math.max(((x - offset) * (1 / width)):tonumber(), 0)) end
  local function has(x) return below <= rational(x) and rational(x) <= above and 0.5 or 0 end
  local noise, want = table.unpack(random:pick {
    { uniform(first, last), share(above) - share(below) },
    { exponential(1 / width) + offset, decay(below) - decay(above) },
    { finite { [first] = 0.5, [last] = 0.5 }, has(first) + has(last) },
  })
  local p = process { space = { { centre - 4 * unit, centre + 4 * unit } }, init = { from },
    drift = function(x) return { x[1] - offset } end, noise = { noise } }
  local ok, made = pcall(discretize, p, { cells = random:pick { 1, 7, 80, 400 } })
  if not ok then return t.contains(made, "double") end
  local r = solve_safety(made, box { { low, high } }, { horizon = 1 })
  assert(r.lower <= want + 1e-14 and want - 1e-14 <= r.upper and r.lower <= r.value and r.value <= r.upper,
    ("%s from %.17g in [%.17g, %.17g]: %s misses %.17g"):format(noise, from, low, high, r:at { from }, want))
end)

t.test("what doubles cannot describe is refused", function()
  t.fails("axis 1 are too narrow for a double", one_step, normal(0, 1e-310), 1e-310)
  t.fails("axis 1 is too wide for a double", one_step, normal(0, 1), 4e307)
  t.fails("move the origin", one_step, normal(0, 1), 1, 1e15)
  t.fails("the noise is too large", one_step, normal(0, 1e308), 1e304)
  t.fails("cannot place the noise", one_step, uniform(1e17, 1e17 + 64) - 1e17, 100)
  t.fails("cannot place the noise", one_step, finite { [1e16] = 0.5, [1e16 + 2] = 0.5 } - 1e16, 1)
  t.fails("too narrow for a double", function() return 1e-200 * normal(0, 1e-200) end)
  t.fails("too wide for a double", function() return 1e200 * normal(0, 1e200) end)
  t.fails("too wide for a double", function() return normal(0, 1) / 1e-320 end)
  t.fails("too wide for a double", truncated_normal, 0, 1e-300, -1e10, 1e10)
  t.fails("too narrow for a double", truncated_normal, 0, 1e300, -1e-100, 1e-100)
  t.fails("too small for a double", normal, 0, "1e-400")
end)
