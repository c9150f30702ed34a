-- POMDPs with rewards and noisy observations, mostly on the tiger, whose answers are known.
local t = ...

local function is(got, want)
  t.equal(tostring(got), want)
end

local FILE = [[
discount: 0.95 values: reward
states: left right
actions: listen open_left open_right
observations: hear_left hear_right
T: listen identity T: open_left uniform T: open_right uniform
O: * uniform O: listen 0.85 0.15 0.15 0.85
R: listen : * : * : * -1
R: open_left : left : * : * -100 R: open_left : right : * : * 10
R: open_right : left : * : * 10 R: open_right : right : * : * -100
]]
local path = t.file("tiger.pomdp", FILE)
local tiger = load_model(path)
local solved = solve_discounted(tiger)

-- The value of opening a door once one side has been heard twice more than the other, which is optimal.
local function counting_value()
  local m = mdp{ init = { lead = 0 }, rewards = { r = function(s) return ({ [2] = 10, [-2] = -100 })[s.lead]
    or -1 end },
    next = function(s)
      return { go = math.abs(s.lead) == 2 and { lead = 0 }
        or { { 0.85, { lead = s.lead + 1 } }, { 0.15, { lead = s.lead - 1 } } } }
    end }
  return solve_discounted(m, "r", { discount = 0.95, exact = true }).exact
end
local VALUE = counting_value()

t.test("the tiger is solved at its file's discount, and so is the library's", function()
  for _, r in ipairs { solved, solve_discounted(library.tiger()), check(tiger, "Rmax=? [ Cdiscount=0.95 ]") } do
    assert(r.lower <= VALUE and VALUE <= r.upper and r.upper - r.lower <= 1e-4, tostring(r))
    t.verified(r)
  end
  assert(solve_discounted(tiger, { discount = 0.5 }).upper < 0)
end)

t.test("the command line answers a file's own question, for rewards and for costs", function()
  t.contains(t.run { "check", path }, "19.371")
  local costs = t.file("costs.pomdp", (FILE:gsub("values: reward", "values: cost"):gsub("%* (%-?)(1%d*)",
    function(sign, n)
    return "* " .. (sign == "" and "-" or "") .. n
  end)))
  t.contains(t.run { "check", costs }, "-19.371")
  local r = t.verified(solve_discounted(load_model(costs)))
  assert(r.lower <= -VALUE and -VALUE <= r.upper)
  t.equal(r:at { left = 1 }.action, "open_right")
end)

t.test("a horizon has an exact value", function()
  for horizon, want in ipairs { "-1", "-2", "68/25", "1937/800" } do
    is(t.verified(solve_total(tiger, { horizon = horizon, exact = true })).exact, want)
  end
  is(check(tiger, "Rmax=? [ I=0 ]", { exact = true }).exact, "0")
  t.equal(solve_total(tiger, { horizon = 2 }).alpha_vectors, nil)
end)

t.test("the alpha vectors are a policy graph, of which five nodes are in use", function()
  local vectors, in_use = solved.alpha_vectors, 0
  for _, vector in ipairs(vectors) do in_use = in_use + (vector.in_use and 1 or 0) end
  t.equal(in_use, 5)
  t.equal(solved.strategy.memory, 5)
  local twice = vectors[vectors[vectors[1].next.hear_left].next.hear_left]
  t.equal(twice.action, "open_right")
  assert(math.abs(twice.values.left - (10 + 0.95 * VALUE:tonumber())) < 1e-6)
  assert(math.abs(twice.values.right - (-100 + 0.95 * VALUE:tonumber())) < 1e-6)
  t.contains(tostring(vectors), "5 in use")
end)

t.test("any belief has bounds and an action", function()
  local sure, want = solved:at { left = 1 }, 10 + rational(0.95) * VALUE
  assert(sure.lower <= want and want <= sure.upper and sure.upper - sure.lower < 1e-3)
  local once = belief(tiger):update("listen", "hear_right")
  t.equal(solved.strategy:action(once), "listen")
  t.equal(solved.strategy:action((once:update("listen", "hear_right"))), "open_left")
  t.fails("sum to", solved.at, solved, { left = 0.5 })
  t.fails("middle", solved.at, solved, { middle = 1 })
end)

t.test("verify refuses vectors that were changed", function()
  for _, spoil in ipairs {
    function(vectors) vectors[1].values.left = 20 end, function(vectors) vectors[2].action = "open_left" end,
    function(vectors) vectors[1].next.hear_left = 1 end, table.remove,
  } do
    local r = solve_discounted(tiger, { precision = 0.01 })
    spoil(r.alpha_vectors)
    local holds, reason = r:verify()
    t.equal(holds, false)
    t.contains(reason, "alpha_vectors")
  end
end)

