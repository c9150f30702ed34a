-- Models and strategies to files and back.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")
local snapshot = dofile("tests/support/model_snapshot.lua")

local function again(m, extension)
  local path = t.file("again." .. extension, "")
  save_model(m, path)
  return load_model(path)
end

local NAMES = { "no", "on", "null", "1.0", "007", "true", "a b",
  'q"\\', "é♯", "x: y", "- z", "#c", "line\nbreak", "", 7, -1, 0.5 }

local function odd_mdp()
  local states, pay = {}, {}
  for i, name in ipairs(NAMES) do
    states[name] = { [NAMES[i % #NAMES + 1]] = { { "1/3", name }, { "2/3", NAMES[i % #NAMES + 1] } }, module = "no" }
    pay[name] = i % 2 == 0 and rational(i, 7) or { module = -i }
  end
  states.alone = {}
  return mdp{ init = "no", states = states, labels = { ["my goal"] = { "on", 7 }, none = {}, min = { "alone" } },
    rewards = { ["pay day"] = pay, nothing = 0 }, priority = { on = 3 } }
end

local SOURCE = [[
mdp
module m x : [0..2]; b : bool;
  [a] x=0 -> 1/3 : (x'=1) + 2/3 : (b'=true);
  [a] x=0 -> (x'=2);
  [] x=1 -> (x'=0);
endmodule
init x<2 & !b endinit
label "done" = x=2;
rewards "r" x=0 : 2; [a] true : 0.1; endrewards
]]

local function hidden()
  return pomdp{ init = "s", observations = { s = "start", l = "dark", r = "dark", won = 1, lost = 1 },
    states = { s = { go = { l = 0.3, r = 0.7 } }, l = { a = "won", b = "lost" }, r = { a = "lost", b = "won" },
      won = {},
      lost = {} }, labels = { goal = { "won" } } }
end

for _, extension in ipairs{ "yaml", "drn", "tra" } do
  t.test("a round trip through ." .. extension .. " loses nothing", function()
    local prism = load_model(t.file("source.prism", SOURCE))
    for _, m in ipairs{ odd_mdp(), prism, hidden(), library.gridworld("S.#\n.XG"), library.inventory(), library.queue(),
      library.random{ kind = "chain" }, product(library.gambler{ goal = 4 }, "F rich") } do
      t.equal(snapshot(again(m, extension)), snapshot(m))
    end
    for _, property in ipairs{ 'filter(sum, Rmax=? [ I=1 ])', 'filter(count, "init")' } do
      t.equal(check(again(prism, extension), property).value, check(prism, property).value, property)
    end
    t.equal(solve_ltl(again(prism, extension), "a & X done").value, solve_ltl(prism, "a & X done").value)
  end)
end

local HOSTILE = { "!tag", "&anchor", "*alias", "? x", "a #b", "'", '"', "\\", "{a}", "[1]", "a,b", "|", ">",
  "%", "@model", "~", "<<", "---", "-", "--", " ", "\t", "\r", "a\r\nstate 0", "\0", "a\0b", "\u{85}",
  "\u{2028}", "\u{feff}", "\u{fffd}", "\u{a0}", 'q"\u{a0}', "caf\xe9", "\xff", "\xff\xfe", "\xed\xa0\x80", "// c", "/*",
  ";", "0,5", "1e3", "0x10", "-0", "init", "deadlocked", "__NOLABEL__", "", ("long "):rep(300) }

local function hostile_mdp(is_certain)
  local states, labels, rewards = { start = {} }, { deadlock = { "start" } }, {}
  for i, name in ipairs(HOSTILE) do
    local after = HOSTILE[i % #HOSTILE + 1]
    states[name] = { [after] = is_certain and after or { { "1/3", name }, { "2/3", after } }, back = "start" }
    states.start[name] = name
    if name ~= "init" and not name:find("%z") then labels[name], rewards[name] = { name }, { [name] = { back = i } } end
  end
  return mdp{ init = "start", states = states, labels = labels, rewards = rewards, priority = { start = 1 } }
end

t.test("names stay text in every format", function()
  local m = hostile_mdp()
  for _, extension in ipairs{ "yaml", "drn", "tra" } do
    t.equal(snapshot(again(m, extension)), snapshot(m), extension)
  end
  local source, parity = again(m, "prism"), again(hostile_mdp(true), "pg")
  t.equal(("%d %d %d %d"):format(source.size, source.transitions, #source.rewards, #source:actions{ s = 0 }),
    ("%d %d %d %d"):format(m.size, m.transitions, #m.rewards, #m:actions(m:states()[1])))
  t.equal(parity.size, m.size)
  t.equal(parity.transitions, m.choices)
  local path, s = t.file("strategy.yaml", ""), solve_reach(m, { HOSTILE[#HOSTILE] }).strategy
  save(s, path)
  local loaded = load_strategy(path, m)
  for _, name in ipairs(HOSTILE) do t.equal(loaded:action(name), s:action(name)) end
end)

t.test("an action called - is not a choice without an action", function()
  local m = load_model(t.file("dash.yaml",
    'kind: mdp\nno_action: none\ninit: a\nstates: {a: {"-": a, none: b}, b: {}}'))
  t.equal(m:successors("a", "-")[1][2], "a")
  t.equal(snapshot(again(m, "yaml")), snapshot(m))
end)

t.test("an action that only looks like a repeated one keeps its name", function()
  for _, odd in ipairs{ "a#1", "a#3", "a#02", "a#99999999999999999999" } do
    local m = mdp{ init = "s", states = { s = { a = "s", [odd] = "u" }, u = {} } }
    for _, name in ipairs{ "odd.yaml", "odd.drn", "odd.tra" } do
      local path = t.file(name, "")
      save_model(m, path)
      local loaded = load_model(path)
      t.equal(table.concat(loaded:actions(loaded:states()[1]), " "), "a " .. odd, name)
    end
  end
end)

t.test("a certificate holds names that are not UTF-8", function()
  local g = game{ init = "caf\xe9", opponent = {}, priority = {}, rewards = { pay = 1 },
    states = { ["caf\xe9"] = { ["th\xe9"] = "caf\xe9" } } }
  local path = t.file("certificate.json", "")
  solve_parity_avg(g, "pay").certificate:save(path)
  t.verified(load_certificate(path, g))
end)

t.test("YAML holds games, automata and initial distributions", function()
  local mixed = chain{ init = { a = "1/3", b = "2/3" }, states = { a = "b", b = {} } }
  for _, m in ipairs{ library.random{ kind = "game" }, library.threshold_automaton(0.75), mixed } do
    t.equal(snapshot(again(m, "yaml")), snapshot(m))
  end
  t.fails("no initial distribution", again, mixed, "drn")
  t.fails("not a game", again, library.random{ kind = "game" }, "tra")
end)

cases(t, "PRISM source has the model's values", 60, function(random)
  local m = library.random{ kind = random:pick{ "chain", "mdp", "game" }, states = random:int(3, 40),
    seed = random:int(1, 1e6) }
  local other = again(m, "prism")
  for _, opt in ipairs{ "max", "min" } do
    local options = { opt = opt, exact = true, horizon = 4 }
    t.equal(solve_reach(other, "goal", { opt = opt, exact = true }).exact,
      solve_reach(m, "goal", { opt = opt, exact = true }).exact)
    t.equal(solve_total(other, "cost", options).exact, solve_total(m, "cost", options).exact)
  end
end)

t.test("PRISM source keeps variables, observations and the rewards of repeated actions", function()
  t.equal(check(again(library.gridworld("S.G"), "prism"), "Pmax=? [ F<=2 x=3 ]", { exact = true }).exact,
    rational("81/100"))
  t.equal(solve_reach(again(hidden(), "prism"), "goal", { horizon = 2, exact = true }).exact, rational("7/10"))
  t.equal(solve_total(again(odd_mdp(), "prism"), "pay_day", { horizon = 5, exact = true }).exact,
    solve_total(odd_mdp(), "pay day", { horizon = 5, exact = true }).exact)
  t.equal(again(load_model(t.file("source.prism", SOURCE)), "prism").size, 6)
end)

local WRITTEN = [[
# by hand
kind: mdp
init: no
states:
  no: &row
    on: {1.0: 0.1, 007: 9/10}
    off: null
  1.0: {}
  007: *row
  null: {}
labels: {goal: [1.0], other: "!goal"}
rewards:
  fuel: {no: {on: 2}, 007: 0.5}
]]

t.test("YAML by hand has the shape of the Lua tables, and keeps odd names", function()
  local m = load_model(t.file("hand.yml", WRITTEN))
  t.equal(#m:states{ "no", "1.0", "007", "null" }, 4)
  t.equal(solve_ssp(m, "goal", { reward = "fuel", exact = true }).exact, rational("13/2"))
end)

t.test("faults in YAML are named", function()
  for cause, source in pairs{
    ["bad.yaml:3:1: the key 'kind' is repeated"] = "kind: mdp\ninit: a\nkind: chain",
    ["version 2"] = "version: 3\nkind: mdp",
    ["not an alea model"] = "format: alea strategy",
    ["kind must be"] = "init: a",
    ["bad.yaml: state a: the probabilities sum to 0.5"] = "kind: chain\ninit: a\nstates: {a: {a: 0.5}}",
    ["bad.yaml:2:1"] = "kind: [",
    ["the file is empty"] = "",
    ["one document"] = "kind: mdp\n---\nkind: mdp",
    ["nested at most"] = ("["):rep(100) .. ("]"):rep(100),
    ["no finished node"] = "a: &a [*a]",
    ["only tags"] = "kind: !!python/object mdp",
    ["next must be a function"] = "kind: chain\ninit: a\nnext: os.exit()",
  } do
    t.fails(cause, load_model, t.file("bad.yaml", source))
  end
end)

t.test("DRN as Storm writes it", function()
  local source = "// Exported by storm\n@type: MDP\n@value_type: double\n@parameters\n\n"
    .. "@reward_models\ntime \n@nr_states\n2\n"
    .. "@nr_choices\n3\n@model\nstate 0 [1] init\n//[x=0]\n\taction 0 [0]\n\t\t0 : 0.75\n\t\t1 : 0.25\n\taction 1 [5]\n"
    .. '\t\t1 : 1\nstate 1 [0] "the end" done\n\taction 0 [0]\n\t\t1 : 1\n'
  local r = solve_ssp(load_model(t.file("storm.drn", source)), "the end", { reward = "time", exact = true })
  t.equal(r.exact, rational(4))
  t.equal(r.strategy:action(0), 0)
  for cause, change in pairs{
    ["CTMC"] = { "MDP", "CTMC" }, ["storm.drn:17: '0,25' is not a number; use a decimal point"] = { "0.25", "0,25" },
    ["sum to 0.75"] = { "0.25", "0" }, ["@nr_states is 3"] = { "\n2\n", "\n3\n" }, ["label init"] = { " init", "" },
    ["from 0 to 1"] = { "1 : 0.25", "2 : 0.25" },
  } do
    t.fails(cause, load_model, t.file("storm.drn", (source:gsub(change[1], change[2], 1))))
  end
end)

t.test("explicit files as PRISM writes them", function()
  t.file("walk.lab", '0="init" 1="deadlock" 2="far"\n0: 0\n2: 2\n')
  t.file("walk.sta", "(x,up)\n0:(0,false)\n1:(1,true)\n2:(2,true)\n")
  t.file("walk.srew", '# Reward structure "r"\n# State rewards\n3 1\n0 2\n')
  t.file("walk.trew", '# Reward structure: "r"\n# Transition rewards\n3 4 1\n1 0 2 8\n')
  local transitions = "# Transitions (MDP)\n3 4 5\n0 0 1 1\n1 0 2 0.5\n1 0 0 .5\n1 1 1 1\n2 0 2 1\n"
  local m = load_model(t.file("walk.tra", transitions))
  t.equal(check(m, 'R{"r"}min=? [ F "far" & up ]', { exact = true }).exact, rational(12))
  t.fails("promises 5 transitions", load_model, t.file("walk.tra", transitions:sub(1, -9)))
end)

t.test("writing explicit files leaves no reward of the model that was there", function()
  again(library.queue(), "tra")
  t.equal(table.concat(again(library.gambler(), "tra").rewards), "rounds")
  save_model(library.queue(), t.file("k.tra", ""))
  t.fails("belongs to", save_model, library.gambler(), t.file("k", "") .. "1.tra")
  t.fails("this is a CTMC", load_model, t.file("rates.tra", "# Transitions (CTMC)\n1 1\n0 0 1\n"))
  t.equal(#again(library.stay_or_leave(), "tra").rewards, 0)
end)

local function same_strategy(m, s, other_side)
  local path = t.file("strategy.yaml", "")
  save(s, path)
  local written, loaded = t.read(path), load_strategy(path, m)
  save(loaded, path)
  t.equal(t.read(path), written)
  t.equal(loaded.memory, s.memory)
  t.equal(tostring(loaded), tostring(s))
  for seed = 1, 3 do
    local options = { seed = seed, steps = 60, counter = other_side }
    t.equal(tostring(simulate(m, loaded, options).states[61]), tostring(simulate(m, s, options).states[61]))
  end
  return written
end

t.test("every kind of strategy loads again", function()
  local m, seesaw, grid = library.gambler(), library.two_averages(), library.gridworld("S..\n.XG")
  local parity = mdp{ init = "a", states = { a = { stay = "a", go = "b" }, b = { back = "a" } },
    priority = { a = 1, b = 2 },
    rewards = { pay = { a = 1, b = -9 } } }
  local loop = mdp{ init = "a", states = { a = { stay = "a", go = "b" }, b = {} } }
  local g = library.random{ kind = "game", states = 12, seed = 3 }
  same_strategy(grid, solve_reach(grid, "goal").strategy)
  local odd = odd_mdp()
  same_strategy(odd, solve_reach(odd, "my goal").strategy)
  t.contains(same_strategy(m, solve_reach(m, "rich", { horizon = 4 }).strategy), "early")
  t.contains(same_strategy(parity, solve_parity_avg(parity, "pay").strategy), "mixture")
  t.contains(same_strategy(parity, solve_parity_avg(parity, "pay", { pure = true }).strategy), "heading")
  t.contains(same_strategy(loop, solve_ssp(loop, "b", { opt = "max" }).strategy), "lingering")
  t.contains(same_strategy(seesaw, solve_ltl(seesaw, "GF stay & GF move").strategy), "table")
  t.contains(same_strategy(seesaw, solve_avg(seesaw, "limsup(x) > 0 & limsup(y) > 0").strategy), "rotas")
  same_strategy(seesaw, solve_ltl(seesaw, "F q", { fair = true }).strategy)
  t.contains(same_strategy(g, solve_ltl(g, "F goal").counter), "opponent")
  local farm = game{ init = "toll", opponent = { "toll" }, priority = { farm = 1, church = 2 },
    states = { toll = { pay = "farm", stall = "toll" }, farm = { work = "farm", pray = "church" },
      church = { back = "farm" } },
    rewards = { r = { toll = 1, farm = { work = 1 }, church = -5 } } }
  t.contains(same_strategy(farm, solve_parity_avg(farm, "r").strategy), "zones")
  local h = hidden()
  t.contains(same_strategy(h, solve_reach(h, "goal").strategy), "observation")
  same_strategy(h, strategy(h, { dark = "b" }))
end)

t.test("a strategy that does not fit the model is refused", function()
  local m = library.stay_or_leave()
  for cause, source in pairs{
    ["no state"] = "states: [{state: u, action: a}]",
    ["no action 'z'"] = "states: [{state: s, action: z}]",
    ["no action for state s"] = "states: []",
    ["sum to 1/2"] = "states: [{state: s, action: a, mixture: [{action: a, probability: 1/2}]}]",
    ["below `memories`"] = "memories: 2\ntable: [{state: s, moves: [{action: a, memory: 2}]}]",
    ["no rota"] = "memories: 1\ntable: [{state: s, rota: 1, moves: [{action: a}]}]",
    ["either states or a table"] = "version: 1",
  } do
    t.fails(cause, load_strategy, t.file("bad.yaml", source), m)
  end
  t.fails("look alike", load_strategy, t.file("bad.yaml", "states: [{state: l, action: a}, {state: r, action: b}]"),
    hidden())
end)

t.test("results are written as CSV and JSON, and names stay text", function()
  local m = mdp{ init = "=1+1", states = { ["=1+1"] = { ['a,"b"'] = { goal = "1/3", out = "2/3" }, c = "out" },
    goal = {}, out = {} } }
  local r, path = solve_reach(m, "goal", { exact = true }), t.file("r.csv", "")
  save(r, path)
  t.contains(t.read(path), "state,value,lower,upper,exact,action\n'=1+1,0.3333333333333333,0.3333333333333333,"
    .. '0.33333333333333337,1/3,"a,""b"""\n')
  path = t.file("r.json", "")
  save(r, path)
  t.contains(t.read(path), '[\n{"state": "=1+1", "value": 0.33333333333333331,')
  t.fails("cannot be written as '.xls'", save, r, "r.xls")
end)
