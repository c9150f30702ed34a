-- Games: their files, playing them, certificates, and what they refuse.
local t = ...

local FARM = [[game{
  init = "toll", opponent = { "toll" },
  states = {
    toll = { pay = "farm", gamble = { farm = 0.5, ruin = 0.5 }, stall = "toll" },
    farm = { work = "farm", pray = "church" }, church = { back = "farm" }, ruin = {},
  },
  priority = { toll = 0, farm = 1, church = 2, ruin = 1 },
  rewards = { r = { toll = 1, farm = { work = 1 }, church = -5 } },
}]]
local farm = load("return " .. FARM)()

t.test("the value is not that of reaching the almost-sure region", function()
  local r = t.verified(solve_parity_avg(farm, "r"))
  t.encloses(r, "1/2")
  t.equal(solve_reach(farm, r.almost_sure).value, 0)
  t.equal(r.counter:action("toll"), "gamble")
end)

t.test("the controller of unbounded memory earns and prays", function()
  local r = solve_parity_avg(farm, "r")
  local run = simulate(farm, r.strategy, { from = "farm", steps = 30000, seed = 1, counter = r.counter })
  local last_prayer = 0
  for step, state in ipairs(run.states) do last_prayer = state == "church" and step or last_prayer end
  t.equal(run.rewards.r > 0.98 * run.steps and last_prayer > 0.8 * run.steps, true)
  t.fails("unbounded memory", induce, farm, r.strategy)
end)

t.test("a certificate is saved, and a changed one is refuted", function()
  local path = t.file("certificate.json", "")
  solve_parity_avg(farm, "r").certificate:save(path)
  local saved = t.read(path)
  t.contains(t.verified(load_certificate(path, farm)), "wins almost surely in 2 of 4 states")
  for old, outcome in pairs {
    ['"pray"'] = { '"work"', "without meeting the top priority" },
    ['"work"'] = { '"pray"', "the bias does not show" },
    ['"threshold": "0"'] = { '"threshold": "1"', "the bias does not show" },
    ['"top": 2'] = { '"top": 3', "even highest priority" },
  } do
    t.contains(select(2, load_certificate(t.file("changed.json", (saved:gsub(old, outcome[1]))), farm):verify()),
      outcome[2])
  end
  t.fails("version 2", load_certificate, t.file("later.json", (saved:gsub('"version": 1', '"version": 2'))), farm)
  t.fails("another game", load_certificate, t.file("other.json", (saved:gsub("church", "chapel"))), farm)
  t.fails("not JSON", load_certificate, t.file("cut.json", saved:sub(1, 200)), farm)
end)

t.test("two strategies induce a chain, and a rule can stand for either", function()
  local r = solve_ltl(farm, "GF pray & F gamble | G stall")
  t.encloses(solve_ltl(induce(farm, r.strategy, r.counter), "GF pray & F gamble | G stall"), r.value)
  local played = induce(farm, strategy(farm, { toll = "gamble" }, { player = "opponent" }), { farm = "work" })
  t.equal(played.kind, "chain")
  t.encloses(solve_mean_payoff(played, "r"), "1/2")
end)

t.test("verify refuses a changed region or certificate", function()
  local r = solve_parity_avg(farm, "r")
  r.certificate = solve_parity_avg(farm, "r", { threshold = 5 }).certificate
  t.contains(select(2, r:verify()), "certificate")
  r.certificate, r.almost_sure = nil, { "ruin" }
  t.contains(select(2, r:verify()), "almost_sure")
end)

t.test("calls for one player refuse a game", function()
  t.fails("not a game", solve_events, farm, { "F farm" })
  t.fails("not a game", solve_steady, farm, {})
  t.fails("for one player", solve_ltl, farm, "GF farm", { fair = true })
  t.fails("may not be negative", solve_ssp, farm, "ruin", { reward = "r" })
  t.fails("not well defined", solve_total, farm, "r")
end)

t.test("a controller must be told an action that its formula names", function()
  local controller = solve_ltl(farm, "(stall -> X G !church) & (!stall -> GF church)").strategy:controller()
  t.fails("give that action too", controller, "toll")
  controller("toll", "pay")
  t.equal(controller("farm"), "pray")
end)

