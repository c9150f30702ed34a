-- verify() answers for every field of every kind of result, and judges a strategy by what it attains.
local t = ...

local function gamble()
  return mdp { init = "s", states = { s = { go = { g = 0.5, t = 0.5 }, wait = "s", quit = "t" }, g = {}, t = {} },
    priority = { g = 2, s = 1, t = 1 }, rewards = { r = { g = 1 } } }
end

local function blind()
  return pomdp { init = { l = 0.5, r = 0.5 }, observations = { l = "?", r = "?", g = "g", t = "t" },
    states = { l = { a = "g", b = "t", w = "l" }, r = { a = "t", b = "g", w = "r" }, g = {}, t = {} } }
end

local function duel()
  return game { init = "s", opponent = { "o" }, priority = { g = 2, s = 1, o = 1, t = 1 }, rewards = { r = 1 },
    states = { s = { go = "o", wait = "s" }, o = { a = { g = 0.5, t = 0.5 }, b = { g = 0.5, t = 0.5 }, c = "g" },
      g = {}, t = {} } }
end

local RESULTS = {
  reach = function() return solve_reach(gamble(), "g", { exact = true }) end,
  records = function() return solve_ssp(library.gridworld("S.G"), "goal") end,
  game = function() return solve_parity_avg(duel(), "r") end,
  events = function() return solve_events(gamble(), { won = "F g", lost = "F t" },
    { weights = { won = 2, lost = 1 } }) end,
  check = function() return check(gamble(), '"named": E [ F "g" ]') end,
  steady = function() return solve_steady(gamble(), { ltl = "F g", probability = 0.4, maximize = "r" }) end,
  conflict = function() return solve_steady(gamble(), { ltl = "F g", probability = 0.9 }) end,
  front = function() return pareto(library.two_averages(), { maximize = { "x", "y" } }) end,
  ["no front"] = function() return pareto(gamble(), { ltl = "F g", probability = 0.9, maximize = { "r", "t" } }) end,
  ["value 1"] = function() return value_one(gamble(), "g | t") end,
  hidden = function() return value_one(blind(), "g") end,
  pomdp = function() return solve_reach(blind(), "g") end,
  grid = function()
    local p = process { space = { { -2, 2 } }, drift = function(x) return { x[1] / 2 } end, noise = { normal(0, 0.3) } }
    return solve_safety(discretize(p, { cells = 20 }), box { { -1, 1 } }, { horizon = 2 })
  end,
}

-- Bounds may be loosened, so those get narrower.
local function spoiled(key, value)
  if type(value) == "boolean" then return not value end
  if type(value) == "string" then return value .. "?" end
  if type(value) == "table" then return 7 end
  return (value == math.huge and 0 or value) + (key == "upper" and -7 or 7)
end

local function sweep_fields(result, holder, place, seen)
  if seen[holder] then return 0 end
  seen[holder] = true
  local count = 0
  for key, value in pairs(holder) do
    local kept = rawget(holder, key)
    holder[key] = spoiled(key, value)
    local holds, reason = result:verify()
    assert(holds == false and type(reason) == "string", ("%s.%s may be changed"):format(place, key))
    holder[key] = kept
    count = count + 1 + (type(value) == "table" and sweep_fields(result, value, place .. "." .. tostring(key), seen)
      or 0)
  end
  return count
end

for name, make in pairs(RESULTS) do
  t.test("every field is checked: " .. name, function()
    local result = t.verified(make())
    local _ = { result.values, result.almost_sure, result.positive, result.proper }
    assert(sweep_fields(result, result, name, {}) > 2)
    t.verified(result)
  end)
end

t.test("nothing may be missing from a front or from the values", function()
  for _, spoil in ipairs { function(front) front[2] = nil end, function(front) front[2] = front[1] end } do
    local front = RESULTS.front()
    spoil(front)
    t.contains(select(2, front:verify()), "a corner is missing")
  end
  local result = RESULTS.reach()
  result.values.t = nil
  t.contains(select(2, result:verify()), "lacks the state t")
end)

local function judged(result, field, m, rule, options)
  result[field] = strategy(m, rule, options)
  return (result:verify())
end

t.test("any strategy that attains the value passes, and no other", function()
  local m = gamble()
  for name, result in pairs {
    reach = solve_reach(m, "g", { exact = true }), ltl = solve_ltl(m, "F G g"), parity = solve_parity(m),
    average = solve_mean_payoff(m, { g = 2 }), formula = solve_avg(m, "parity & liminf(r) > 0"),
    events = solve_events(m, { "F g", "F t" }, { weights = { 3, 1 } }),
      check = check(m, 'Pmax=? [ X X G !"t" & F "g" ]'),
    nested = check(m, 'Pmax=? [ F (Pmin>=1 [ X "g" ]) ]'), steady = solve_steady(m, { ltl = "F g", probability = 0.5 }),
    optimum = solve_steady(m, { steady = { { "t", 0, 0.6 } }, maximize = "r" }), one = value_one(m, "g"),
  } do
    t.equal(judged(result, "strategy", m, { s = { go = 0.5, wait = 0.5 } }), true, name)
    t.equal(judged(result, "strategy", m, { s = "go" }), true, name)
    t.equal(judged(result, "strategy", m, { s = { go = 0.999, quit = 0.001 } }), false, name)
    t.equal(judged(result, "strategy", m, { s = "wait" }), false, name)
    t.equal(judged(result, "strategy", gamble(), { s = "go" }), false, name)
  end
  local result = solve_reach(m, "g")
  result.strategy = solve_ltl(m, "X s & F g").strategy
  t.verified(result)
end)

t.test("the same holds in games, in POMDPs, on a front and under fairness", function()
  local m = duel()
  local result = solve_reach(m, "g")
  t.equal(judged(result, "strategy", m, { s = { go = 0.1, wait = 0.9 } }), true)
  t.equal(judged(result, "counter", m, { o = { a = 0.5, b = 0.5 } }, { player = "opponent" }), true)
  t.equal(judged(result, "counter", m, { o = { a = 0.5, c = 0.5 } }, { player = "opponent" }), false)
  t.equal(judged(result, "counter", m, { s = "go" }), false)
  m = blind()
  result = solve_reach(m, "g")
  t.equal(judged(result, "strategy", m, { ["?"] = { a = 0.25, b = 0.25, w = 0.5 } }), true)
  t.equal(judged(result, "strategy", m, { ["?"] = "w" }), false)
  m = gamble()
  local front = pareto(m, { maximize = { "g", "t" } })
  front[#front].strategy = strategy(m, { s = { go = 0.5, wait = 0.5 } })
  t.verified(front)
  front[#front].strategy = strategy(m, { s = "quit" })
  t.contains(select(2, front:verify()), "misses a constraint or the optimum")
  result = solve_ltl(m, "F g", { opt = "min", fair = true })
  t.equal(judged(result, "strategy", m, { s = { quit = 0.5, wait = 0.5 } }), true)
  t.equal(judged(result, "strategy", m, { s = "wait" }), false)
end)
