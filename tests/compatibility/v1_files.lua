-- Files that release 0.1.0 wrote. Every later release must open them, so they never change.
local t = ...
local snapshot = dofile("tests/support/model_snapshot.lua")

local FOLDER, EXACT = "tests/fixtures/v1/", { exact = true }
local scratch = t.file("anchor", ""):match("^(.*)/")

local function model(name) return load_model(FOLDER .. name) end
local function is(got, want) t.equal(tostring(got), want) end

local MODELS = {
  mdp = mdp{ init = "start", labels = { goal = { "the goal" } }, priority = { ["the goal"] = 2, no = 1 },
    states = { ["the goal"] = {}, no = {},
      start = { safe = { ["the goal"] = 0.5, start = 0.5 }, ["take risk"] = { ["the goal"] = 0.9, no = 0.1 } } },
    rewards = { fuel = { start = { safe = 1, ["take risk"] = 3 } }, time = { start = "1/3" } } },
  chain = chain{ init = { x = 0 }, labels = { done = function(s) return s.x == 2 end }, rewards = { steps = 1 },
    next = function(s) return s.x < 2 and { { "1/3", { x = s.x + 1 } }, { "2/3", s } } or {} end },
  pomdp = pomdp{ init = "s", observations = { s = "start", l = "dark", r = "dark", won = 1, lost = 1 },
    states = { s = { go = { l = 0.3, r = 0.7 } }, l = { a = "won", b = "lost" }, r = { a = "lost", b = "won" },
      won = {}, lost = {} }, labels = { goal = { "won" } } },
  game = game{ init = "toll", opponent = { "toll" }, priority = { farm = 1, church = 2 },
    states = { toll = { pay = "farm", stall = "toll" }, farm = { work = "farm", pray = "church" },
      church = { back = "farm" } },
    labels = { holy = { "church" } }, rewards = { r = { toll = 1, farm = { work = 1 }, church = -5 } } },
}

t.test("models in YAML, DRN and explicit files", function()
  for _, kind in ipairs{ "mdp", "chain", "pomdp" } do
    for _, extension in ipairs{ ".yaml", ".drn", ".tra" } do
      t.equal(snapshot(model(kind .. extension)), snapshot(MODELS[kind]), kind .. extension)
    end
  end
  t.equal(snapshot(model("game.yaml")), snapshot(MODELS.game))
  is(acceptance(model("pautomaton.yaml"), "aa", EXACT).exact, "15/16")
end)

t.test("the further keys of YAML", function()
  local g, h = model("players.yaml"), model("discount.yaml")
  is(table.concat(g.players, " "), "ann bob")
  is(g:reward("r", { x = 0 }, "a#2"), "21/10")
  is(check(g, 'filter(count, "init")').value, "2")
  is(h.discount, "19/20")
  is(belief(h):predict("run").rattle, "2/5")
end)

t.test("PRISM source and PGSolver", function()
  is(check(model("mdp.prism"), 'R{"fuel"}min=? [ F "goal" ]', EXACT).exact, "2")
  is(check(model("chain.prism"), "R=? [ F x=2 ]", EXACT).exact, "6")
  is(check(model("pomdp.prism"), 'Pmax=? [ F<=2 "goal" ]', EXACT).exact, "7/10")
  is(check(model("game.prism"), '<<opponent>> Pmax=? [ F "holy" ]', EXACT).exact, "0")
  is(check(model("game.prism"), '<<first, opponent>> Pmax=? [ F "holy" ]', EXACT).exact, "1")
  local g = model("game.pg")
  is(("%d %d %d %s"):format(g.init, g:priority(0), g.opponent[1], table.concat(g:actions(2), ",")), "2 2 2 1,2")
end)

