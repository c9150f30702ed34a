-- Probabilistic automata and POMDPs: words, beliefs, value 1, what they print and what they refuse.
local t = ...

-- The word a^n b is accepted with probability 1 - 2^-n, and no other word is accepted.
local a = pautomaton {
  init = "p", accepting = { "r" },
  states = {
    p = { a = { p = 0.5, q = 0.5 }, b = "lost" },
    q = { a = "q", b = "r" },
    r = { a = "lost", b = "lost" }, lost = {},
  },
}

-- After n times listen and one door, the best controller is free with probability 1 - 2^-(n + 1).
local tiger = pomdp {
  init = { left = 0.5, right = 0.5 },
  states = {
    left = { listen = { left = 0.5, growl = 0.5 }, open_left = "eaten", open_right = "free" },
    growl = { listen = "growl", open_left = "eaten", open_right = "free" },
    right = { listen = "right", open_left = "free", open_right = "eaten" },
    free = {}, eaten = {},
  },
  observations = { left = "quiet", right = "quiet", growl = "noise", free = "over", eaten = "over" },
}

-- A hidden coin with heads at 1/3 has to be called.
local COIN = {
  init = { heads = "1/3", tails = "2/3" },
  states = { heads = { a = "won", b = "lost" }, tails = { a = "lost", b = "won" }, won = {}, lost = {} },
}
local coin = pomdp {
  init = COIN.init, states = COIN.states,
  observations = { heads = "hidden", tails = "hidden", won = "over", lost = "over" },
}
local blind_coin = pautomaton { init = COIN.init, states = COIN.states, accepting = { "won" } }

local function is(got, want)
  t.equal(tostring(got), want)
end

local function accepts(automaton, word, want)
  is(acceptance(automaton, word, { exact = true }).exact, want)
end