t.test("play takes moves by name and number, and explains others", function()
  local script = t.file("play.lua", "g = " .. FARM .. [[
    local run = play(g, solve_parity_avg(g, "r").strategy, { steps = 4, seed = 1 })
    print(table.concat(run.actions, " "))]])
  local output = t.run({ script }, "fly\n3\npay\n")
  t.contains(output, "type one of the names above")
  t.contains(output, "the strategy plays pray")
  t.contains(output, "stall pay pray back")
end)

t.test("on an MDP, play leaves chance to the user", function()
  local script = t.file("chance.lua", [[
    m = mdp{ init = "s", states = { s = { go = { s = 0.999, g = 0.001 }, stay = "s" }, g = {} } }
    print(table.concat(play(m, solve_reach(m, "g").strategy).states, " "))]])
  t.contains(t.run({ script }, "s\ng\n"), "s s g")
end)

t.test("a game that needs no best response still counts them", function()
  local m = load_model(t.file("loop.pg", "parity 1;\n0 3 1 0,1;\n1 4 0 0;\n"))
  t.equal(solve_parity(m).stats.responses, 0)
end)

t.test("PGSolver files keep numbers, names and the start", function()
  local source = 'parity 9;\nstart 9;\n2 3 1 2,9 "low";\n9 4 0 2 "low";\n'
  local m, path = load_model(t.file("a.pg", source)), t.file("b.pg", "")
  t.equal(m.init, 9)
  t.equal(solve_parity(m).counter:action(2), 2)
  save_model(m, path)
  t.equal(t.read(path), source)
  t.fails("has several outcomes", save_model, farm, path)
  t.equal(t.read(path), source)
end)

t.test("faults in PGSolver files are placed", function()
  for source, message in pairs {
    ["0 1 2 0;"] = "1:1: no player owns vertex 0",
    ["0 1 0 0;\n0 1 1 0;"] = "2:1: two players own vertex 0",
    ["0 1 0 7;"] = "vertex 7, which is not defined",
    ["0 1 0 ;"] = "1:7: expected a successor, not ';'",
    ["parity 0;"] = "no vertex",
  } do
    t.fails(message, load_model, t.file("bad.pg", source))
  end
end)

t.test("a state of a YAML game has one owner", function()
  local function owned(players)
    return t.file("game.yaml", "kind: game\ninit: a\nstates: {a: {go: b}, b: {}}\nplayers: " .. players)
  end
  local m = load_model(owned "[{name: q, states: [b]}, {name: p, states: [a]}, {name: idle}]")
  t.equal(table.concat(m.players, " "), "q p idle")
  t.fails("two players own state a", load_model, owned "[{name: p, states: [a, b]}, {name: q, states: [a]}]")
  t.fails("no player owns state b", load_model, owned "[{name: p, states: [a]}]")
  t.fails("a name of its own", load_model, owned "[{name: p, states: [a]}, {name: p, states: [b]}]")
  t.fails("must be a list", load_model, owned "{p: [a, b]}")
  t.fails("players", load_model, owned "[p, q]")
  t.fails("in the place of opponent", load_model, owned "[{name: p, states: [a, b]}]\nopponent: [a]")
end)

t.test("a state of an smg has one owner", function()
  local function smg(players)
    return t.file("game.prism", "smg " .. players .. [[
      module m x : [0..2]; [a] x=0 -> (x'=1); [b] x=0 -> (x'=2); [c] x=1 -> (x'=2); endmodule]])
  end
  t.fails("two players own the state (x=0)", load_model, smg "player p [a], [c] endplayer player q [b] endplayer")
  t.fails("no player owns the state (x=1)", load_model, smg "player p [a], [b] endplayer")
  t.fails("'a' belongs to both", load_model, smg "player p [a] endplayer player q [a] endplayer")
  t.fails("two players own", load_model, smg "player p [a] endplayer player q m endplayer")
  local m = load_model(smg "player p [c] endplayer player q [a], [b] endplayer")
  t.equal(t.verified(check(m, "<<q>> Pmax=? [ F x=1 ]")).strategy:action { x = 0 }, "a")
  t.equal(t.verified(check(m, "<<1>> Pmax=? [ F x=1 ]")).counter:action { x = 0 }, "b")
  t.fails("there is no player r", check, m, "<<r>> Pmax=? [ F x=1 ]")
  t.equal(t.verified(check(m, "Pmax=? [ F x=1 ]")).value, 1.0)
end)
