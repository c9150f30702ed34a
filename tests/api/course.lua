-- The textbook problems against their published numbers; arrays, CSV, steps, the bias, learning, and pictures of grids.
local t = ...

local function near(got, want, tolerance)
  assert(math.abs(got - want) <= tolerance, ("%.10g is not near %.10g"):format(got, want))
end

t.test("the 4 x 3 world has Russell and Norvig's utilities", function()
  local r = t.verified(solve_total(library.four_by_three()))
  for y, row in ipairs { { 0.812, 0.868, 0.918 }, { 0.762, [3] = 0.660 }, { 0.705, 0.655, 0.611, 0.388 } } do
    for x, want in pairs(row) do near(r:at { x = x, y = y }.value, want, 0.0005) end
  end
end)

t.test("the lakes, the cliff and the forest have their known values", function()
  near(solve_discounted(library.frozen_lake(), { discount = 0.99 }).value, 0.5420, 5e-5)
  near(solve_discounted(library.frozen_lake { size = 8 }, { discount = 0.99 }).value, 0.4146, 5e-5)
  t.encloses(solve_total(library.cliff_walk()), -13)
  local r = solve_discounted(library.forest(), { discount = 0.9 })
  for age, want in ipairs { 26.244, 29.484, 33.484 } do near(r.values[age], want, 1e-4) end
end)

t.test("the car rental has the edges of Sutton and Barto's last policy", function()
  local s = solve_discounted(library.car_rental()).strategy
  for second, want in pairs { [0] = 5, [5] = 4, [8] = 3, [12] = 2, [16] = 1, [19] = 0 } do
    t.equal(s:action { first = 20, second = second }, want, "with " .. second)
  end
  t.equal(s:action { first = 0, second = 20 }, -4)
  t.equal(s:action { first = 0, second = 7 }, 0)
end)

-- With a threshold n the queue is geometric on 0..n, so the gain has a closed form.
t.test("admission has the best of the thresholds", function()
  for _, arrival in ipairs { 0.3, 0.4, 0.6 } do
    local load, best = arrival / (1 - arrival), 0
    for n = 0, 20 do
      local mass, waiting = 0, 0
      for k = 0, n do mass, waiting = mass + load ^ k, waiting + k * load ^ k end
      best = math.max(best, 20 * arrival * (1 - load ^ n / mass) - waiting / mass)
    end
    near(solve_mean_payoff(library.admission { arrival = arrival }).value, best, 1e-4)
  end
end)

t.test("arrays give a model, with rewards of each shape, and a model gives them back", function()
  local P = { { { 0.5, 0.5 }, { 0, 1 } }, { { 1, 0 }, { 1, 0 } } }
  for R, want in pairs { [{ 3, 4 }] = "3", [{ { 5, 6 }, { 7, 8 } }] = "5", [{ { { 2, 4 }, { 0, 0 } }, P[2] }] = "3" } do
    t.equal(tostring(mdp { P = P, R = R }:reward("reward", 1, 1)), want)
  end
  local m = library.gambler { goal = 4 }
  local arrays = m:arrays()
  local back = solve_total(mdp { P = arrays.P, R = arrays.R }, { horizon = 3 })
  for s, state in ipairs(arrays.states) do near(back.values[s], solve_total(m, { horizon = 3 }).values[state], 1e-9) end
  t.fails("P[2][1] must be a list with an entry for each of the 2 states", mdp, { P = { P[1], { { 1 }, { 1, 0 } } } })
  t.fails("counted from 1", mdp, { P = P, R = { [0] = 1, 2, 3 } })
  t.fails("sum to 0.5", mdp, { P = { { { 0.5 } } } })
  t.fails("P[1][1] sums to 0", mdp, { P = { { { 0 } } } })
end)

