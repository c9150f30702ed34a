-- The value 1 problem, and the graphs and monoids behind it, against their definitions.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local games = dofile("tests/support/generators/game_models.lua")
local generate = dofile("tests/support/generators/models.lua")
local hidden = dofile("tests/support/questions/pomdps.lua")
local judge = dofile("tests/support/assertions/results.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local supports = dofile("tests/support/questions/belief_supports.lua")
local expect, map = judge.expect, chains.map
local ONE = rational(1)
local MONOID = 250

local function edge_key(from, action, sharp, to)
  return ("%d -%s%s-> %d"):format(from, action or "", sharp and "♯" or "", to)
end

local function edges_of(graph)
  local edges = {}
  for from, moves in pairs(graph) do
    for _, move in ipairs(moves) do
      for to in pairs(move.to) do edges[edge_key(from, move.action, move.sharp, to)] = true end
    end
  end
  return edges
end

local function same_keys(got, want, what)
  for key in pairs(want) do expect(got[key], "the %s %s is missing", what, key) end
  for key in pairs(got) do expect(want[key], "the %s %s is wrong", what, key) end
end

-- `call(f, options)` calls a function of Alea's on the model.
local function check_graphs(random, model, goal, construct, call)
  for _, options in ipairs{ { subsets = false }, { subsets = true }, { all = true } } do
    random.asked = { options, goal = goal ~= 0 }
    local got, want, masks, edges = call(construct, options), supports.graph(model, goal, options), {}, {}
    for _, support in ipairs(got.supports) do
      expect(not masks[supports.named(support)], "a support is listed twice")
      masks[supports.named(support)] = true
    end
    for _, edge in ipairs(got.edges) do
      local from, to = supports.named(got.supports[edge.from]), supports.named(got.supports[edge.to])
      edges[edge_key(from, edge.action, edge.sharp, to)] = true
    end
    local real = edges_of(want)
    same_keys(masks, want, "support")
    same_keys(edges, real, "edge")
    local acyclic, cycle = call(is_sharp_acyclic, options.subsets and {} or options)
    t.equal(acyclic, supports.acyclic(want), "is_sharp_acyclic")
    for i, step in ipairs(acyclic and {} or cycle) do
      local from, to = supports.named(step.support), supports.named(cycle[i % #cycle + 1].support)
      expect(from ~= to and real[edge_key(from, step.action, step.sharp, to)], "%s is no cycle", cycle)
    end
    expect(acyclic or #cycle > 1, "the cycle is too short")
  end
end

cases(t, "support graphs", 120, function(random)
  local model = hidden.automaton(random, {})
  local built = hidden.pose(random, model)
  check_graphs(random, model, 0, support_graph, function(f, options) return f(built, options) end)
end)

cases(t, "knowledge graphs", 200, function(random)
  local model = hidden.pomdp(random, { most = 5 })
  local built, goal = hidden.pose(random, model), random:chance(0.7) and "goal" or nil
  check_graphs(random, model, supports.mask(goal and model.goal), knowledge_graph, function(f, options)
    return f(built, goal, options)
  end)
end)

local function accepting(algebra, elements)
  return chains.any(elements, function(i) return algebra.accepts(elements[i]) end)
end

cases(t, "Markov monoids", 150, function(random)
  local model = hidden.automaton(random, {})
  local built, algebra = hidden.pose(random, model), supports.limit_words(model)
  local elements, got, want, first = supports.monoid(model, algebra, MONOID), {}, {}, nil
  if not elements then return t.fails("limit", markov_monoid, built, { limit = MONOID }) end
  local monoid = markov_monoid(built)
  for _, u in ipairs(elements) do want[table.concat(u, " ")] = true end
  for _, element in ipairs(monoid) do
    local u = map(#model, function(s) return supports.named(element:image(bridge.name(s))) end)
    local key = table.concat(u, " ")
    expect(table.concat(supports.evaluate(element.word, algebra), " ") == key, "%s has other images", element.word)
    got[key], first = true, first or algebra.accepts(u) and tostring(element.word) or nil
  end
  same_keys(got, want, "limit word")
  t.equal(#monoid, #elements, "the size")
  t.equal(monoid.witness and tostring(monoid.witness.word), first, "the witness")
end)

cases(t, "leaks", 150, function(random)
  local model = hidden.automaton(random, { least = 2 })
  local built, algebra = hidden.pose(random, model), supports.limit_words(model, true)
  local elements = supports.monoid(model, algebra, MONOID)
  if not elements then return end
  local tight, leak = is_leaktight(built)
  t.equal(tight, supports.leaktight(model, algebra, elements), "is_leaktight")
  if tight then return end
  local leaks = algebra.leaks(supports.evaluate(leak.word, algebra), bridge.index(leak.from))
  expect(leaks >> bridge.index(leak.to) & 1 == 1, "it is false that %s", leak)
end)

-- Asks with each of these options, and checks that the answers verify and fit together and with [low, high], which
-- holds the value. Returns the results, and the answer if any has one.
local function ask_all(random, solve, variants, low, high)
  local results, answer = {}, nil
  for i, options in ipairs(variants) do
    random.asked = options
    local result = solve(options)
    if result.answer ~= "unknown" then
      expect(result.answer == (answer or result.answer), "%s contradicts another method: %s", result.answer, result)
      answer = result.answer
      judge.verified(result)
    end
    expect(result.answer ~= "yes" or result.lower == 1 and result.upper == 1, "yes with other bounds than 1")
    expect(result.answer ~= "no" or low < 1, "no, but the value is 1: %s", result)
    low, high = math.max(low, result.lower), math.min(high, result.upper)
    -- No double lies between 1 and a value of 1 - 1e-20.
    expect(result.argument ~= "upper bound" or result.upper < 1 or low > 1 - 1e-9, "the upper bound is 1")
    expect(low <= high, "[%.17g, %.17g] leaves the value in [%s, %s]", result.lower, result.upper, low, high)
    results[i] = result
  end
  expect(answer ~= "no" or low < 1, "no, but a lower bound is 1")
  return results, answer
end

-- `measure(witness)` gives its probability in doubles.
local function check_witnesses(random, results, measure)
  local done = {}
  for _, result in ipairs(results) do
    if result.answer == "yes" and not done[result.reason] then
      local epsilon = random:pick{ false, false, 0.3, 1e-4 } or nil
      done[result.reason], random.asked = true, { result.reason, epsilon = epsilon }
      local witness = result:witness(epsilon)
      local p = measure(witness)
      expect(p >= 1 - (epsilon or 0.01) - 1e-12, "the witness has the probability %.17g", p)
      expect(witness.lower - 1e-9 <= p and p <= witness.upper + 1e-9, "[%.17g, %.17g] misses the witness's %.17g",
        witness.lower, witness.upper, p)
    end
  end
end

-- Most random models have a sure way to win or a plain reason to lose, so those are mostly drawn again.
local function subtle(random, draw, easy)
  while true do
    local model = draw(random, { least = 2, most = random:pick{ 3, 4, 4, 5 }, stiff = random:chance(0.1) })
    if random:chance(0.03) then return model end
    if not easy(model) then
      local seen = almost_sure(underlying(hidden.build(model)), bridge.names(model.goal))
      if not chains.any(hidden.start(model), function(s) return not seen:contains(bridge.name(s)) end) then
        return model
      end
    end
  end
end

local function sure_word(model)
  local goal = supports.mask(model.goal)
  return supports.shortest(model, function(mask) return mask & ~goal == 0 end)
end

local function is_acyclic(model)
  return supports.acyclic(supports.graph(model, supports.mask(model.seen and model.goal), { subsets = true }))
end

-- False only if the monoid is small enough to list.
local function may_be_leaktight(model)
  local algebra = supports.limit_words(model, true)
  local elements = supports.monoid(model, algebra, MONOID)
  return not elements or supports.leaktight(model, algebra, elements)
end

local PREMISES = { ["sharp-acyclic"] = is_acyclic, leaktight = may_be_leaktight }

-- A theorem proves a no if it applies to the model, or to the part of it that matters.
local function check_premises(model, results)
  local done = {}
  for _, result in ipairs(results) do
    local holds = PREMISES[result.argument]
    if holds and not done[holds] then
      done[holds] = true
      expect(holds(hidden.trimmed(model)) or holds(model), "it is not %s", result.argument)
    end
  end
end

local function check_textbook(model, by_supports, by_monoid)
  local goal, algebra = supports.mask(model.goal), supports.limit_words(model, true)
  local path = chains.any(supports.graph(model, 0, {}), function(mask) return mask & ~goal == 0 end)
  t.equal(by_supports.answer == "yes", path, "a yes on supports")
  expect(by_supports.answer ~= "unknown" or not is_acyclic(model), "a ♯-acyclic automaton is unknown")
  local elements = supports.monoid(model, algebra, MONOID)
  if not elements then return end
  local want = accepting(algebra, elements) and "yes" or supports.leaktight(model, algebra, elements) and "no"
  expect(by_monoid.answer == want or not want and by_monoid.answer ~= "yes", "the monoid says %s", by_monoid.answer)
end

-- The best of some words that repeat short words for long, less what doubles may have added.
local function pumped(random, model)
  local function short(most)
    return table.concat(map(random:int(1, most), function() return random:pick(model.letters) end))
  end
  local best = 0
  for _ = 1, 4 do
    local text = ("%s ((%s)^%d %s)^%d %s"):format(short(2), short(2), random:pick{ 6, 12, 60 }, short(2),
      random:pick{ 1, 60, 100000 }, short(2))
    best = math.max(best, supports.probability(model, text))
  end
  return best - 1e-9
end

local function check_automaton(random, model)
  local built, low = hidden.pose(random, model), pumped(random, model)
  local words, complete = hidden.words(model, 4)
  for _, word in ipairs(words) do low = math.max(low, word.p) end
  local high = complete and low or chains.mean(model.init, oracle.reach(model, "max", model.goal))
  local results, answer = ask_all(random, function(options) return value_one(built, options) end, {
    { limit = 2000 }, { method = "supports" }, { method = "monoid", limit = 2000 }, { limit = random:int(1, 12) },
    { method = random:pick{ "supports", "monoid" }, limit = random:int(1, 12) },
  }, low, high)
  check_textbook(model, results[2], results[3])
  check_premises(model, results)
  expect(results[1].answer == (answer or "unknown"), "the default method leaves open what another decides")
  check_witnesses(random, results, function(witness) return supports.probability(model, witness.word) end)
  return results[1], answer
end

cases(t, "value 1 of automata", 70, function(random)
  check_automaton(random, subtle(random, hidden.automaton, sure_word))
end)

local function check_pomdp(random, model)
  local built, q = hidden.pose(random, model), { opt = "max", goal = model.goal }
  local low, high = hidden.bracket(random, model, q, 3)
  local wins = supports.almost_sure(model) or supports.forced(model)
  local results, answer = ask_all(random, function(options) return value_one(built, "goal", options) end, {
    { limit = 2000 }, { method = "supports" }, { limit = random:int(1, 8) },
    { method = "supports", limit = random:int(1, 8) },
  }, wins and ONE or low, high)
  expect(not wins or results[1].answer == "yes", "a win on supports is %s", results[1].answer)
  expect(not supports.forced(model) or results[2].answer == "yes", "the knowledge game is %s", results[2].answer)
  for _, result in ipairs(results) do
    expect(result.argument ~= "almost sure" or supports.almost_sure(model), "no controller wins almost surely")
  end
  expect(results[2].answer ~= "unknown" or not is_acyclic(model), "a ♯-acyclic POMDP is unknown")
  check_premises(model, results)
  check_witnesses(random, results, function(witness) return hidden.achieved(model, built, witness.strategy, q) end)
  -- With so few states and such coarse probabilities, a value below 1 is well below it.
  if answer == "no" and not model.stiff then
    local played = solve_reach(built, "goal", { precision = 1e-3, timeout = 0.01 }).strategy
    local found = hidden.achieved(model, built, played, q)
    expect(found < 1 - 1e-3, "no, but a controller gets %.17g", found)
  end
  return results[1], answer
end

cases(t, "value 1 of POMDPs", 50, function(random)
  check_pomdp(random, subtle(random, hidden.pomdp, supports.almost_sure))
end)

cases(t, "almost sure wins in POMDPs", 100, function(random)
  check_pomdp(random, subtle(random, hidden.pomdp, function(model) return not supports.almost_sure(model) end))
end)

cases(t, "automata as blind POMDPs", 8, function(random)
  local model = subtle(random, hidden.automaton, sure_word)
  local first, answer = check_automaton(random, model)
  local second, blind = check_pomdp(random, hidden.blind(model))
  expect(not answer or not blind or answer == blind, "the automaton says %s, and the POMDP %s", answer, blind)
  expect(first.lower <= second.upper and second.lower <= first.upper, "the bounds do not meet")
end)

-- is_sharp_acyclic and is_leaktight speak of the whole model, so a reason that does not must say so.
cases(t, "reasons for a no", 300, function(random)
  local model = random:pick{ hidden.automaton, hidden.pomdp }(random, {})
  local built = hidden.pose(random, model)
  local options = { method = not model.seen and random:chance(0.5) and "monoid" or "supports", limit = 2000 }
  local result = model.seen and value_one(built, "goal", options) or value_one(built, options)
  local holds = PREMISES[result.argument]
  expect(not holds or holds(model) or holds(hidden.trimmed(model)) and result.reason:find("not hopeless"),
    "it is false that %s", result.reason)
end)

cases(t, "value 1 of observed models", 200, function(random)
  local stiff = random:chance(0.3)
  local model = random:chance(0.4) and games.draw(random, { stiff = stiff })
    or generate.model(random, { stiff = stiff })
  local tools, goal = model.kind == "game" and games or bridge, games.set(random, model, 0.25)
  function random.describe() return tools.source(model) .. ", " .. bridge.show(bridge.names(goal)) end
  local built = tools.build(model)
  local want = solve_reach(built, bridge.names(goal), { exact = true }).exact
  if model.kind ~= "game" then t.equal(want, chains.mean(model.init, oracle.reach(model, "max", goal))) end
  local result = value_one(built, bridge.names(goal))
  t.equal(result.answer, want == ONE and "yes" or "no")
  judge.within(result, want, "the start")
  judge.verified(result)
  if want < ONE or model.kind == "chain" then return end
  local played = result:witness().strategy
  local left = model.kind == "game" and games.follow(model, false, played, 0)
    or map(#model, function(s) return { games.choice(model, s, played:action(bridge.name(s))) } end)
  t.equal(chains.mean(model.init, oracle.reach(left, "min", goal)), ONE, "what the witness achieves")
end)
