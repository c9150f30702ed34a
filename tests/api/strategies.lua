-- Reading, writing and running strategies.
local t = ...

local m = mdp {
  init = "start",
  states = { start = { safe = { goal = 0.5, start = 0.5 }, risky = { goal = 0.9, trap = 0.1 } }, goal = {}, trap = {} },
  labels = { won = { "goal" } },
  rewards = { fuel = { start = { safe = 1, risky = 3 } } },
  priority = { goal = 2 },
}

t.test("a horizon's strategy depends on the step, and its controller counts", function()
  local r = solve_reach(m, "won", { horizon = 3, exact = true })
  local controller = r.strategy:controller()
  t.equal(r.strategy.memory, 3)
  t.equal(controller("start") .. controller:step("start") .. controller("start"), "safesaferisky")
  controller:reset()
  t.equal(controller("start"), "safe")
  t.contains(r.strategy, "safe at steps 0-1, then risky")
  local played = induce(m, r.strategy)
  t.equal(solve_reach(played, "won", { horizon = 3, exact = true }).exact, r.exact)
  t.equal(solve_reach(played, "goal", { horizon = 3, exact = true }).exact, r.exact)
  t.equal(played:priority { "goal", memory = 1 }, 2)
end)

t.test("a randomised strategy mixes probabilities and rewards", function()
  local mixed = strategy(m, { start = { safe = 0.75, risky = "1/4" } })
  t.equal(mixed:action("start"), "safe")
  t.equal(mixed:distribution("start").risky, 0.25)
  local played = induce(m, mixed)
  t.equal(played.kind, "chain")
  t.equal(played.size, 3)
  t.equal(played:reward("fuel", "start"), rational(3, 2))
  t.equal(solve_reach(played, "won", { exact = true }):at("start").exact, rational(24, 25))
end)

t.test("a strategy that is not one is refused", function()
  t.fails("no action 'saef'; did you mean 'safe'?", strategy, m, { start = "saef" })
  t.fails("no action is given for state start", strategy, m, {})
  t.fails("sum to 0.5", strategy, m, { start = { safe = 0.5 } })
  t.fails("pass its field `strategy`", induce, m, solve_reach(m, "won"))
  t.fails("another model", induce, induce(m, { start = "safe" }), strategy(m, { start = "safe" }))
  t.fails("with a colon", solve_reach(m, "won").strategy.action, "start")
end)

t.test("in a game a strategy leaves the other player's choices", function()
  local rows = { a = { l = "b", r = "c" }, b = { l = "a", r = "c" }, c = {} }
  local arena = game { init = "a", states = rows, opponent = { "b" } }
  local half = induce(arena, strategy(arena, { b = "r" }, { player = "opponent" }))
  t.equal(half.kind, "game")
  t.equal(#half:actions("a") .. #half:actions("b"), "21")
  t.fails("belongs to the other player", strategy, arena, { a = "l", b = "l" })
end)

t.test("a seed fixes the run", function()
  local safe = strategy(m, function() return "safe" end)
  local lengths = {}
  for seed = 1, 20 do
    local run = simulate(m, safe, { seed = seed, stop = "won" })
    t.equal(tostring(run), tostring(simulate(m, safe, { seed = seed, stop = "won" })))
    t.equal(run.states[run.steps + 1], "goal")
    t.equal(run.rewards.fuel, run.steps)
    lengths[run.steps] = true
  end
  t.equal(lengths[1] and lengths[2] and lengths[3], true)
  t.equal(#simulate(induce(m, safe), { steps = 7 }).states, 8)
  t.equal(simulate(m, safe, { from = "trap", steps = 1 }).states[2], "trap")
end)

t.test("confidence intervals cover as often as they claim", function()
  local risky, safe = strategy(m, { start = "risky" }), strategy(m, { start = "safe" })
  local covered, covered_cost = 0, 0
  for seed = 1, 400 do
    local e = estimate(m, risky, "won", { runs = 500, seed = seed, confidence = 0.9 })
    local cost = estimate(m, safe, "won", { runs = 500, seed = seed, confidence = 0.9, reward = "fuel" })
    covered = covered + (e.lower <= 0.9 and 0.9 <= e.upper and 1 or 0)
    covered_cost = covered_cost + (cost.lower <= 2 and 2 <= cost.upper and 1 or 0)
  end
  t.equal(covered >= 345 and covered <= 390, true, "coverage " .. covered)
  t.equal(covered_cost >= 340 and covered_cost <= 380, true, "coverage " .. covered_cost)
end)

t.test("the interval is Clopper and Pearson's, and undecided runs widen it", function()
  local safe = strategy(m, { start = "safe" })
  local sure = estimate(m, safe, "won", { runs = 10, seed = 1 })
  t.equal(sure.upper, 1)
  t.equal(math.abs(sure.lower - 0.025 ^ 0.1) < 1e-9, true)
  local cut = estimate(m, safe, "won", { runs = 1000, seed = 1, max_steps = 1 })
  t.equal(cut.undecided > 400 and cut.upper == 1 and cut.lower < 0.55, true)
  t.equal(estimate(m, { start = "risky" }, "won", { reward = "fuel", seed = 1 }).value, math.huge)
  t.equal(estimate(m, { start = "risky" }, nil, { reward = "fuel", horizon = 5 }).value, 3)
end)