t.test("CSV rows give a model, whatever the separator and the order of the columns", function()
  for _, source in ipairs {
    "a,go,7,0.5,1\na,go,a,0.25,2\na,go,a,1/4,4",
    '\239\187\191Reward;Next State;State;Action;Probability\r\n1;7;"a"; go ;0.5\r\n\r\n;;;;\r\n3;a;a;go;0.5\r\n',
    "state\taction\tsuccessor\tprobability\treward\na\tgo\t7\t0.5\t\na\tgo\ta\t0.5\t4\n",
  } do
    local m = load_model(t.file("rows.csv", source))
    t.equal(m.init, "a")
    t.equal(#m:actions(7), 0)
    t.equal(tostring(solve_total(m, { exact = true }).exact), "4")
  end
  t.equal(load_model(t.file("rows.csv", '"x, ""y""",go,z,1')).init, 'x, "y"')
  for source, part in pairs { ["a;go;a;0,5"] = ":1: expected a probability, not '0,5'; write a decimal point",
    ["a,go,a,1\nb,go,a"] = ":2: the probability is missing", ["a,go,a,0.5"] = "sum to 0.5", [""] = "expected rows",
    ['"a,go'] = "not closed", ["a,go,a,0,5,1"] = "more than 5 fields" } do
    t.fails(part, load_model, t.file("rows.csv", source))
  end
end)

t.test("the bias solves the optimality equation, and why compares by it", function()
  local m = mdp { init = "a", states = { a = { fast = "b", slow = "b" }, b = { back = "c" }, c = { on = "b" } },
    rewards = { r = { a = { fast = 5, slow = 3 }, b = 2 } } }
  local r = solve_mean_payoff(m)
  for state, want in pairs { a = 4.5, b = 0.5, c = -0.5 } do near(r.bias[state], want, 1e-5) end
  for _, row in ipairs(r:why("a")) do near(row.loss, row.action == "slow" and 2 or 0, 1e-5) end
  t.verified(r)
  r.bias.b = 0
  t.contains(select(2, r:verify()), "bias")
end)

t.test("an infinite total names a state that keeps paying", function()
  local m = chain { init = "a", states = { a = "b", b = "c", c = "b" }, rewards = { r = { a = 1, c = -2 } } }
  t.contains(tostring(solve_total(m)), "state c for ever, and gets -2 each time")
end)

t.test("a model prints and draws its rewards", function()
  t.contains(tostring(library.forest()), "wait    4")
  local path = t.file("forest.dot", "")
  save(library.forest(), path)
  t.contains(t.read(path), "reward 4")
end)

t.test("a result on a plane draws as that plane, with the other states beside it", function()
  local path = t.file("grid.gp", "")
  save(solve_total(library.four_by_three()), path)
  for _, part in ipairs { '"0.812"', '"→"', '"G"', "#444444" } do t.contains(t.read(path), part) end
  local m = mdp { init = { x = 1, y = 1 }, next = function(s)
    return s == "sink" and {} or { jump = "sink", on = { x = s.x % 2 + 1, y = s.x == 2 and s.y % 2 + 1 or s.y } }
  end }
  save(solve_reach(m, "sink"), path)
  t.contains(t.read(path), "not drawn: sink: 1")
  t.contains(t.read(path), '"jump"')
  save(solve_reach(library.gambler(), "rich").strategy, path)
  t.contains(t.read(path), "histeps")
  for step in value_iteration(library.cliff_walk(), { discount = 0.5, steps = 1 }) do save(step, path) end
  t.contains(t.read(path), "value iteration, step 1")
end)

t.test("where a loop ties with the way to the goal, the last step's strategy still gets there", function()
  local m = library.gridworld("G..S", { slip = 0 })
  for _, method in ipairs { value_iteration, policy_iteration } do
    local last
    for step in method(m, "goal") do last = step end
    t.equal(solve_reach(induce(m, last.strategy), "goal").value, 1)
  end
  t.fails("did you mean 'discount'", value_iteration, m, { gamma = 0.9 })
  t.fails("{ discount = 0.9 }", value_iteration, m, 0.9)
end)

t.test("convergence takes costs, discounts and chosen states", function()
  local plot = convergence(solve_ssp(library.free_loop(), "goal", { reward = "cost" }), { steps = 5 })
  t.equal(plot.series[1].points[6][2], 1)
  plot = convergence(solve_discounted(library.forest(), { discount = 0.9 }), { steps = 2, states = { 2, 3 } })
  near(plot.series[2].points[3][2], 7.24, 1e-9)
end)

t.test("an environment follows the model, pays by the successor, and ends its episodes", function()
  local coin = mdp { init = "s", states = { s = { toss = { s = 0.75, done = 0.25 } }, done = {} },
    rewards = { r = function(_, action, after) return action and after == "done" and 8 or 0 end } }
  local env, steps = environment(coin, { seed = 3 }), 0
  t.fails("call reset", env.step, env, "toss")
  for _ = 1, 2000 do
    t.equal(env:reset(), "s")
    repeat
      local state, reward, terminated = env:step("toss")
      t.equal(reward, state == "done" and 8 or 0)
      steps = steps + 1
    until terminated
  end
  near(steps / 2000, 4, 0.3)
  t.fails("the episode has ended", env.step, env, "toss")
  env = environment(library.forest(), { steps = 1 })
  env:reset()
  t.fails("burn", env.step, env, "burn")
  t.equal(select(4, env:step("cut")), true)
end)

t.test("on the cliff Q-learning finds the optimum, and SARSA earns more on the way", function()
  local late = {}
  for i, learn in ipairs { q_learning, sarsa, sarsa } do
    local learned = learn(environment(library.cliff_walk(), { seed = 2 }),
      { discount = 1, rate = 0.25, episodes = 300 })
    late[i] = 0
    for episode = 151, 300 do late[i] = late[i] + learned.returns[episode] end
    assert(i > 1 and learned.value < -13 or learned.value == -13 and learned.curve.series[2].points[1][2] == -13)
  end
  assert(late[2] > late[1] and late[2] == late[3])
end)

t.test("help knows other words, and a misspelt function gets a suggestion", function()
  for word, entry in pairs { policy = "strategy(", scheduler = "strategy(", matrix = "P = P",
    gamma = "solve_discounted(",
    ["MDP toolbox"] = "P = P" } do
    t.contains(t.run { "-e", ("help(%q)"):format(word) }, entry)
  end
  t.contains(select(2, t.run { "-e", "solve_rech()" }), "did you mean 'solve_reach'?")
end)

t.test("every name that help() lists has an entry", function()
  local count = 0
  for line in t.run { "-e", "help()" }:match("^(.-)\n\nhelp%("):gmatch("\n  ([^\n]*)") do
    for name in line:gmatch("%S+") do
      count = count + 1
      t.quietly(help, name)
      if _G[name] then t.quietly(help, _G[name]) end
    end
  end
  assert(count > 100)
end)

t.test("the grader gives points, refuses forbidden calls, and survives an answer that loops", function()
  local lab = t.file("points.lua", [[return { title = "Points",
    { name = "own", ask = "?", points = 3, forbid = { "solve_*" }, check = function(f) return f() == 1 end },
    { name = "free", ask = "?", points = 2, value = function() return 1 end } }]])
  local free = ' answer("free", solve_reach(library.gambler(), "rich | broke"))'
  for source, row in pairs {
    ['answer("own", function() return 1 end)' .. free] = ",5,5,3,2,ok,",
    ['answer("own", function() return alea.solve_reach(library.gambler(), "true").value end)' .. free] =
      ",2,5,0,2,ok,own: solve_reach may not be used",
    ['answer("own", function() while true do pcall(function() while true do end end) end end)' .. free] =
      ",2,5,0,2,ok,own: the answer did not end",
  } do
    t.contains(t.run { "grade", lab, t.file("student.lua", source), "--memory", t.is_sanitized and "none" or "1000",
      "--timeout", source:find("while") and "3" or "60" },
      row)
  end
end)
