-- Constructors, numbers, sets, rewards and composition.
local t = ...

local function names(list)
  local shown = {}
  for i, state in ipairs(list) do
    shown[i] = tostring(state)
  end
  return table.concat(shown, " ")
end

local function coin(fields)
  local spec = { init = "toss", states = { toss = { heads = 0.5, tails = 0.5 }, heads = {}, tails = {} } }
  for name, value in pairs(fields or {}) do
    spec[name] = value
  end
  return chain(spec)
end

t.test("every function is a global and a field of the module", function()
  t.equal(require("alea"), alea)
  for name, value in pairs(alea) do
    if type(value) == "function" then t.equal(_G[name], value, name) end
  end
  t.equal(type(utf8.char), "function")
  t.equal(type(debug.traceback), "function")
end)

t.test("states and actions are in natural order, reachable or not", function()
  local m = mdp { init = "s10", states = { s10 = { a10 = "s2", a9 = "s10" }, s2 = {}, s1 = {}, [3] = {} } }
  t.equal(names(m:states()), "3 s1 s2 s10")
  t.equal(names(m:actions("s10")), "a9 a10")
  t.equal(m.size, 4)
  t.equal(#m:actions("s2"), 0)
end)

t.test("a double is what was most likely typed", function()
  for double, fraction in pairs { [0.1] = "1/10", [1 / 3] = "1/3", [-22 / 7] = "-22/7", [1e-9] = "1/1000000000",
    [0.65661721] = "0.65661721", [-0.999999999999] = "-0.999999999999", [1234.56789012] = "1234.56789012",
    [1e23] = "1e23", [1e-300] = "1e-300", [5e-324] = "5e-324", [1.7976931348623157e308] = "1.7976931348623157e308",
    [1 / 7000000] = "1/7000000", [12345 / 67891] = "12345/67891", [2 ^ 53] = "9007199254740992" } do
    t.equal(rational(double), rational(fraction))
  end
  math.randomseed(1)
  for _ = 1, 2000 do
    local x = (math.random() - 0.5) * 10.0 ^ math.random(-320, 300)
    t.equal(rational(x):tonumber(), x)
    local typed = ("%de%d"):format(math.random(1, 99999999999), math.random(-40, 40))
    t.equal(rational(tonumber(typed)), rational(typed))
    local p, q = math.random(1, 99999), math.random(1, 99999)
    t.equal(rational(p / q), rational(p, q))
  end
end)

t.test("long decimals reach the solvers as typed", function()
  t.encloses(solve_discounted(chain { init = "s", states = { s = "s" } }, 1, { discount = 0.999999999999 }), "1e12")
  local m = mdp { init = "a", states = { a = { stay = "a", go = "b" }, b = { stay = "b", go = "c" },
    c = { stay = "c", go = "a" } } }
  local shares = { { "a", 0.123456789, 1 }, { "b", 0.234567891, 1 }, { "c", 0.64197532, 1 } }
  t.equal(t.verified(solve_steady(m, { steady = shares })).feasible, true)
end)

t.test("equal states are the same key of a table", function()
  local m, seen, met = library.gridworld("S.G"), {}, {}
  for i, s in ipairs(m:states()) do
    seen[s] = i
  end
  collectgarbage()
  local r = solve_reach(m, function(s) return seen[s] == 3 end)
  t.equal(r.value, 1.0)
  assert(seen[m.init] and seen[simulate(m, r.strategy, { seed = 1, steps = 5 }).states[2]])
  assert(seen[induce(m, r.strategy).init] and seen[next(r.almost_sure) and r.almost_sure[1]])
  for s in pairs(r.values) do
    assert(seen[s])
  end
  local other = chain { init = { k = 0 }, next = function(s)
    met[s] = true
    return { { 1, { k = 1 } } }
  end }
  assert(met[other.init] and met[other:states()[2]])
end)

t.test("a state that its holder changes leaves the model and other holders alone", function()
  local function counter()
    return chain { init = { x = 0 }, next = function(s)
      s.x, s.extra = math.min(s.x + 1, 2), nil
      return { { 1, s } }
    end }
  end
  local m = counter()
  local kept = m.init
  t.equal(counter().size .. tostring(kept), "3(x=0)")
  kept.x = 7
  t.equal(tostring(m:states()[1]) .. tostring(m.init), "(x=0)(x=0)")
end)

t.test("rationals compute exactly", function()
  t.equal(tostring(rational("1/3") * 3 - "0.25"), "3/4")
  t.equal(tostring(rational(7, 2) // 1) .. " " .. rational(7, 2) % 1 .. " " .. -rational(2) ^ -2, "3 1/2 -1/4")
  t.equal(rational("6/4").numerator, 3)
  t.equal(rational("2.5e-1").denominator, 4)
  t.equal(rational(1, 10) < 0.1 and rational(10) ^ 400 < math.huge, true)
  t.fails("division by zero", rational, 1, 0)
  t.fails("'1/x' is not a rational number", rational, "1/x")
  t.fails("too large", function() return rational(3) ^ (1 << 40) end)
end)

t.test("a row near 1 is rescaled, and any other names its place", function()
  local m = chain { init = "a", states = { a = { a = 0.333333, b = 0.333333, c = 0.333333 }, b = {}, c = {} } }
  t.equal(tostring(m:successors("a")[1][1]), "1/3")
  t.fails("state a, action go: the probabilities sum to 0.9, not 1", mdp,
    { init = "a", states = { a = { go = { a = 0.5, b = 0.4 } }, b = {} } })
  t.fails("the probability of a is -0.5", chain, { init = "a", states = { a = { a = -0.5, b = 1.5 }, b = {} } })
  t.fails("the probability of a is nan", chain, { init = "a", states = { a = { a = 0 / 0 } } })
end)

t.test("misspelt names get the nearest one", function()
  t.fails("state a: there is no state 'gaol'; did you mean 'goal'?", chain,
    { init = "a", states = { a = "gaol", goal = {} } })
  t.fails("unknown option 'lables'; did you mean 'labels'?", coin, { lables = {} })
  t.fails("did you mean 'heads'?", coin, { labels = { won = { "haeds" } } })
  t.fails("unknown label 'wno'; did you mean 'won'?", solve_reach, coin { labels = { won = { "heads" } } }, "!wno")
  t.fails("no reward 'fule'; did you mean 'fuel'?", solve_total, coin { rewards = { fuel = 1 } }, "fule")
  t.fails("unknown option 'horizn'; did you mean 'horizon'?", solve_reach, coin(), "heads", { horizn = 1 })
end)

t.test("records are explored and compared by value", function()
  local m = chain {
    init = { x = 0, side = "left" },
    next = function(s)
      if s.x == 2 then return {} end
      return { { 0.25, { x = s.x + 1.0, side = "left" } }, { "1/4", { side = "left", x = s.x + 1 } },
        { rational(1, 2), { x = s.x + 1, side = "right" } }, { 0, { x = 99, side = "none" } } }
    end,
  }
  t.equal(m.size, 5)
  t.equal(m.transitions, 8)
  t.equal(m.init == { x = 0, side = "left" }, true)
  t.equal(tostring(m.init), "(side=left, x=0)")
  t.equal(solve_reach(m, { { x = 2, side = "right" } }).values[{ x = 1, side = "left" }], 0.5)
  t.equal(names(m:states("x = 2")), "(side=left, x=2) (side=right, x=2)")
  t.fails("no field 'y'", m.actions, m, { y = 1, side = "left" })
  t.fails("next returned nothing", chain, { init = 1, next = function() end })
  t.fails("mine", chain, { init = 1, next = function() error("mine") end })
end)

t.test("a set has many forms", function()
  local m = coin { labels = { a_done = "won | tails", won = { "heads" }, never = {}, tails = { "toss" } } }
  t.equal(names(m:states("a_done")), "heads toss")
  t.equal(names(m:states("!won & !never & !init")), "tails")
  t.equal(names(m:states("heads")), "heads")
  t.equal(names(m:states { heads = true, toss = false }), "heads")
  t.equal(names(m:states(function(s) return #s == 4 end)), "toss")
  t.equal(m:states("won"):contains("heads"), true)
  t.fails("a set of states is", m.states, m, true)
end)

t.test("a reward has many forms", function()
  local m = mdp {
    init = "a",
    states = { a = { x = "b", y = "b" }, b = {} },
    rewards = {
      flat = "1/2", by_state = { a = 2 }, by_action = { a = { y = 0.1 } },
      of_state = function(s) return s == "b" and 7 or nil end,
      of_both = function(_, action) return action == "x" and -1 or 0 end,
    },
  }
  for name, want in pairs { flat = "1/2 1/2 1/2", by_state = "2 2 0", by_action = "0 1/10 0", of_state = "0 0 7",
    of_both = "-1 0 0" } do
    t.equal(names { m:reward(name, "a", "x"), m:reward(name, "a", "y"), m:reward(name, "b") }, want, name)
  end
  t.fails("depends on the action", m.reward, m, "by_action", "a")
  local on_arrival = coin { rewards = { r = function(_, _, successor) return successor == "heads" and 3 or 0 end } }
  t.equal(on_arrival:reward("r", "toss"), rational(3, 2))
  t.fails("state toss: inf is not a finite number", coin, { rewards = { r = { toss = math.huge } } })
end)

t.test("games, POMDPs and automata are built, and no solver mistakes them for MDPs", function()
  local rows = { a = { l = "b", r = "c" }, b = { l = "a", r = "c" }, c = {} }
  local arena = game { init = "a", states = rows, opponent = { "b" }, priority = { c = 2 } }
  local hidden = pomdp { init = { a = 0.5, b = 0.5 }, states = rows, observations = { a = "?", b = "?", c = "!" } }
  local automaton = pautomaton { init = "a", states = rows, accepting = { "c" } }
  t.equal(names(arena.opponent) .. arena:priority("c") .. arena:priority("a"), "b20")
  t.equal(hidden:observation("b"), "?")
  t.equal(names(automaton:states("accepting")), "c")
  t.equal(names(attractor(arena, "a")), "a")
  t.equal(names(attractor(arena, "a", { opt = "min" })), "a b")
  for _, m in ipairs { hidden, automaton } do
    t.fails("not a " .. m.kind, solve_buchi, m, "c")
  end
  rows.b.r = nil
  t.fails("states a and b both look like 'x'", pomdp,
    { init = "a", states = rows, observations = function() return "x" end })
  t.fails("state b has no action 'r'", pautomaton, { init = "a", states = rows, accepting = {} })
  t.fails("opponent is missing", game, { init = "a", states = rows })
end)

t.test("parallel synchronises on shared actions and keeps the rest apart", function()
  local function worker(own)
    return mdp {
      init = "idle",
      states = { idle = { [own] = { ready = 0.5, idle = 0.5 } }, ready = { meet = "done" }, done = {} },
      labels = { done = { "done" }, [own] = { "ready" } },
      rewards = { time = { idle = { [own] = 1 }, ready = { meet = 10 } } },
    }
  end
  local both = parallel(worker("left"), worker("right"))
  t.equal(both.size, 5)
  t.equal(names(both:actions { "ready", "idle" }), "right")
  t.equal(names(both.labels), "done_1 left done_2 right")
  t.encloses(solve_ssp(both, "done_1 & done_2", { reward = "time" }), 24)
  local apart = parallel(worker("left"), worker("right"), { sync = {} })
  t.equal(apart.size, 9)
  t.equal(names(apart:actions { "ready", "ready" }), "meet_1 meet_2")
  t.equal(parallel(coin(), coin()).kind, "chain")
  t.fails("did you mean 'meet'?", parallel, worker("left"), worker("right"), { sync = { "met" } })
end)

t.test("a model cannot be changed, and outlives its table", function()
  local m = coin()
  t.fails("cannot be changed", function() m.size = 1 end)
  local result = solve_reach(coin(), "heads")
  collectgarbage()
  t.equal(t.verified(result):at("toss").value, 0.5)
end)

t.test("a rational joins a chain of strings at any depth of calls", function()
  local output = t.run { "-e", [[
    local third, wrong = rational("1/3"), 0
    local function join(depth)
      local text = depth .. ":" .. third
      wrong = wrong + (text == ("%d:1/3"):format(depth) and 0 or 1)
      if depth < 500 then join(depth + 1) end
    end
    for _ = 1, 20 do join(0) collectgarbage() end
    print(wrong)]] }
  t.equal(output, "0\n")
end)