t.test("automata in HOA", function()
  local parity, buchi = load_automaton(FOLDER .. "parity.hoa"), load_automaton(FOLDER .. "buchi.hoa")
  t.equal(parity:accepts({ {} }, { "b", { "a", "b" } }), true)
  t.equal(parity:accepts({}, { "a", "b" }), false)
  t.equal(buchi:accepts({ {} }, { "a" }), true)
  t.equal(buchi:accepts({}, { "a", {} }), false)
end)

local function strategy_for(name, model_name)
  local m = model(model_name .. ".yaml")
  return load_strategy(("%sstrategy_%s.yaml"):format(FOLDER, name), m), m
end

t.test("strategies of each kind", function()
  is(strategy_for("positional", "mdp"):action("start"), "safe")
  is(strategy_for("opponent", "game"):action("toll"), "stall")
  local timed, m = strategy_for("timed", "mdp")
  is(solve_reach(induce(m, timed), "goal", EXACT).exact, "39/40")
  local mixed, loop = strategy_for("randomised", "parity")
  is(solve_mean_payoff(induce(loop, mixed), "pay", EXACT).exact, "7/17")
  local counting = strategy_for("counting", "parity")
  is(("%d %s %s"):format(counting.memory, counting:action("a", 0), counting:action("a", 1)), "11 go stay")
  local lingering = strategy_for("lingering", "parity")
  t.equal(lingering.memory, math.huge)
  local listed, seesaw = strategy_for("table", "seesaw")
  is(table.concat(simulate(seesaw, listed, { steps = 4, seed = 1 }).states), "ppqqp")
  is(strategy_for("fair", "seesaw"):action("p", 0), "move")
  local rotating, same = strategy_for("rotating", "seesaw")
  t.equal(rotating.memory, math.huge)
  t.contains(table.concat(simulate(same, rotating, { steps = 200, seed = 1 }).states), "pppq")
  local control = strategy_for("observing", "pomdp"):controller()
  is(control("start") .. " " .. control("dark"), "go b")
  local certified, g = strategy_for("certified", "game")
  t.equal(certified.memory, math.huge)
  t.contains(table.concat(simulate(g, certified, { steps = 200, seed = 1, counter = { toll = "pay" } }).states, " "),
    "farm farm church")
end)

t.test("a certificate", function()
  local certificate = t.verified(load_certificate(FOLDER .. "certificate.json", model("game.yaml")))
  is(table.concat(certificate.region, " "), "church farm toll")
end)

t.test("results are written as they were, for the programs that read them", function()
  for _, name in ipairs{ "result.csv", "result.json", "result.jsonl" } do
    save(solve_reach(MODELS.mdp, "goal", EXACT), scratch .. "/" .. name)
    t.equal(t.read(scratch .. "/" .. name), t.read(FOLDER .. name))
  end
end)

t.test("an experiment's manifest and results", function()
  t.contains(t.run{ "run", FOLDER .. "experiment.yaml", "--check", "--output", FOLDER .. "experiment" },
    "All 2 points reproduce.")
end)

-- A record's name depends on the release, so the old content goes under today's names.
t.test("the record of a point", function()
  local words = { "run", FOLDER .. "experiment.yaml", "--output", scratch .. "/run" }
  t.run(words)
  local listing <close> = assert(io.popen("ls " .. t.quote(scratch .. "/run/points")))
  for name in listing:lines() do
    t.file("run/points/" .. name, t.read(FOLDER .. "experiment/points/819c2eba2c1ffd228594bcdc2d593303.json"))
  end
  t.contains(t.run(words), "2 of them finished before")
  t.equal(t.read(scratch .. "/run/results.csv"), t.read(FOLDER .. "experiment/results.csv"))
  t.contains(t.read(scratch .. "/run/timings.csv"), "0.007965,1")
end)

t.test("the tutor's progress", function()
  assert(os.execute("mkdir " .. t.quote(scratch .. "/alea")))
  t.file("alea/tutor.yaml", t.read(FOLDER .. "tutor.yaml"))
  assert(t.run({ "tutor", "--list" }, "", { XDG_STATE_HOME = scratch }):find("chains +1 of 3"))
end)
