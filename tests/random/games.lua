-- The solvers on games against brute force, and on larger games whose values are known.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local games = dofile("tests/support/oracles/games.lua")
local generate = dofile("tests/support/generators/models.lua")
local judge = dofile("tests/support/assertions/results.lua")
local models = dofile("tests/support/generators/game_models.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local questions = dofile("tests/support/questions/games.lua")
local expect = judge.expect
local ZERO, ONE = rational(0), rational(1)
local FIELD = { [false] = "strategy", [true] = "counter" }

local function check_regions(q, result, want)
  if q.rewarded or q.solver == "ssp" or q.options.horizon then return end
  for s, value in ipairs(want) do
    expect(result.almost_sure:contains(bridge.name(s)) == (value == ONE), "almost_sure is wrong in s%d", s)
    expect(result.positive:contains(bridge.name(s)) == (value > ZERO), "positive is wrong in s%d", s)
  end
end

local function check_strategy(q, result, want, held, side)
  local played, options = result[FIELD[side]], q.options
  -- The strategies with unbounded memory are simulated in game_certificates.lua.
  if options.threshold and games.aim(options.opt, side) == "max" and played.memory == math.huge then return end
  expect(options.horizon or played.memory == 1, "the %s has memory", FIELD[side])
  local own = held(side, function(step)
    return models.follow(q.model, side, played, math.min(step, played.memory - 1))
  end)
  for s, value in ipairs(own) do
    judge.within(result:at(bridge.name(s)), value, ("the %s in s%d"):format(FIELD[side], s))
    expect(not options.exact or value == want[s], "the %s is not optimal in s%d", FIELD[side], s)
  end
end

local function check_forgery(random, q, built, result, want, held, side)
  local genuine, forged, left, rule = result[FIELD[side]], models.any_strategy(random, q.model, built, side)
  for s, value in ipairs(held(side, function() return left end)) do
    local got = result:at(bridge.name(s))
    if value < got.lower or value > got.upper or q.options.exact and value ~= want[s] then
      result[FIELD[side]] = forged
      expect(not result:verify(), "verify accepts the %s %s, which gets %s in s%d", FIELD[side], rule, value, s)
      result[FIELD[side]] = genuine
      return
    end
  end
end

local function vary(random, q, exact, precisions)
  local options = q.options
  options.exact, options.method = exact, random:pick{ "auto", "auto", "vi", "pi", "lp" }
  options.precision = random:pick(precisions) or nil
  return q.stiff or q.cancels or options.precision == 1e-13
end

local function small(random, q)
  local built, solve = questions.pose(q, q.model)
  if q.refused then
    local ok, problem = pcall(solve, q.options)
    expect(not ok, "rewards of both signs were not refused")
    return judge.refusal(problem)
  end
  local want, held = questions.truth(q)
  for _, exact in ipairs{ false, true } do
    local result = judge.attempt(solve, q.options, vary(random, q, exact, { false, false, 1e-3, 1e-9, 1e-13 }))
    if result then
      judge.result(q.model, result, want, q.options, q.scale)
      check_regions(q, result, want)
      for _, side in ipairs{ false, true } do
        check_strategy(q, result, want, held, side)
        check_forgery(random, q, built, result, want, held, side)
      end
    end
  end
end

local function trial(solver, count, timed)
  local name = solver .. (timed and " with a horizon" or "") .. " in games"
  cases(t, name, count, function(random) small(random, questions.draw(random, solver, false, timed)) end)
  cases(t, "stiff " .. name, count // 2, function(random)
    small(random, questions.draw(random, solver, true, timed))
  end)
end

trial("reach", 140)
trial("safety", 70)
trial("buchi", 70)
trial("persistence", 70)
trial("parity", 120)
trial("total", 200)
trial("discounted", 50)
trial("ssp", 180)
trial("mean_payoff", 70)
trial("parity_avg", 160)
trial("reach", 60, true)
trial("safety", 40, true)
trial("total", 60, true)

cases(t, "attractors in games", 200, function(random)
  local q = questions.draw(random, "reach", random:chance(0.3))
  local built = questions.pose(q, q.model)
  local options = { opt = q.options.opt, avoid = q.options.avoid }
  local sure, possible = almost_sure(built, q.what, options), attractor(built, q.what, options)
  check_regions(q, { almost_sure = sure, positive = possible }, (questions.truth(q)))
end)

cases(t, "negative costs in games", 30, function(random)
  local q = questions.draw(random, "ssp")
  q.set[1], q.set[#q.model] = false, true
  q.model[1] = { { action = "a", edges = { { ONE, #q.model } }, reward = -ONE } }
  t.fails("negative", select(2, questions.pose(q, q.model)), q.options)
end)

local SOLVERS = { "reach", "safety", "buchi", "persistence", "parity", "total", "discounted", "ssp", "mean_payoff",
  "parity_avg", "parity_avg" }

-- Graph analysis settles most random games, which would leave nothing to iterate on.
local function undecided(random, solver, stiff)
  while true do
    local q = questions.draw(random, solver, stiff)
    for s, value in ipairs(q.refused and {} or questions.truth(q)) do
      local plain = value == ZERO or value == ONE or type(value) == "number"
      if not plain and #q.model[s] > 1 then return q, (questions.truth(q)) end
    end
  end
end

local function large(random, stiff, least, most)
  local q, want = undecided(random, random:pick(SOLVERS), stiff)
  local model = models.copies(random, q.model, random:int(least, most) // #q.model)
  -- A potential makes the copies differ, and changes no average.
  if (q.solver == "mean_payoff" or q.solver == "parity_avg") and random:chance(0.4) then
    generate.add_potential(random, model)
    q.cancels = true
  end
  local _, solve, spread = questions.pose(q, model)
  local hard = vary(random, q, #model <= 150 and random:chance(0.4), { false, false, 1e-3, 1e-9 })
  -- Value iteration would take millions of sweeps before it gives up.
  if hard and q.options.method == "vi" then q.options.method = "auto" end
  local result = solve(q.options)
  judge.result(model, result, spread(want), q.options, q.scale)
  check_regions(q, result, spread(want))
  if q.options.threshold then judge.verified(result.certificate) end
end

cases(t, "copies of games", 25, function(random) large(random, false, 60, 600) end)
cases(t, "copies of stiff games", 12, function(random) large(random, true, 30, 150) end)

cases(t, "subdivided games", 15, function(random)
  local q, want = undecided(random, random:pick{ "reach", "buchi", "parity", "total" }, random:chance(0.3))
  local model = models.subdivide(random, q.model, random:int(100, 500))
  local built, solve = models.build(model), alea["solve_" .. q.solver]
  questions.pose(q, q.model)
  vary(random, q, random:chance(0.3), { false, 1e-9 })
  if q.stiff and q.options.method == "vi" then q.options.method = "auto" end
  local result = solve(built, q.what or q.options, q.what and q.options)
  judge.result(q.model, result, want, q.options, q.scale)
end)

local function middling(random)
  return { least = 10, most = 30, profiles = math.huge, stiff = random:chance(0.2), span = random:pick{ 2, 30 } }
end

-- Beyond enumeration, the best responses to the two strategies prove the value by meeting.
cases(t, "parity games of up to 30 states", 60, function(random)
  local model, opt = models.draw(random, middling(random)), random:pick{ "max", "min" }
  models.prioritise(random, model)
  function random.describe() return models.source(model) .. ", " .. opt end
  local built, side = models.build(model), opt == "min"
  local result = solve_parity(built, { opt = opt, exact = true })
  local most = games.best_parity(models.follow(model, not side, result[FIELD[not side]]), 0)
  local least = oracle.complement(games.best_parity(models.follow(model, side, result[FIELD[side]]), 1))
  judge.result(model, result, most, { exact = true })
  judge.result(model, solve_parity(built, { opt = opt }), least, {})
  expect(not chains.any(most, function(s) return most[s] ~= least[s] end), "the strategies do not meet")
end)

-- No oracle reaches this size, so the proofs must check, and the two precisions agree.
cases(t, "parity with an average on up to 30 states", 60, function(random)
  local opt = random:pick{ "max", "min" }
  local model, threshold = models.parity_avg(random, middling(random), opt)
  local options = { opt = opt, threshold = threshold, exact = true, timeout = 20 }
  function random.describe() return models.source(model) .. ", " .. bridge.show(options) end
  local built = models.build(model)
  local exact = solve_parity_avg(built, "r", options)
  local want = chains.map(#model, function(s) return exact:at(bridge.name(s)).exact end)
  options.exact = false
  local result = solve_parity_avg(built, "r", options)
  judge.verified(exact)
  judge.verified(result.certificate)
  judge.result(model, result, want, options)
  check_regions({ options = options }, result, want)
end)
