-- solve_ltl, solve_events, product, and LTL in check.
local t = ...

local m = mdp {
  init = "hub",
  states = {
    hub = { west = "dock", east = "shelf", jump = { shelf = 0.5, pit = 0.5 } },
    dock = { back = "hub" }, shelf = { back = "hub" }, pit = {},
  },
  labels = { charged = { "dock" }, loaded = { "shelf" }, lost = { "pit" } },
  rewards = { fuel = { hub = { west = 1, east = 5, jump = 1 } } },
}

local function exactly(result, want)
  t.equal(t.verified(result).exact, want == math.huge and want or rational(want))
end

t.test("the controller visits the accepting states", function()
  local r = solve_ltl(m, "GF charged & GF loaded")
  local controller, taken = r.strategy:controller(), {}
  for _ = 1, 10 do
    local action = controller("hub")
    taken[action] = (taken[action] or 0) + 1
    controller(action == "west" and "dock" or "shelf")
  end
  t.equal(taken.west, 5)
  t.equal(taken.east, 5)
  t.equal(solve_ltl(induce(m, r.strategy), "GF charged & GF loaded").value, 1)
end)

t.test("an automaton that guesses the future gives the right maximum and minimum", function()
  local coin = chain { init = "s", states = { s = { a = 0.5, b = 0.5 }, a = "s", b = "s" } }
  local guessing = automaton {
    init = "guess", accepting = "guess",
    states = { guess = { s = { "heads", "tails" } }, heads = { a = "guess" }, tails = { b = "guess" } },
  }
  for _, opt in ipairs { "max", "min" } do
    exactly(solve_ltl(coin, guessing, { opt = opt, exact = true }), 1)
  end
  exactly(solve_ltl(coin, guessing:limit_determinize(), { exact = true }), 1)
end)

t.test("an unknown atom gets the nearest label or action", function()
  t.fails("did you mean 'charged'?", solve_ltl, m, "F chargd")
  t.fails("did you mean 'jump'?", solve_ltl, m, "F jmp")
end)

t.test("a horizon reads the formula as it is written", function()
  exactly(solve_ltl(m, "X X (hub W hub)", { horizon = 0, exact = true }), 1)
  exactly(solve_ltl(m, "X X (hub U hub)", { horizon = 0, exact = true }), 0)
  t.fails("a finite prefix settles", solve_ltl, m, "GF charged", { horizon = 3 })
end)

t.test("the strategy under fairness is fair", function()
  local loop = mdp { init = "s", states = { s = { left = "l", right = "r" }, l = { go = "s" }, r = { go = "s" } } }
  exactly(solve_ltl(loop, "FG !r", { fair = true, exact = true }), 0)
  for _, formula in ipairs { "GF l", "FG !r", "X l", "false", "true", "G s -> F s" } do
    for _, opt in ipairs { "max", "min" } do
      local options = { fair = { "s" }, opt = opt }
      for _, r in ipairs { solve_ltl(loop, formula, options), solve_events(loop, { formula }, options) } do
        t.equal(solve_ltl(induce(loop, t.verified(r).strategy), "GF left & GF right").value, 1, formula)
      end
    end
  end
end)

t.test("forty events need no enumeration of their subsets", function()
  local states, events, asked = { [41] = 1 }, {}, 0
  for i = 1, 40 do
    states[i], events[i] = i + 1, ('GF "%d"'):format(i)
  end
  local function size(holds)
    asked = asked + 1
    return #holds
  end
  exactly(solve_events(chain { init = 1, states = states }, events, { reward = size, exact = true }), 40)
  t.equal(asked < 10000, true, "few sets asked")
end)

t.test("a reward that is not monotone shows the two sets", function()
  t.fails("{y} is worth 1, but the larger set {x, y} is worth 0", solve_events, m,
    { x = "GF charged", y = "F loaded" }, { reward = function(holds) return #holds % 2 end })
  t.fails("got 2 events, but 1 weight", solve_events, m, { "F lost", "F loaded" }, { weights = { 1 } })
end)

t.test("a product is a model", function()
  local p = product(m, "G !loaded", "GF charged")
  t.contains(p, "(hub, 0, 0)")
  t.contains(p, "(hub, sink, 0)")
  t.equal(#accepting_mecs(p), 1)
  t.equal(#accepting_mecs(p)[1], 2)
  exactly(solve_ssp(p, "loaded", { reward = "fuel", exact = true }), 5)
  t.fails("a model that product has made", accepting_mecs, m)
end)

t.test("check reads LTL with PRISM's precedence", function()
  exactly(check(m, 'Pmax=? [ F "charged" & "loaded" ]', { exact = true }), 0)
  exactly(check(m, 'Pmax=? [ (F "charged") & (F "loaded") ]', { exact = true }), 1)
  exactly(solve_ltl(m, "F charged & hub", { exact = true }), 1)
  t.equal(check(m, 'P>=1 [ (G F "charged") | (G F "loaded") | (F G "lost") ]').value, true)
end)

t.test("expected reward until a co-safe formula holds", function()
  exactly(check(m, 'Rmin=? [ F ("charged" & F "loaded") ]', { exact = true }), 6)
  exactly(check(m, 'Rmax=? [ F ("charged" & F "loaded") ]', { exact = true }), math.huge)
  t.fails("must be co-safe", check, m, 'Rmin=? [ G F "charged" ]')
end)

t.test("verify rejects a corrupted value on a product", function()
  local r = solve_ltl(m, "F jump & G !lost")
  r.value, r.lower, r.upper = 0.6, 0.6, 0.6
  t.equal((r:verify()), false)
end)
