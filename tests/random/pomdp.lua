-- Beliefs, reachability and safety in POMDPs against brute force over histories.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local hidden = dofile("tests/support/questions/pomdps.lua")
local judge = dofile("tests/support/assertions/results.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local expect, map = judge.expect, chains.map
local ZERO, ONE = rational(0), rational(1)

local function check_belief(model, got, vector)
  local total, count = hidden.mass(vector), 0
  for s = 1, #model do
    local want = (vector[s] or ZERO) / total
    expect(got:at(bridge.name(s)).exact == want, "the belief in s%d is not %s", s, want)
    count = count + (vector[s] and 1 or 0)
  end
  t.equal(#got.support, count, "the size of the support")
end

cases(t, "beliefs", 200, function(random)
  local model = hidden.pomdp(random, { stiff = random:chance(0.2) })
  local built, vector = hidden.pose(random, model), hidden.start(model)
  local current, action = belief(built), nil
  if random:chance(0.3) then
    vector = map(#model, function(s) return rational(2 * s, #model * (#model + 1)) end)
    current = belief(built, bridge.by_name(vector))
  end
  check_belief(model, current, vector)
  local total = ONE
  for step = 0, 5 do
    local parts, possible = hidden.split(model, vector), {}
    for s = 1, #model do possible[#possible + 1] = vector[s] and model.seen[s] end
    if step > 0 then
      local predicted = current:predict(action)
      for _, seen in ipairs(model.seen) do
        local want = parts[seen] and hidden.mass(parts[seen]) / total
        expect(predicted[seen] == want, "%s is predicted with %s, want %s", seen, predicted[seen], want)
        if not want then t.fails("probability 0", current.update, current, action, seen) end
      end
    end
    local seen = random:pick(possible)
    local p
    if step == 0 then current, p = current:observe(seen) else current, p = current:update(action, seen) end
    expect(p == hidden.mass(parts[seen]) / total, "%s has the probability %s", seen, p)
    check_belief(model, current, parts[seen])
    action, total = random:pick(hidden.actions(model, parts[seen])) or nil, hidden.mass(parts[seen])
    vector = hidden.step(model, parts[seen], action)
  end
end)

-- Every question is one of reaching `goal` before `avoid`, or the complement of one with the opposite `opt`.
-- `check` takes no limit, so there is no formula if the question is `limited`.
local function ask(random, model, horizon, limited)
  local opt = random:pick{ "max", "max", "min" }
  local form = random:pick{ "reach", "avoid", "safety", limited and "reach" or "formula" }
  model.bad = random:subset(#model, 0.2)
  local built, q = hidden.pose(random, model), { opt = opt, goal = model.goal }
  local path = form == "formula" and random:pick{ "F", "G", "U", "U", not horizon and "W" or "F", "R" }
  if path == "R" and horizon then path = "G" end
  q.negated = form == "safety" or path == "G" or path == "W" or path == "R"
  q.avoid = (form == "avoid" or path == "U" or path == "W" or path == "R") and model.bad or nil
  if path == "W" then q.goal = map(#model, function(s) return model.goal[s] and not model.bad[s] end) end
  local aim, bound = q.negated and oracle.opposite[opt] or opt, horizon and "<=" .. horizon or ""
  local formula = ({
    F = 'F%s "goal"', G = 'G%s !"goal"', U = '!"bad" U%s "goal"', W = '!"goal" W%s "bad"', R = '"bad" R%s !"goal"',
  })[path]
  return built, q, function(options)
    random.asked = { formula and ("P%s=? [" .. formula .. "]"):format(aim, bound) or form, options }
    if formula then return check(built, random.asked[1], options) end
    options.opt, options.horizon, options.avoid = aim, horizon, q.avoid and "bad"
    return (q.negated and solve_safety or solve_reach)(built, q.negated and "!goal" or "goal", options)
  end
end

local function turned(q, value)
  return q.negated and 1 - value or value
end

-- What a controller achieves within the horizon. It is started over and told each history anew.
local function play_out(model, q, controller, horizon)
  local history = {}
  local function value(vector, step)
    local sum = hidden.mass(vector, q.goal)
    for seen, part in pairs(step <= horizon and hidden.split(model, vector, q.goal, q.avoid) or {}) do
      if hidden.actions(model, part)[1] then
        local action
        history[step] = seen
        controller:reset()
        for i = 1, step do action = controller(history[i]) end
        sum = sum + value(hidden.step(model, part, action), step + 1)
      end
    end
    return sum
  end
  return value(hidden.start(model), 1)
end

-- Graph analysis settles most random questions, so those in which nothing is left to chance are mostly drawn again.
local function draw(random, stiff)
  while true do
    local model = hidden.pomdp(random, { stiff = stiff })
    local q = { opt = random:pick{ "max", "min" }, goal = model.goal }
    local value = hidden.optimum(model, q, 2)
    if value > hidden.optimum(model, q, 0) and value < ONE or random:chance(0.15) then return model end
  end
end

cases(t, "POMDPs with a horizon", 400, function(random)
  local model, horizon = draw(random, random:chance(0.25)), random:int(0, 5)
  local _, q, solve = ask(random, model, horizon)
  local want = turned(q, hidden.optimum(model, q, horizon))
  for _, exact in ipairs{ false, true } do
    local result = solve{ exact = exact }
    judge.bounds(result, want, { exact = exact }, nil, "the start")
    local own = turned(q, play_out(model, q, result.strategy:controller(), horizon))
    judge.within(result, own, "the strategy")
    expect(not exact or own == want, "the strategy gets %s, want %s", own, want)
  end
end)

local function check_unbounded(random, model, built, q, result)
  local low, high = hidden.bracket(random, model, q, 4)
  if q.negated then low, high = ONE - high, ONE - low end
  expect(0 <= result.lower and result.lower <= result.value and result.value <= result.upper and result.upper <= 1,
    "the bounds are out of order")
  expect(result.lower <= high and low <= result.upper, "[%.17g, %.17g] misses the value, which is in [%.17g, %.17g]",
    result.lower, result.upper, low:tonumber(), high:tonumber())
  local small = result.strategy.memory <= 8 or result.exact
  local own, slack = turned(q, hidden.achieved(model, built, result.strategy, q, small)), small and 0 or 1e-12
  expect(result.lower - slack <= own and own <= result.upper + slack, "the strategy gets %s, outside [%.17g, %.17g]",
    own, result.lower, result.upper)
  if result.exact then
    expect(low <= result.exact and result.exact <= high, "exact is %s, outside [%s, %s]", result.exact, low, high)
    expect(own == result.exact, "the strategy gets %s, but exact is %s", own, result.exact)
  end
end

-- Five rounds can take seconds, so most cases have a timeout. The bounds must hold wherever it strikes.
local function unbounded(random, stiff, timeout)
  local model = draw(random, stiff)
  local built, q, solve = ask(random, model)
  local result = solve{ precision = random:pick{ 1e-2, 1e-3, 1e-6 }, timeout = timeout }
  check_unbounded(random, model, built, q, result)
end

cases(t, "POMDPs without a horizon", 25, function(random) unbounded(random, false) end)
cases(t, "POMDPs with a timeout", 150, function(random) unbounded(random, false, 0.02) end)
cases(t, "POMDPs without any time", 30, function(random) unbounded(random, false, 1e-6) end)
cases(t, "stiff POMDPs with a timeout", 80, function(random) unbounded(random, true, 0.02) end)

cases(t, "POMDPs with few beliefs allowed", 120, function(random)
  local model = draw(random, random:chance(0.2))
  local built, q, solve = ask(random, model, nil, true)
  local options = { exact = random:chance(0.6), limit = random:pick{ 3, 20, 100 }, timeout = 0.05 }
  local ok, result = pcall(solve, options)
  if not ok then return expect(options.exact and (result:find("beliefs") or result:find("timeout")), "%s", result) end
  expect(result.exact or not options.exact, "exact is missing")
  check_unbounded(random, model, built, q, result)
end)

cases(t, "POMDPs that show their state", 80, function(random)
  local model = draw(random, random:chance(0.2))
  model.seen = map(#model, function(s) return "o" .. s end)
  local built, q, solve = ask(random, model)
  local want = turned(q, chains.mean(model.init, oracle.reach(model, q.opt, q.goal, q.avoid)))
  local options = { exact = random:chance(0.5) }
  local result = solve(options)
  judge.within(result, want, "the start")
  expect(not options.exact or result.exact == want, "exact is %s, want %s", result.exact, want)
  check_unbounded(random, model, built, q, result)
end)

cases(t, "rules on observations", 100, function(random)
  local model = draw(random, false)
  local built, q = hidden.pose(random, model), { goal = model.goal }
  local values, rule = hidden.any_rule(random, model, q)
  local played, want = strategy(built, rule), chains.mean(model.init, values)
  random.asked = rule
  t.equal(hidden.achieved(model, built, played, q, true), want)
  t.equal(solve_reach(induce(built, played), "goal", { exact = true }).exact, want)
end)