local function sorted(states)
  local names = table.move(states, 1, #states, 1, {})
  table.sort(names)
  return table.concat(names, " ")
end

local function decides(r, answer, argument)
  t.equal(r.answer, answer, "the answer")
  t.equal(r.argument, argument, "the argument")
  return t.verified(r)
end

-- Words

t.test("a word is a text or a list of letters", function()
  for _, word in ipairs { "aab", "a a b", "a^2 b", "(a)^2 b", "b^0 (a^1)^2 b", { "a", "a", "b" } } do
    accepts(a, word, "3/4")
  end
  accepts(a, "(a^2)^3 b", "63/64")
  t.encloses(acceptance(a, "aaab"), "7/8")
  t.encloses(acceptance(a, "a^1000000 b"), 1 - rational(1, 2) ^ 1000000)
end)

t.test("a run has to end in an accepting state", function()
  for _, word in ipairs { "", "a", "b", "aba", "abb", "(ab)^2" } do accepts(a, word, "0") end
end)

t.test("letters may be long, and an absorbing state reads them all", function()
  local lamp = pautomaton {
    init = "off", accepting = { "on" },
    states = { off = { press = { on = "1/3", off = "2/3" }, wait = "off" }, on = {} },
  }
  accepts(lamp, "press wait press wait", "5/9")
  accepts(lamp, "(wait press)^3", "19/27")
end)

t.test("the distribution after a word", function()
  local d = distribution_after(a, "a^3 b", { exact = true })
  t.equal(sorted(d.support), "lost r")
  is(d:at("lost").exact, "1/8")
  is(d:at("p").exact, "0")
  is(d:probability({ "lost", "r" }).exact, "1")
  t.encloses(distribution_after(a, "a^10"):at("p"), "1/1024")
end)

t.test("the best word of a length", function()
  local best = best_word(a, 5)
  is(best.word, "a^4 b")
  is(best.exact, "15/16")
  t.equal(best.word.length, 5)
  t.equal(table.concat(best.word:letters()), "aaaab")
  t.equal(best.is_optimal, false)
  accepts(a, best.word, "15/16")
  is(best_word(a, 1).exact, "0")
  local worst = best_word(a, 5, { opt = "min" })
  t.equal(worst.word.length, 0)
  t.equal(worst.is_optimal, true)
  is(best_word(blind_coin, 4).exact, "2/3")
end)

t.test("find_word gives a shortest word for each comparison", function()
  for cut, word in pairs {
    [">= 0.99"] = "a^7 b", [">= 3/4"] = "a^2 b", ["> 3/4"] = "a^3 b", ["= 7/8"] = "a^3 b", ["> 0"] = "a b",
    ["< 1/2"] = "()", ["<= 0"] = "()",
  } do
    local found = find_word(a, cut)
    t.equal(found.answer, "yes", cut)
    is(found.word, word)
  end
end)

t.test("no word is accepted surely, although the value is 1", function()
  t.equal(find_word(a, ">= 1").answer, "no")
  t.equal(find_word(a, "= 1").answer, "no")
  t.equal(find_word(a, "> 1").answer, "no")
  t.equal(find_word(a, "< 0").answer, "no")
end)

t.test("a search that is cut short does not say no", function()
  local short = find_word(a, ">= 0.99", { length = 3 })
  t.equal(short.answer, "unknown")
  t.equal(short.searched, 3)
  is(short.word, "a^2 b")
  t.equal(find_word(a, ">= 0.99", { limit = 3 }).answer, "unknown")
  t.equal(find_word(a, ">= 1", { limit = 1 }).answer, "unknown")
  t.equal(find_word(a, "= 0.6", { limit = 50 }).answer, "unknown")
  t.equal(find_word(a, "= 0.6", { timeout = 0.01 }).answer, "unknown")
  t.fails("limit", best_word, a, 50, { limit = 3 })
end)

t.test("products multiply and mixtures add", function()
  accepts(product(a, a), "aab", "9/16")
  accepts(product(a, a, blind_coin), "aab", "3/16")
  accepts(mixture { { 0.25, a }, { 0.75, blind_coin } }, "aab", "7/16")
end)

t.test("equivalence, and a shortest word that refutes it", function()
  t.equal(equivalent(a, mixture { { 0.3, a }, { 0.7, a } }), true)
  local same, word = equivalent(a, product(a, a))
  t.equal(same, false)
  is(word, "a b")
end)

-- POMDPs

t.test("beliefs follow Bayes' rule", function()
  local b, chance = belief(tiger):update("listen", "quiet")
  is(chance, "3/4")
  is(b:at("left").exact, "1/3")
  is(b:update("listen", "quiet"):at("left").exact, "1/5")
  is(b:predict("listen").noise, "1/6")
  t.equal(sorted(b:update("listen", "noise").support), "growl")
  b, chance = belief(tiger, { left = 0.1, right = 0.3, growl = 0.6 }):observe("quiet")
  is(chance, "2/5")
  is(b:at("right").exact, "3/4")
end)

t.test("the optimum within a horizon", function()
  for horizon, want in pairs { [0] = "0", "1/2", "3/4", "7/8", "15/16" } do
    is(t.verified(solve_reach(tiger, "free", { horizon = horizon, exact = true })).exact, want)
  end
  is(solve_reach(tiger, "free", { horizon = 3, opt = "min", exact = true }).exact, "0")
  is(solve_reach(tiger, "free", { horizon = 3, avoid = "growl", exact = true }).exact, "1/2")
  is(solve_safety(tiger, "!eaten", { horizon = 2, opt = "min", exact = true }).exact, "1/4")
  t.equal(solve_reach(underlying(tiger), "free", { horizon = 1 }).value, 1)
  t.fails("more than 2 beliefs", solve_reach, tiger, "free", { horizon = 30, limit = 2 })
end)

t.test("the optimum without a horizon", function()
  is(t.verified(solve_reach(coin, "won", { exact = true })).exact, "2/3")
  is(t.verified(solve_reach(coin, "won", { opt = "min", exact = true })).exact, "1/3")
  is(t.verified(solve_safety(coin, "!lost", { exact = true })).exact, "2/3")
  t.encloses(t.verified(solve_reach(tiger, "free")), 1)
  t.fails("initial state alone", function() return solve_reach(coin, "won"):at("heads") end)
end)

t.test("check answers one operator P", function()
  for property, want in pairs {
    ['Pmax=? [ F "won" ]'] = "2/3", ['Pmin=? [ G !"lost" ]'] = "1/3", ['Pmax=? [ !"tails" U "won" ]'] = "1/3",
    ['Pmax=? [ !"lost" W "won" ]'] = "2/3", ['Pmin=? [ "won" R !"lost" ]'] = "1/3",
  } do
    is(check(coin, property, { exact = true }).exact, want)
  end
  t.equal(check(tiger, 'Pmax>=0.9 [ F<=3 "free" ]').value, false)
  t.equal(check(tiger, 'Pmax>=0.9 [ F<=4 "free" ]').value, true)
  for _, property in ipairs {
    'Pmax=? [ X "won" ]', 'Pmax=? [ G F "won" ]', 'Smax=? [ "won" ]',
    'Pmax=? [ F Pmax>=1 [ F "won" ] ]', '1 - Pmax=? [ F "won" ]',
  } do
    t.fails("on a pomdp", check, coin, property)
  end
end)

t.test("a controller is told observations, the first included", function()
  local c = solve_reach(tiger, "free", { horizon = 3 }).strategy:controller()
  t.equal(c("quiet"), "listen")
  t.equal(c("noise"), "open_right")
  c:reset()
  t.equal(c("quiet") .. " " .. c("quiet") .. " " .. c("quiet"), "listen listen open_left")
  t.fails("does not see", c.step, c, "left")
end)

t.test("a function in simulate gets one observation a step and nothing else", function()
  for seed = 1, 10 do
    local seen = {}
    local run = simulate(tiger, function(...)
      t.equal(select("#", ...), 1)
      seen[#seen + 1] = ...
      return #seen < 4 and "listen" or "open_left"
    end, { steps = 4, seed = seed })
    t.equal(table.concat(run.actions, " "), "listen listen listen open_left")
    t.equal(table.concat(seen, " ") .. " over", table.concat(run.observations, " "))
    for step, state in ipairs(run.states) do t.equal(run.observations[step], tiger:observation(state)) end
  end
end)

t.test("a rule maps observations to actions", function()
  -- From right the run is freed. From left it is with x = 1/2 * (1/2 + x/2), which is 1/3.
  local rule = strategy(tiger, { quiet = { listen = 0.5, open_left = 0.5 }, noise = "open_right" })
  is(solve_reach(induce(tiger, rule), "free", { exact = true }).exact, "2/3")
  t.fails("does not see", strategy, tiger, { left = "listen" })
  t.fails("another model", simulate, tiger, solve_reach(underlying(tiger), "free").strategy)
end)

-- Value 1

t.test("value 1 of an automaton, by either procedure", function()
  local r = decides(value_one(a), "yes", "sharp path")
  is(r.word, "a a♯ b")
  is(r:witness(0.001).word, "a^10 b")
  t.equal(r:witness().lower >= 0.99, true)
  decides(value_one(a, { method = "supports" }), "yes", "sharp path")
  is(decides(value_one(a, { method = "monoid" }), "yes", "limit word").word, "a♯ b")
end)

t.test("the arguments against value 1", function()
  decides(value_one(blind_coin, { method = "supports" }), "no", "sharp-acyclic")
  decides(value_one(blind_coin, { method = "monoid" }), "no", "leaktight")
  t.equal(t.verified(value_one(blind_coin)).answer, "no")
  decides(value_one(coin, "won"), "no", "sharp-acyclic")
  decides(value_one(tiger, "growl"), "no", "observed model")
  t.fails("answer is yes", function() return value_one(blind_coin):witness() end)
end)

t.test("value 1 in a POMDP needs an iterated action", function()
  local r = decides(value_one(tiger, "free"), "yes", "knowledge game")
  local moves = {}
  for _, tactic in ipairs(r.tactics) do
    moves[sorted(tactic.support)] = tactic.action .. (tactic.sharp and "♯" or "")
  end
  t.equal(moves["left right"], "listen♯")
  t.equal(moves.growl, "open_right")
  t.equal(moves.right, "open_left")
  local played = solve_reach(induce(tiger, r:witness(0.001).strategy), "free", { exact = true })
  t.equal(played.exact >= rational(0.999) and played.exact < rational(1), true)
  decides(value_one(tiger, { "free", "eaten" }), "yes", "almost sure")
end)

t.test("value 1 is decided where the state is seen", function()
  decides(value_one(underlying(coin), "won"), "yes", "almost sure")
  decides(value_one(underlying(tiger), "growl"), "no", "observed model")
  t.equal(value_one(chain { init = "s", states = { s = { s = 0.5, g = 0.5 }, g = {} } }, "g").answer, "yes")
  local spoiled = game { init = "s", opponent = { "s" }, states = { s = { stay = "s", go = "g" }, g = {} } }
  t.equal(value_one(spoiled, "g").answer, "no")
end)

t.test("a limit or a timeout never turns yes into no", function()
  for _, r in ipairs { value_one(a, { limit = 1 }), value_one(tiger, "free", { limit = 1 }) } do
    t.equal(r.answer, "unknown")
    t.contains(r.reason, "limit")
    t.equal(r.upper, 1)
  end
  for _, options in ipairs { { limit = 2 }, { limit = 3 }, { limit = 5 }, { timeout = 1e-9 } } do
    t.equal(value_one(tiger, "free", options).answer ~= "no", true)
    for _, method in ipairs { "auto", "supports", "monoid" } do
      options.method = method
      t.equal(value_one(a, options).answer ~= "no", true)
    end
  end
end)

t.test("the graphs of supports", function()
  local graph, sharp = support_graph(a), {}
  t.equal(#graph.supports, 6)
  for _, edge in ipairs(graph.edges) do sharp[#sharp + 1] = edge.sharp and edge or nil end
  t.equal(#sharp, 1)
  t.equal(sorted(graph.supports[sharp[1].from]), "p q")
  t.equal(sharp[1].action, "a")
  t.equal(sorted(graph.supports[sharp[1].to]), "q")
  t.equal(#support_graph(a, { all = true }).supports, 15)
  t.equal(#knowledge_graph(tiger, "free").supports, 4)
  t.equal(#knowledge_graph(tiger, "free", { subsets = true }).supports, 5)
  t.equal(is_sharp_acyclic(a), true)
  t.equal(is_sharp_acyclic(tiger, "free"), true)
  t.fails("limit", support_graph, a, { limit = 1 })
end)

t.test("the Markov monoid", function()
  local monoid = markov_monoid(a)
  t.equal(#monoid, 7) -- (), a, b, a b, b a, a♯ and a♯ b
  is(monoid.witness.word, "a♯ b")
  t.equal(sorted(monoid.witness:image("p")), "r")
  t.equal(markov_monoid(blind_coin).witness, nil)
  t.equal(is_leaktight(a), true)
  t.fails("limit", markov_monoid, a, { limit = 1 })
end)

t.test("a support may have more than 64 states", function()
  -- Each of 130 starts behaves like p. If the last one is stuck, 1/130 is lost whatever the word.
  for _, stuck in ipairs { false, true } do
    local init, states = {}, { q = { a = "q", b = "r" }, r = { a = "lost", b = "lost" }, lost = {} }
    for i = 1, 130 do
      init["p" .. i] = "1/130"
      states["p" .. i] = { a = stuck and i == 130 and "p130" or { ["p" .. i] = 0.5, q = 0.5 }, b = "lost" }
    end
    local wide = pautomaton { init = init, states = states, accepting = { "r" } }
    local dark = pomdp { init = init, states = states, observations = function() return "dark" end }
    local answer = stuck and "no" or "yes"
    t.equal(#support_graph(wide).supports[1], 130)
    t.equal(#knowledge_graph(dark, "r").supports[1], 130)
    accepts(wide, "ab", stuck and "129/260" or "1/2")
    t.equal(find_word(wide, ">= 1").answer, "no")
    t.equal(t.verified(value_one(wide)).answer, answer)
    t.equal(t.verified(value_one(wide, { method = "monoid" })).answer, answer)
    t.equal(t.verified(value_one(dark, "r")).answer, answer)
  end
end)

-- The library

t.test("the threshold automaton has value 1 only above 1/2, which supports cannot show", function()
  local above = library.threshold_automaton(0.75)
  accepts(above, "b a b", "3/8") -- half the runs are accepted if they stay, as x of them do
  local r = value_one(above, { limit = 500 })
  t.equal(r.answer, "unknown")
  t.contains(r.reason, "not ♯-acyclic")
  t.contains(r.reason, "not leaktight")
  t.equal(is_sharp_acyclic(above), false)
  local tight, leak = is_leaktight(above)
  t.equal(tight, false)
  t.contains(leak, ("from %s to %s"):format(leak.from, leak.to))
  t.equal(find_word(above, "> 0.6").answer, "yes")
  decides(value_one(library.threshold_automaton(0.25)), "no", "upper bound")
end)

t.test("a word of probability 1/2 solves Post's problem", function()
  -- 1 011 10 011 = 101 11 00 11
  local post = library.post_automaton { a = { "1", "101" }, b = { "10", "00" }, c = { "011", "11" } }
  accepts(post, "acbc", "1/2")
  is(find_word(post, "= 1/2").word, "a c b c")
  local zeros = library.post_automaton { a = { "0", "00" } }
  t.equal(find_word(zeros, "= 1/2", { length = 5 }).answer ~= "yes", true)
end)

t.test("the intersection automaton has value 1 if a word is shared", function()
  local function length(modulus, rest)
    local states = {}
    for i = 0, modulus - 1 do states[i] = { a = (i + 1) % modulus } end
    return { init = 0, states = states, accepting = { rest } }
  end
  local shared = library.intersection_automaton { length(2, 0), length(3, 1) }
  is(value_one(shared).word, "$ a^4")
  accepts(shared, "$ a", "1/2")
  t.equal(t.verified(value_one(library.intersection_automaton { length(2, 0), length(4, 1) })).answer, "no")
end)

-- Errors

t.test("no other solver treats the state as seen", function()
  for _, m in ipairs { coin, blind_coin } do
    for name, arguments in pairs {
      solve_buchi = { "won" }, solve_persistence = { "won" }, solve_mean_payoff = { 1 }, solve_parity = {},
      solve_parity_avg = { 1 }, solve_ltl = { "F won" }, solve_events = { { "F won" } }, solve_avg = { "avg(r) > 0" },
      solve_steady = { {} }, pareto = { {} }, stationary = {}, attractor = { "won" }, almost_sure = { "won" },
      parallel = { m }, play = {},
    } do
      t.fails(("not a %s; underlying(m)"):format(m.kind), alea[name], m, table.unpack(arguments))
    end
    t.equal(underlying(m).kind, "mdp")
  end
  t.fails("not a pautomaton", solve_reach, a, "r")
  t.fails("not a pautomaton", solve_safety, a, "r")
  t.fails("not a pautomaton", solve_ssp, a, "r")
  t.fails("not a pautomaton", solve_total, a, 1)
  t.fails("not a pautomaton", solve_discounted, a, 1, { discount = 0.5 })
  t.fails("not a pautomaton", check, a, 'Pmax=? [ F "r" ]')
  t.fails("takes a pautomaton, not a pomdp", acceptance, tiger, "listen")
  t.fails("takes a pautomaton, not a pomdp", markov_monoid, tiger)
  t.fails("takes a pomdp, not a pautomaton", belief, a)
end)

t.test("an ill-formed model is an error that names the states", function()
  local states = { p = { a = "q", b = "p" }, q = { a = "p" } }
  t.fails("state q has no action 'b'", pautomaton, { init = "p", states = states, accepting = { "p" } })
  t.fails("states p and q both look like 'o'", pomdp,
    { init = "p", states = states, observations = { p = "o", q = "o" } })
  t.fails("state q has none", pomdp, { init = "p", states = states, observations = { p = "o" } })
  t.fails("accepting is missing", pautomaton, { init = "p", states = { p = { a = "p" } } })
end)

t.test("bad words and arguments", function()
  for word, part in pairs {
    ["a z"] = "unknown letter 'z'", ["(a"] = "lacks a ')'", ["a)"] = "')' too many", ["a♯ b"] = "is a limit",
    ["a^99999999999999999999"] = "below 2^63",
  } do
    t.fails(part, acceptance, a, word)
  end
  t.fails("did you mean 'exact'", acceptance, a, "ab", { exakt = true })
  t.fails("whole number", best_word, a, -1)
  t.fails("cut-point from 0 to 1", find_word, a, ">= 2")
  local other = pautomaton { init = "s", accepting = { "s" }, states = { s = { a = "s", c = "s" } } }
  t.fails("same letters", product, a, other)
  t.fails("same letters", equivalent, a, other)
  t.fails("sum to 0.6", mixture, { { 0.3, a }, { 0.3, a } })
  t.fails("give the set", value_one, tiger)
  t.fails("takes no set", value_one, a, "q")
  t.fails("only an automaton", value_one, tiger, "free", { method = "monoid" })
  t.fails("between 0 and 1", function() return value_one(a):witness(0) end)
  t.fails("strictly between 0 and 1", library.threshold_automaton, 1)
  t.fails("pair of texts", library.post_automaton, { a = { "1" } })
  local b = belief(tiger)
  t.fails("has probability 0", b.update, b, "listen", "over")
  t.fails("unknown observation 'roar'", b.update, b, "listen", "roar")
  t.fails("no action 'run'", b.update, b, "run", "quiet")
  t.fails("sum to 1.2", belief, tiger, { left = 0.9, right = 0.3 })
end)

-- Printing

t.test("models and results say what they are", function()
  t.contains(a, "pautomaton: 4 states")
  t.contains(tiger, "3 observations")
  t.contains(tiger, "growl [looks noise]")
  t.contains(belief(tiger), "left   1/2")
  t.contains(best_word(a, 5), "a^4 b is accepted with probability 15/16")
  t.contains(find_word(a, ">= 1"), "no word is accepted with a probability >= 1")
  t.contains(value_one(a), "value 1: yes")
  t.contains(value_one(tiger, "free"), "{left, right}  listen♯")
  t.contains(markov_monoid(a), "7 limit words; a♯ b accepts")
  t.contains(solve_reach(tiger, "free", { horizon = 3 }).strategy, "memory  observation  action")
  t.contains(knowledge_graph(tiger, "free"), "open_right  the goal")
  local dot = support_graph(a):dot()
  t.contains(dot, "digraph {")
  t.contains(dot, 'label="{p, q}"')
  t.contains(dot, 'style=dashed, label="a♯"')
end)
