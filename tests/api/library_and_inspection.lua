-- The library, the inspection of a strategy, pictures and help.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")

local MAP = [[
  S..#
  .#.X
  ...G
]]

t.test("a gridworld follows its map", function()
  local m = library.gridworld(MAP, { slip = 0.2 })
  t.equal(m.size, 10)
  t.equal(solve_reach(m, "x=1 & y=2", { horizon = 1, opt = "min", exact = true }).exact, rational(0))
  t.equal(solve_reach(induce(m, function() return "east" end), "y=2", { horizon = 1, exact = true }).exact,
    rational("1/10"))
  t.equal(solve_ssp(library.gridworld(MAP, { slip = 0 }), "goal", { exact = true }).exact, rational(5))
  t.equal(#library.gridworld("SkG"):states("k"), 1)
  t.fails("no start", library.gridworld, "..G")
  t.fails("unknown mark '?'", library.gridworld, "S?")
end)

t.test("the library's models have their closed forms", function()
  local timid = induce(library.gambler{ goal = 4, start = 1, win = 0.5 }, function() return 1 end)
  t.equal(solve_ssp(timid, "rich | broke", { exact = true }).exact, rational(3))
  local shop = library.inventory{ capacity = 2, demand = { [1] = 1 }, holding_cost = 0 }
  t.equal(solve_mean_payoff(shop, "profit", { exact = true }).exact, rational(4))
  local slow = induce(library.queue{ capacity = 1, arrival = 0.5, slow = 0.5 }, function() return "slow" end)
  t.equal(solve_mean_payoff(slow, "jobs", { exact = true }).exact, rational("2/3"))
  t.equal(solve_mean_payoff(library.machine_repair{ levels = 1, wear = 0.1 }, { exact = true }).exact,
    rational("70/11"))
  t.equal(tostring(library.random{ seed = 5 }), tostring(library.random{ seed = 5 }))
  assert(tostring(library.random{ seed = 5 }) ~= tostring(library.random{ seed = 6 }))
  t.fails("win must be a probability", library.gambler, { win = 2 })
  t.fails("demand must be", library.inventory, { demand = { 0.5 } })
end)

t.test("why gives the value of each action", function()
  local m = mdp{ init = "s", states = { s = { safe = { g = 0.5, s = 0.5 }, risky = { g = 0.9, pit = 0.1 }, wait = "s" },
    g = {},
    pit = {} }, rewards = { r = { s = { safe = 1, risky = 3 } } } }
  local rows = solve_reach(m, "g"):why("s")
  t.equal(("%s %s %s %.3f"):format(rows[1].action, rows[2].action, rows[3].action, rows[3].loss),
    "safe wait risky 0.100")
  t.contains(rows, "does no harm once")
  local hurried = solve_reach(m, "g", { horizon = 2 })
  t.equal(("%.3f"):format(hurried:why("s")[1].value), "0.950")
  t.equal(hurried:why("s", 1)[1].action, "risky")
  t.equal(solve_ssp(m, "g", { reward = "r" }):why("s")[3].value, math.huge)
  t.contains(hurried:why("g"), "the target is reached")
  t.fails("product", function() solve_ltl(m, "F g"):why("s") end)
end)

cases(t, "the chosen action's value is the state's", 100, function(random)
  local m = library.random{ kind = random:pick{ "mdp", "game" }, states = random:int(3, 12), seed = random:int(1, 1e6) }
  local opt = random:pick{ "max", "min" }
  local r = random:pick{
    function() return solve_reach(m, "goal", { opt = opt }) end,
    function() return solve_safety(m, "!trap", { opt = opt, horizon = 3 }) end,
    function() return solve_discounted(m, "cost", { opt = opt, discount = 0.8 }) end,
    function() return solve_total(m, "cost", { opt = opt, horizon = 4 }) end,
    function() return solve_mean_payoff(m, "cost", { opt = opt }) end,
  }()
  for s = 1, m.size - 2 do
    local rows = r:why(s)
    assert(rows[1].chosen and math.abs(rows[1].value - r:at(s).value) < 1e-4, tostring(rows))
  end
end)

t.test("table, diff, arrows and stepper", function()
  local m = library.gridworld(MAP, { slip = 0 })
  local best = solve_ssp(m, "goal").strategy
  t.equal(#best:table(), 8)
  t.equal(best:arrows():gsub("^.-\n", ""), "↓ # ↓ X\n→ → → G")
  t.equal(#best:diff(best), 0)
  t.contains(best:diff(function(s) return s.x == 1 and s.y == 2 and "north" or best:action(s) end),
    "(x=1, y=2)  south  north")
  local walk = mdp{ init = { i = 0, j = 0 }, next = function(s)
    return s.i + s.j < 2 and { a = { i = s.i + 1, j = s.j }, b = { i = s.i, j = s.j + 1 } } or {}
  end }
  t.equal(solve_reach(walk, "i=1 & j=1").strategy:arrows(), "■\n→ ■\n→ ↑ ■")
  t.fails("two numbers", function() solve_reach(library.gambler(), "rich").strategy:arrows() end)
  local stepper = best:stepper{ from = { x = 2, y = 3 }, seed = 1 }
  t.equal(tostring(stepper(2)):match("[^\n]*$"), "step 2: (x=4, y=3) (goal; steps 2 so far)")
  t.equal(stepper.run.actions[1], "east")
end)

t.test("a tree finds the rule behind a strategy", function()
  local m = mdp{ init = { x = 0, fast = false }, next = function(s)
    local after = { { 0.5, { x = (s.x + 1) % 1000, fast = true } }, { 0.5, { x = (s.x + 1) % 1000, fast = false } } }
    return { a = after, b = after }
  end }
  local s = strategy(m, function(state) return state.x > 300 and state.fast and "a" or "b" end)
  local tree = s:tree()
  t.equal(tree.accuracy, 1)
  t.contains(tree, "x <= 300")
  t.equal(#s:diff(function(state) return tree:action(state) end), 0)
  t.equal(s:tree{ depth = 0 }.accuracy, 1 - 699 / 2000)
end)

local function saved(x, name, options)
  local path = t.file(name, "")
  save(x, path, options)
  return t.read(path)
end

t.test("everything with a picture is drawn", function()
  local m = library.gridworld(MAP)
  local r, seesaw = solve_reach(m, "goal"), library.two_averages()
  local on_grid = solve_safety(discretize(library.power_network(), { cells = 8 }), "band", { horizon = 2 })
  for _, x in ipairs{
    m, r, r.strategy, product(seesaw, "GF p"), automaton("GF a"), ltl("F a"),
      support_graph(library.threshold_automaton(0.7)),
    solve_reach(library.random{ kind = "game" }, "goal"), value_map(r), convergence(r), on_grid,
    value_map(on_grid, { control = 2 }), sweep({ 1, 2, 3 }, math.sqrt), pareto(seesaw, { maximize = { "x", "y" } }),
  } do
    t.contains(saved(x, "picture.svg"), "</svg>")
  end
  for _, x in ipairs{ r.strategy, value_map(r) } do
    t.equal(saved(x, "picture.png"):sub(2, 4), "PNG")
    t.equal(saved(x, "picture.PDF"):sub(1, 4), "%PDF")
  end
  t.contains(saved(r.strategy, "picture.dot"), 'label="south\\nsteps 1", arrowhead=none, color="#1f6fb2"')
  t.fails("too many to draw", saved, library.gambler{ goal = 300 }, "picture.dot")
  t.contains(saved(library.gambler{ goal = 300 }, "picture.dot", { states = { 1, 2 } }), "other states")
  t.fails("no picture of", save, 5, "picture.svg")
end)

t.test("the captions of a plot can be changed or removed", function()
  local plot = convergence(solve_reach(library.gambler(), "rich"), { steps = 2 })
  plot.title, plot.x = 5, nil
  t.contains(saved(plot, "plot.gp"), 'set title "5"\nset xlabel ""\nset ylabel "value"')
  t.equal(tostring(plot):match("^[^\n]*"), "5")
end)

t.test("without a display, show prints; a missing program is named", function()
  local output = t.run{ "-e", 'show(value_map(solve_reach(library.gridworld("S.G\\n.X."), "goal")))' }
  t.contains(output, "|@@@@@@\n  2 |@@..\n")
  t.contains(t.run{ "-e", 'show(solve_reach(library.gridworld("S.G"), "goal").strategy)' }, "→ → G")
  local child = io.popen(("PATH=/nowhere %s -e 'save(library.queue(), \"x.svg\")' 2>&1"):format(t.quote(t.alea)))
  t.contains(child:read("a"), "sudo apt-get install graphviz")
  child:close()
end)

local entries = {}
for names, body in (t.read("docs/reference.md") .. "\n### "):gsub("\n### ", "\0\1"):gmatch("\1([^\n]+)(.-)%z") do
  for name in names:gmatch("[^,%s]+") do entries[name] = body end
end

t.test("every public name has an entry, whose example runs by itself", function()
  for prefix, holder in pairs{ [""] = alea, ["library."] = library } do
    for name, public in pairs(holder) do
      assert(type(public) ~= "function" or entries[prefix .. name], name .. " has no entry")
    end
  end
  for name, body in pairs(entries) do
    local ok, problem = t.quietly(pcall, t.example(body, name))
    assert(ok, problem)
  end
end)

t.test("an entry lists the options that its function takes", function()
  local checked = 0
  for name, body in pairs(entries) do
    local listed = body:match("\nOptions: (.-)\n\n") or body:match("\nFields: (.-)\n\n")
    local function probe(...)
      local given = table.pack(...)
      local place = given.n + (type(given[given.n]) == "table" and not getmetatable(given[given.n]) and 0 or 1)
      if name == "pareto" then place = 3 end
      given[place] = { qqqqqqqq = 1 }
      local taken = tostring(select(2, pcall(alea[name], table.unpack(given, 1, place)))):match("; it takes (.*)")
      for option in (taken or ""):gmatch("[%w_]+") do
        checked = checked + 1
        assert(listed:find("`" .. option .. "`"), ("the entry of %s lacks %s"):format(name, option))
      end
      return alea[name](...)
    end
    if listed and alea[name] then t.quietly(t.example(body, name, { [name] = probe })) end
  end
  assert(checked > 150, checked)
end)

t.test("help explains a function, searches, and lists", function()
  t.contains(t.run{ "-e", "help(solve_reach)" }, "solve_reach(m, set, options)\n  The optimal probability")
  t.contains(t.run{ "-e", "help(library.queue())" }, "m:successors(state, action)")
  t.contains(t.run{ "-e", "help 'parity'" }, "solve_parity_avg(m, reward, options)")
  t.contains(t.run{ "-e", "help()" }, "Continuous state\n  process box")
  t.fails("did you mean 'solve_reach'", help, "solve_raech")
  t.fails("is not one of those", help, print)
end)
