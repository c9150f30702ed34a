-- Wrong arguments and callbacks end in a result or a clear error. The sweep takes a sample; ALEA_SCALE=7 takes all.
local t = ...

local SAMPLED_ONE_IN = 7

local folder = t.file("current", ""):match("(.*)/")

t.test("every public function has a good call", function()
  local covered = {}
  for _, call in ipairs((loadfile("tests/support/inputs/good_calls.lua")(folder))) do
    covered[call.name], covered[call.name:match(":.*") or call.name] = true, true
  end
  for name, public in pairs(alea) do
    assert(type(public) ~= "function" or covered[name], name)
  end
  for name in pairs(library) do
    assert(covered["library." .. name], name)
  end
  for name in t.read("docs/reference.md"):gmatch("[ `]%l(:[%l_]+)%(") do
    assert(covered[name], name)
  end
end)

t.test("spoiled calls", function()
  local stride = math.ceil(SAMPLED_ONE_IN / (tonumber(os.getenv("ALEA_SCALE")) or 1))
  -- A call that eats memory must not take the machine with it.
  local limit = t.is_sanitized and 'ASAN_OPTIONS="$ASAN_OPTIONS:hard_rss_limit_mb=2000"' or "ulimit -v 2000000;"
  local child = assert(io.popen(("%s %s --threads 2 tests/support/inputs/call_sweep.lua %s %d 2>&1 </dev/null")
    :format(limit, t.quote(t.alea), t.quote(folder), stride)))
  local output = child:read("a")
  assert(child:close(), ("it died at %s%s"):format(t.read(folder .. "/current"), output))
  assert(output == "", output)
end)

-- Until the result is closed, a quick cycle starts whenever the memory has grown to `pause` percent.
local function collector_at(pause)
  collectgarbage("incremental", pause, 1000)
  return setmetatable({}, { __close = function() collectgarbage("incremental", 200, 100) end })
end

local function counter(more)
  more.init, more.next = 1, more.next or function(n) return n < 3 and { up = n + 1, stay = n } or {} end
  return more
end
local m = mdp(counter { labels = { goal = { 3 } }, rewards = { cost = 1 } })

t.test("an error in a callback names the state, unless it is no message", function()
  for _, raised in ipairs { "broken", {} } do
    local function breaks(n) return n ~= 2 and 1 or error(raised, 0) end
    local function explores(n) return { up = n + breaks(n) } end
    for _, case in ipairs {
      { "next", mdp, counter { next = explores } },
      { "label 'a'", mdp, counter { labels = { a = breaks } } },
      { "reward 'r'", mdp, counter { rewards = { r = breaks } } },
      { "reward 'r'", mdp, counter { rewards = { r = function(n, _) return breaks(n) end } } },
      { "reward 'r'", mdp, counter { rewards = { r = function(n, _, _) return breaks(n) end } } },
      { "priority", mdp, counter { priority = breaks } },
      { "observations", pomdp, counter { observations = breaks } },
      { "solve_reach", solve_reach, m, breaks },
      { "strategy", strategy, m, function(n) return breaks(n) and "up" end },
    } do
      t.equal(select(2, pcall(table.unpack(case, 2))),
        raised == "broken" and ("broken (in %s, at state 2)"):format(case[1]) or raised)
    end
    t.equal(select(2, pcall(solve_events, m, { "F goal" }, { reward = function() error(raised, 0) end })), raised)
  end
end)

t.test("a callback of the core computes with the usual rounding", function()
  local one, tiny = 1.0, 2 ^ -60
  local r = solve_events(m, { "F goal" }, { reward = function(holds)
    return one + tiny == one and one - tiny == one and #holds
  end })
  t.encloses(r, 1)
end)

t.test("a call from a callback or a finaliser leaves the outer timeout alone", function()
  local large, options = library.gambler { goal = 60 }, { timeout = 1e-9 }
  options.reward = function(holds) return solve_reach(m, "goal").value * #holds end
  t.fails("timeout", solve_events, large, { "F rich", "F broke" }, options)

  local formula, is_armed, meddler = ltl("F[0..300] a"), true, {}
  function meddler.__gc()
    if is_armed then setmetatable({ m:states() }, meddler) end
  end
  local _ <close> = collector_at(1)
  setmetatable({}, meddler)
  collectgarbage()
  local _, problem = pcall(formula.determinize, formula, { timeout = 1e-9 })
  is_armed = false
  t.contains(problem, "timeout")
end)

t.test("a weak table of states may lose entries while it is read", function()
  local rows, kept = setmetatable({}, { __mode = "v" }), {}
  for i = 1, 2000 do
    kept[i] = {}
    rows[("state %d %s"):format(i, ("x"):rep(4000))] = kept[i]
  end
  -- The next cycle falls between the listing of the states and the reading of the last.
  local _ <close> = collector_at(110)
  collectgarbage()
  table.remove(kept)
  t.fails("state 2000", chain, { init = "state 1 " .. ("x"):rep(4000), states = rows })
end)

t.test("a name does not end at a zero byte", function()
  t.fails("zero byte", solve_reach, m, "goal\0 & false")
  t.fails("zero byte", solve_total, m, "cost\0ly", { horizon = 1 })
  t.fails("zero byte", mdp, counter { labels = { ["a\0b"] = {} } })
  t.fails("zero byte", mdp, counter { rewards = { ["a\0b"] = 1 } })
  t.fails("zero byte", check, m, 'const int K; Pmax=? [ F<=K "goal" ]', { const = { K = "1\0002" } })
  t.fails("path of a file", load_automaton, t.file("a.hoa", automaton("a"):hoa()) .. "\0")
  local named = chain { init = "a", states = { a = "a", ["a\0b"] = {} }, labels = { a = { "a" } } }
  t.equal(solve_reach(named, "a\0b").value, 0)
end)

t.test("an object or a map does not pass for an empty table", function()
  local law, pa = uniform(0, 1), library.threshold_automaton(0.5)
  t.fails("not an alea.law", chain, { init = 1, next = function() return law end })
  t.fails("not an alea.law", mdp, { init = 1, states = { law } })
  t.fails("a law is not a finite number", solve_total, m, function(_) return law end)
  t.fails("labels must be a table, not a law", mdp, counter { labels = law })
  t.fails("a list of actions", solve_ltl, m, "F goal", { hidden_actions = { up = true } })
  t.fails("a table with other keys", automaton, { init = "p", states = { p = { a = "p" } }, accepting = { p = true } })
  t.fails("a list of letters", acceptance, pa, { a = 2 })
  t.equal(acceptance(pa, table.pack("b", "b")).value, 0.5)
  t.fails("with a colon", m:states().contains, 1)
end)

t.test("what cannot fit in memory is refused at once", function()
  t.fails("gambler: a model of 5e+17 transitions would take at least 5e+10 GB", library.gambler, { goal = 1e9 })
  t.fails("simulate: a run of so many steps would take", simulate, m, { "up", "up" }, { steps = 1e15 })
  local sampled = process { space = { { 0, 1 } }, sampler = function(x) return x end }
  t.fails("at most 1,073,741,824 samples", discretize, sampled, { cells = 1000, samples = 1e15 })
  t.fails("at most 2,147,483,647 cells", discretize, sampled, { cells = 1e15 })
  t.equal(simulate(m, { "up", "up" }, { steps = 1e15, stop = "goal" }).steps, 2)
end)

t.test("a timeout ends a single long run of a process", function()
  local p = process { space = { { 0, 1 } }, drift = function(x) return x end }
  t.fails("timeout", estimate, p, nil, box { { 0, 0.1 } }, { horizon = 1e15, timeout = 1e-9 })
end)