t.test("the strategy can be saved, evaluated and simulated", function()
  local file = t.file("strategy.yaml", "")
  save(solved.strategy, file)
  is(solve_discounted(induce(tiger, load_strategy(file, tiger)), { discount = 0.95, exact = true }).exact,
    tostring(VALUE))
  local run, lead = simulate(tiger, solved.strategy, { steps = 50, seed = 1 }), 0
  for step, action in ipairs(run.actions) do
    t.equal(action, lead == 2 and "open_right" or lead == -2 and "open_left" or "listen")
    lead = action == "listen" and lead + (run.observations[step + 1] == "hear_left" and 1 or -1) or 0
  end
  t.equal(#run.actions, 50)
end)

t.test("pomdp-solve's files have a vector and a line for each node", function()
  local alpha, graph = t.file("tiger.alpha", ""), t.file("tiger.pg", "")
  save(solved, alpha)
  save(solved.strategy, graph)
  local numbers, i = { listen = 0, open_left = 1, open_right = 2 }, 0
  local lines = t.read(graph):gmatch("[^\n]+")
  for action, left, right in t.read(alpha):gmatch("(%d+)\n(%S+) (%S+)\n\n") do
    i = i + 1
    local vector = solved.alpha_vectors[i]
    t.equal(tonumber(action), numbers[vector.action])
    assert(tonumber(left) == vector.values.left and tonumber(right) == vector.values.right)
    t.equal(lines(), ("%d %s  %d %d"):format(i - 1, action, vector.next.hear_left - 1, vector.next.hear_right - 1))
  end
  t.equal(i, #solved.alpha_vectors)
  t.fails("without a horizon", save, solve_total(tiger, { horizon = 1 }), alpha)
end)

t.test("the strategy draws as a graph, and the result as the value over the belief line", function()
  local file = t.file("graph.dot", "")
  save(solved.strategy, file)
  t.equal(select(2, t.read(file):gsub('label="listen', "")), 3)
  t.contains(t.read(file), "hear_left")
  t.contains(t.run { "-e", "show(solve_discounted(library.tiger()))" }, "probability of left")
end)

t.test("noisy observations survive YAML, in version 2", function()
  local by_state = pomdp { init = "a", states = { a = { go = "b" }, b = { go = "a" } },
    observations = { a = { u = 0.25, v = 0.75 }, b = "v" } }
  for _, m in ipairs { tiger, by_state, library.rock_sample { size = 2, rocks = 1 } } do
    local file = t.file("noisy.yaml", "")
    save_model(m, file)
    t.contains(t.read(file), "version: 2")
    local snapshot = dofile("tests/support/model_snapshot.lua")
    t.equal(snapshot(load_model(file)), snapshot(m))
  end
end)

t.test("faulty observations are named", function()
  local function with(observations)
    return pomdp { init = "a", states = { a = { go = "b" }, b = { go = "a" } }, observations = observations }
  end
  t.fails("state a: the probabilities sum to 0.5", with, { a = { u = 0.5 }, b = "v" })
  t.fails("state b has none", with, { a = { u = 0.5, v = 0.5 } })
  t.fails("state b after go has none", with, function(_, _) end)
  t.fails("depends on the action", tiger.observation, tiger, "left")
end)

t.test("a number of rounds repeats a timed run", function()
  local rover = library.rock_sample { size = 5, rocks = 6 }
  local timed = solve_discounted(rover, { timeout = 0.05 })
  local again = solve_discounted(rover, { rounds = math.max(timed.stats.rounds, 1) })
  assert(timed.stats.rounds == 0 or timed.lower == again.lower and timed.upper == again.upper)
  assert(again.lower < again.upper and again.value == again.lower)
end)

t.test("the tiger that is met once can be escaped almost as surely as one likes", function()
  local r = t.verified(value_one(library.tiger { once = true }, "free"))
  t.equal(r.answer .. " " .. r.argument, "yes frequencies")
  assert(r:witness(0.001).lower >= 0.999)
  t.equal(value_one(library.tiger { once = true, accuracy = 0.5 }, "free").answer, "no")
end)

t.test("a cost that no controller is sure to stop paying is infinite", function()
  local once = library.tiger { once = true }
  t.equal(t.verified(solve_ssp(once, "free")).lower, math.huge)
  t.encloses(t.verified(solve_ssp(once, "free | eaten")), 1)
  t.fails("a target that every strategy reaches", solve_ssp, once, "free | eaten", { opt = "max" })
end)

t.test("a strategy that the first release saved for a noisy file opens, and earns what it did", function()
  local file = t.file("first.yaml", [[
format: alea strategy
version: 1
states:
  - {state: {observation: hear_left, state: left}, action: listen}
  - {state: {observation: hear_left, state: right}, action: listen}
  - {state: {observation: hear_right, state: left}, action: open_left}
  - {state: {observation: hear_right, state: right}, action: open_left}
]])
  local m = load_model(t.file("short.pomdp", (FILE:gsub("0.95", "0.75"))))
  is(solve_discounted(induce(m, load_strategy(file, m)), { discount = 0.75, exact = true }).exact, "-142870/3559")
end)
