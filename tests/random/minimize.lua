-- minimize against the definition of bisimulation, and what it must preserve.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local generate = dofile("tests/support/generators/models.lua")
local map = chains.map

-- Copies each state a few times and spreads each edge over the copies, then disturbs a state or two.
local function draw(random)
  local base = generate.model(random, { size = random:int(1, 6), zeros = 0.8 })
  local copies, goal = random:int(1, 4), random:subset(#base, 0.3)
  local model = { kind = base.kind, init = base.init, labels = { goal = {} } }
  for s = 1, #base * copies do
    local original = (s - 1) % #base + 1
    model.labels.goal[s] = goal[original] ~= random:chance(0.03)
    model[s] = map(#base[original], function(i)
      local choice, edges = base[original][i], {}
      for _, edge in ipairs(choice.edges) do
        local share = rational(random:int(1, 6), 7)
        edges[#edges + 1] = { edge[1] * share, edge[2] + #base * random:int(0, copies - 1) }
        edges[#edges + 1] = { edge[1] * (1 - share), edge[2] + #base * random:int(0, copies - 1) }
      end
      local action = model.kind == "mdp" and random:pick{ "a", "a", "a", "b" } .. i or nil
      return { action = action, edges = edges, reward = choice.reward }
    end)
  end
  return model
end

local function offers(choices, class, options)
  local seen, texts = {}, {}
  for _, choice in ipairs(choices) do
    local sums = map(#class, function() return rational(0) end)
    for _, edge in ipairs(choice.edges) do sums[class[edge[2]]] = sums[class[edge[2]]] + edge[1] end
    local text = ("%s %s %s"):format(options.actions and choice.action, not options.rewards and choice.reward,
      table.concat(map(#sums, function(i) return tostring(sums[i]) end), ","))
    if not seen[text] then seen[text], texts[#texts + 1] = true, text end
  end
  table.sort(texts)
  return table.concat(texts, ";")
end

-- By state, the first state that is bisimilar to it.
local function brute_force(model, options)
  local class = map(#model, function() return 1 end)
  for _ = 0, #model do
    local first = {}
    class = map(#model, function(s)
      local text = ("%d %s %s"):format(class[s], not options.labels and model.labels.goal[s],
        offers(model[s], class, options))
      first[text] = first[text] or s
      return first[text]
    end)
  end
  return class
end

cases(t, "classes and values", 400, function(random)
  local model = draw(random)
  local options = { actions = random:chance(0.3), labels = random:chance(0.2) and {} or nil,
    rewards = random:chance(0.3) and {} or nil }
  function random.describe() return bridge.source(model) .. bridge.show(options) end
  local m = bridge.build(model)
  local small = minimize(m, options)
  local class, count = brute_force(model, options), 0
  for s = 1, #model do
    t.equal(small:merged_into(bridge.name(s)), bridge.name(class[s]), "the class of s" .. s)
    count = count + (class[s] == s and 1 or 0)
  end
  t.equal(small.size, count, "the size")
  t.equal(minimize(small, options).size, count, "the size after a second time")
  t.equal(#small.labels, options.labels and 0 or 1, "the number of labels")
  local asked = { opt = random:pick{ "max", "min" }, exact = true }
  if not options.labels then t.equal(solve_reach(small, "goal", asked).exact, solve_reach(m, "goal", asked).exact) end
  if not options.rewards then
    t.equal(solve_mean_payoff(small, "r", asked).exact, solve_mean_payoff(m, "r", asked).exact)
  end
end)

t.test("owners, priorities and observations keep states apart", function()
  local states = { s = { l = "a", r = "b" }, a = { x = "win", y = "lose" }, b = { x = "win", y = "lose" }, win = {},
    lose = {} }
  local labels = { goal = { "win" } }
  t.equal(minimize(mdp{ init = "s", states = states, labels = labels }).size, 4)
  t.equal(minimize(mdp{ init = "s", states = states, labels = labels, priority = { a = 1 } }).size, 5)
  local g = minimize(game{ init = "s", states = states, labels = labels, opponent = { "a" } })
  t.equal(g.size, 5)
  t.equal(solve_reach(g, "goal").strategy:action("s"), "r")
  local function hidden(b)
    return minimize(pomdp{ init = "s", states = states, labels = labels,
      observations = { s = "s", a = "dark", b = b, win = "end", lose = "end" } })
  end
  t.equal(hidden("dark").size, 4)
  t.equal(hidden("light").size, 5)
  t.equal(hidden("dark"):observation("a"), "dark")
  t.equal(value_one(hidden("dark"), "goal").answer, "yes")
end)

t.test("an automaton keeps its letters and its accepting states", function()
  local a = pautomaton{ init = "s", accepting = { "f" }, states = {
    s = { a = { p = 0.25, q = 0.25, r = 0.5 }, b = "s" }, p = { a = "f", b = "s" }, q = { a = "f", b = "s" },
    r = { a = "s", b = "f" }, f = { a = "f", b = "f" } } }
  local small = minimize(a, { labels = {} })
  t.equal(small.size, 4)
  t.encloses(acceptance(small, { "a", "a" }), "1/2")
  t.fails("actions cannot be false", minimize, a, { actions = false })
end)

t.test("classes of records are numbered, and many choices merge", function()
  local m = mdp{ init = { x = 0 }, next = function(s)
    local actions = {}
    for i = 1, s.x < 2 and 50 + s.x or 0 do actions[i] = { x = 2 + i % 3 } end
    return actions
  end, labels = { far = function(s) return s.x == 4 end } }
  local small = minimize(m)
  t.equal(small.size, 3)
  t.equal(#small:actions(1), 2)
  t.equal(small:merged_into{ x = 2 }, small:merged_into{ x = 3 })
  t.equal(select("#", minimize(m)), 1, "the number of results")
  t.fails("not a result of minimize", m.merged_into, m, { x = 2 })
  t.fails("unknown name 'x'", check, small, "Pmax=? [ F x=4 ]")
  t.fails("no label 'fat'; did you mean 'far'", minimize, m, { labels = "fat" })
end)
