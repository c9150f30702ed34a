-- Small models with their answers beside them, and the cases that defeat plain iteration.
local t = ...

local METHODS = { "auto", "value_iteration", "policy_iteration", "linear_programming" }

local function haddad_monmege(n)
  return chain {
    init = 0,
    next = function(x)
      if math.abs(x) == n then return {} end
      if x == 0 then return { { 0.7, -1 }, { 0.3, 1 } } end
      return { { 0.5, x < 0 and x - 1 or x + 1 }, { 0.5, 0 } }
    end,
    labels = { left = { -n }, ends = { -n, n } },
  }
end

local function loop_then_exit(costs)
  return mdp {
    init = "a",
    states = { a = { on = "b" }, b = { back = "a", exit = "goal" }, goal = {} },
    rewards = { cost = { a = costs[1], b = { back = costs[2], exit = costs[3] } } },
  }
end

t.test("a cycle without cost does not make the target free", function()
  for _, method in ipairs(METHODS) do
    local r = t.verified(solve_ssp(loop_then_exit { 0, 0, 2 }, "goal", { reward = "cost", method = method }))
    t.encloses(r, 2)
    t.equal(r.strategy:action("b"), "exit")
  end
end)

t.test("costs of both signs are finite unless a cycle gains", function()
  for _, method in ipairs { "auto", "policy_iteration", "linear_programming" } do
    local options = { reward = "cost", method = method, exact = true }
    t.equal(t.verified(solve_ssp(loop_then_exit { -1, 2, 5 }, "goal", options)).exact, rational(4))
    t.equal(t.verified(solve_ssp(loop_then_exit { -1, 1, 5 }, "goal", options)).exact, rational(4))
    t.equal(t.verified(solve_ssp(loop_then_exit { -2, 1, 5 }, "goal", options)).exact, -math.huge)
    t.equal(t.verified(solve_ssp(loop_then_exit { -1, 1 - rational("1e-30"), 5 }, "goal", options)).exact, -math.huge)
  end
  t.fails("not well defined", solve_total, loop_then_exit { -1, 1, 0 }, "cost")
end)

t.test("a gaining cycle is found in a large dense model", function()
  math.randomseed(1)
  local n, rows, costs = 3000, {}, {}
  for s = 1, n do
    rows[s], costs[s] = {}, {}
    for action = 1, 2 do
      rows[s][action] = { { 0.5, math.random(n) }, { 0.3, math.random(n) }, { 0.2, math.random(n) } }
      costs[s][action] = math.random(-5, 5)
    end
  end
  t.equal(t.verified(solve_ssp(mdp { init = 1, states = rows }, { 2, 3 }, { reward = costs })).value, -math.huge)
end)

t.test("a state whose total is 0 does not step into an infinite loss", function()
  local m = mdp { init = "s", states = { s = { a = "pit", b = "s" }, pit = {} }, rewards = { r = { pit = -1 } } }
  t.equal(t.verified(solve_total(m, "r")).strategy:action("s"), "b")
end)

t.test("a diverging value has a proper strategy that lingers", function()
  local m = loop_then_exit { -1, 0, 0 }
  local r = t.verified(solve_ssp(m, "goal", { reward = "cost" }))
  t.equal(r.value, -math.huge)
  t.equal(r.strategy.memory, math.huge)
  t.fails("unbounded memory", induce, m, r.strategy)
  -- It is still there at step 2k with probability 1/(2k+1), whose sum diverges.
  local arrived = estimate(m, r.strategy, "goal", { horizon = 20, runs = 20000, seed = 1, confidence = 0.9999 })
  t.equal(arrived.lower < 20 / 21 and 20 / 21 < arrived.upper, true)
end)

t.test("a strategy is finite where only other states diverge", function()
  local m = mdp {
    init = "a",
    states = { a = { go = "goal" }, goal = { on = "b" }, b = { spin = "b", exit = "goal" } },
    rewards = { cost = -1 },
  }
  local r = t.verified(solve_ssp(m, "goal", { reward = "cost" }))
  t.encloses(solve_ssp(induce(m, r.strategy), "goal", { reward = "cost" }), -1)
end)

t.test("the model of Haddad and Monmege needs no options", function()
  for _, n in ipairs { 5, 40, 300, 2500 } do
    local m = haddad_monmege(n)
    t.encloses(t.verified(solve_reach(m, "left")), "7/10")
    t.equal(t.verified(solve_ssp(m, "ends", { exact = true })).exact, 3 * rational(2) ^ (n - 1) - 2)
  end
end)

t.test("value iteration says so when it stalls", function()
  t.fails("value iteration cannot prove", solve_reach, haddad_monmege(45), "left", { method = "vi" })
end)

t.test("a tiny probability keeps its relative precision, also as a minimum of safety", function()
  local m = chain {
    init = 0,
    next = function(s) return (s == 30 or s < 0) and {} or { { "1e-5", s + 1 }, { "0.49999", -1 }, { 0.5, 0 } } end,
  }
  local want = solve_reach(m, 30, { exact = true }).exact
  t.equal(want < 1e-140 and want > 0, true)
  for _, method in ipairs(METHODS) do
    t.encloses(t.verified(solve_reach(m, 30, { method = method })), want)
    t.encloses(t.verified(solve_safety(m, function(s) return s >= 0 end, { opt = "min", method = method })), want)
  end
end)

t.test("values beyond the range of doubles are still enclosed", function()
  local m = chain { init = "a", states = { a = { a = 1 - rational("1e-400"), goal = "1e-400" }, goal = {} } }
  local r = t.verified(solve_ssp(m, "goal", { exact = true }))
  t.equal(r.exact, rational("1e400"))
  t.equal(r.upper, math.huge)
  t.equal(r.lower > 1e308 and r.lower < math.huge, true)
end)

t.test("a dense component has exact values", function()
  local n, rows = 60, { goal = {} }
  for i = 1, n do
    rows[i] = { goal = rational(1, i + 1) }
    for j = 1, n do
      rows[i][j] = rational(i, (i + 1) * n)
    end
  end
  local stay = rational(0)
  for i = 1, n do
    stay = stay + rational(i, (i + 1) * n)
  end
  local r = t.verified(solve_ssp(chain { init = 1, states = rows }, "goal", { exact = true }))
  t.equal(r.exact, 1 + 1 / (1 - stay) / 2)
end)

t.test("a path of a million states", function()
  local n = 1000000
  local m = chain { init = 0, next = function(s) return s < n and s + 1 or {} end }
  t.encloses(solve_ssp(m, n), n)
  t.equal(solve_buchi(m, n).value, 1)
end)

t.test("an end component of a million states", function()
  local n = 1000000
  local m = mdp {
    init = 0,
    next = function(s)
      if s < 0 then return {} end
      return { step = (s + 1) % n, quit = s == n - 2 and { { 0.3, -1 }, { 0.7, -2 } } or nil }
    end,
  }
  local r = solve_reach(m, -1)
  t.encloses(r, 0.3)
  t.equal(r.strategy:action(n - 2), "quit")
  t.equal(#mecs(m)[1], n)
  t.encloses(solve_ssp(m, { -1, -2 }), n - 1)
end)

t.test("many small end components along a slowly mixing walk", function()
  local n = 20000
  local m = mdp {
    init = n // 4,
    next = function(s)
      if s == 0 or s == n then return {} end
      if s % 1 ~= 0 then return { back = s - 0.5 } end
      return { wait = s + 0.5, go = { { 0.5, s + 1 }, { 0.5, s - 1 } } }
    end,
  }
  t.equal(#mecs(m), n + 1)
  t.encloses(t.verified(solve_reach(m, n)), "1/4")
end)

t.test("a long horizon stops once nothing changes", function()
  local m = chain { init = "a", states = { a = { a = 0.5, goal = 0.25, pit = 0.25 }, goal = {}, pit = {} } }
  local r = t.verified(solve_reach(m, "goal", { horizon = 10 ^ 15 }))
  t.equal(r.lower < 0.5 and 0.5 <= r.upper and r.upper - r.lower < 1e-12, true)
  t.equal(r.stats.sweeps < 100, true)
end)

t.test("a time-out is an error, and the model lives on", function()
  local m = chain { init = "a", states = { a = "a" }, rewards = { r = 1 } }
  t.fails("timeout", solve_total, m, "r", { horizon = 10 ^ 15, timeout = 0.01 })
  t.encloses(solve_total(m, "r", { horizon = 3 }), 3)
end)

t.test("bad options are named", function()
  local m = loop_then_exit { 1, 1, 1 }
  t.fails("horizon must be a whole number from 0 on, not -1", solve_reach, m, "goal", { horizon = -1 })
  t.fails("opt must be 'max' or 'min', not 'maximum'", solve_reach, m, "goal", { opt = "maximum" })
  t.fails("precision must be", solve_reach, m, "goal", { precision = 0 })
  t.fails("see solve_total", solve_discounted, m, "cost", { discount = 1 })
  t.fails("all options go in one table", solve_reach, m, "goal", {}, { opt = "min" })
  t.fails("give a discount", solve_discounted, m, "cost")
  t.fails("expected a model, not 'goal'", solve_reach, "goal", m)
  t.fails("depends on the action in state b", solve_ssp, loop_then_exit { 1, 2, 3 }, "b", { terminal = "cost" })
end)

t.test("explain tells the steps", function()
  local story = solve_ssp(loop_then_exit { 0, 0, 2 }, "goal", { reward = "cost" }):explain()
  t.contains(story, "Collapsing 1 end component without cost")
  t.contains(story, "The answer is 2 in [2, 2].")
  t.contains(solve_reach(haddad_monmege(200), "left"):explain(), "where iteration stalls")
end)

t.test("verify rejects a corrupted result", function()
  local m = mdp {
    init = "s",
    states = { s = { idle = "s", good = { goal = 0.6, pit = 0.4 }, bad = { goal = 0.5, pit = 0.5 } }, goal = {},
      pit = {} },
  }
  local corruptions = {
    ["the value is 0.61"] = function(r) r.value = 0.61 end,
    ["nothing proves the bounds"] = function(r) r.lower, r.upper = 0.7, 0.8 end,
    ["nothing proves the exact value"] = function(r) r.exact = rational(1, 2) end,
    ["in state pit"] = function(r) r.values.pit = 0.1 end,
    ["in state s the strategy yields 0.5"] = function(r) r.strategy = strategy(m, { s = "bad" }) end,
    ["in state s the strategy yields 0,"] = function(r) r.strategy = strategy(m, { s = "idle" }) end,
    ["does not hold a strategy"] = function(r) r.strategy = nil end,
  }
  for reason, corrupt in pairs(corruptions) do
    local r = t.verified(solve_reach(m, "goal", { exact = true }))
    corrupt(r)
    local holds, said = r:verify()
    t.equal(holds, false, reason)
    t.contains(said, reason)
  end
end)

t.test("value iteration drifts off a costly loop", function()
  local m = mdp {
    init = "s", states = { s = { b = "s", c = "u" }, u = { a = { s = "1/2", u = "1/3", e = "1/6" } }, e = {} },
    rewards = { r = { s = { b = "-1/10", c = "5/3" }, u = -3 } },
  }
  t.encloses(solve_total(m, "r", { method = "vi" }), "-34/3")
end)
