-- Coalitions, fairness, paths and ranges of constants, and what the property language names as lacking.
local t = ...

local EXACT = { exact = true }
local GAME = t.file("game.prism", [[
smg player p [a], [b] endplayer player q [c], [d] endplayer
module m x : [0..3];
  [a] x=0 -> (x'=1); [b] x=0 -> 0.5 : (x'=2) + 0.5 : (x'=3);
  [c] x=1 -> 0.2 : (x'=2) + 0.8 : (x'=3); [d] x=1 -> 0.9 : (x'=2) + 0.1 : (x'=3);
endmodule]])
local WAIT = t.file("wait.prism", [[
mdp const int N; const double p;
module m x : [0..N]; [wait] true -> true; [go] x<N -> p : (x'=x+1) + 1-p : true; endmodule
rewards true : 1; endrewards]])

local function answers(m, wanted, options)
  for property, want in pairs(wanted) do
    t.equal(tostring(t.verified(check(m, property, options or EXACT)).exact), want, property)
  end
end

local function waiting()
  return load_model(WAIT, { const = { N = 2, p = 0.5 } })
end

t.test("without a coalition all players act together, and [[ ]] lists those who are against", function()
  answers(load_model(GAME), {
    ["Pmax=? [ F x=2 ]"] = "9/10", ["Pmin=? [ F x=2 ]"] = "1/5", ["P>=0.3 [ F x=2 ]"] = "false",
    ["P<=0.9 [ F x=2 ]"] = "true", ["<<p>> Pmax=? [ F x=2 ]"] = "1/2", ["[[q]] Pmax=? [ F x=2 ]"] = "1/2",
    ["[[q]] P>=0.5 [ F x=2 ]"] = "true", ["[[p]] P>0.5 [ F x=2 ]"] = "false", ["[[*]] P>=0.3 [ F x=2 ]"] = "false",
    ["[[p]] P<=0.5 [ F x=2 ] <=> !<<p>> P>0.5 [ F x=2 ]"] = "true", ["Pmax=? [ G F x=2 ]"] = "9/10",
  })
end)

t.test("on an MDP a coalition says whether some strategy will do", function()
  answers(waiting(), {
    ["P>=1 [ F x=2 ]"] = "false", ["<<*>> P>=1 [ F x=2 ]"] = "true", ["<<>> P>=1 [ F x=2 ]"] = "false",
    ["[[*]] P>=1 [ F x=2 ]"] = "false", ["[[]] P<=0 [ F x=2 ]"] = "true", ["<<*>> Rmin=? [ F x=2 ]"] = "4",
    ["<<*>> R<=4 [ F x=2 ]"] = "true",
  })
  t.fails("there is no player robot", check, waiting(), "<<robot>> Pmax=? [ F x=2 ]")
end)

t.test("fair strategies cannot wait for ever", function()
  answers(waiting(), { ["Pmin=? [ F x=2 ]"] = "1", ["Pmin=? [ F<=9 x=2 ]"] = "0", ["Pmax=? [ G x<2 ]"] = "0",
    ["P>=1 [ F G x=2 ]"] = "true", ["Rmin=? [ C<=3 ]"] = "3" }, { exact = true, fair = true })
  t.fails("fairness is supported for", check, waiting(), "Rmax=? [ F x=2 ]", { fair = true })
  t.contains(t.run { "check", WAIT, "--const", "N=2,p=0.5", "--fair", "-p", "Pmin=? [ F x=2 ]" }, "\n  1 in [1, 1]")
end)

t.test("E has a witness and A a counterexample", function()
  local r = t.verified(check(waiting(), "E [ F x=2 ]"))
  t.contains(r, "true\nwitness: (x=0) -> (x=1) -> (x=2)")
  t.equal(r.path[3].x .. " " .. tostring(r.path.loop), "2 nil")
  t.contains(check(waiting(), "A [ G (x=1 => F x=2) ]"), "counterexample: (x=0), then for ever: (x=1)")
  t.equal(check(waiting(), "A [ G x<3 ]").path, nil)
  local output = t.run { "check", WAIT, "--const", "N=1,p=0.5", "--json", "-p", "A [ F x=1 ]" }
  t.contains(output, '"path": ["(x=0)"], "loop": 1')
end)

t.test("F0 needs memory, and says when it has no strategy", function()
  local m = mdp { init = "s", states = { s = { earn = { s = 0.9, lost = 0.1 }, stop = "won" }, won = {}, lost = {} },
    rewards = { r = { s = 1 } } }
  local r = t.verified(check(m, 'Rmax=? [ F0 "won" ]', EXACT))
  t.equal(r.exact, 10 * rational(0.9) ^ 9)
  t.equal(check(induce(m, r.strategy), 'R=? [ F0 "won" ]', EXACT).exact, r.exact)
  r.strategy = strategy(m, { s = "stop" })
  t.contains(select(2, r:verify()), "in state s the strategy yields 1,")
  m = mdp { init = "s", states = { s = { earn = "s", stop = "won" }, won = {} }, rewards = { r = 1, debt = -1 } }
  r = t.verified(check(m, 'R{"r"}max=? [ F0 "won" ]'))
  t.equal(r.value .. tostring(r.strategy), "infnil")
  t.fails("negative rewards are not supported", check, m, 'R{"debt"}max=? [ F0 "won" ]')
end)

t.test("a chain takes any formula as a condition, under any initial distribution", function()
  local m = chain { init = { a = 0.5, b = 0.5 }, rewards = { r = { a = 1, b = 5 } },
    states = { a = { g = 0.5, t = 0.5 }, b = { g = 0.25, t = 0.75 }, g = {}, t = {} } }
  answers(m, { ['P=? [ F "a" || F G "g" ]'] = "2/3", ['R=? [ F "g" || F "g" ]'] = "7/3",
    ['P>0.6 [ F "a" || X "g" ]'] = "true", ['T=? [ F "g" || F "g" ]'] = "1" })
end)

t.test("--const runs through ranges", function()
  local output, errors, status = t.run { "check", WAIT, "--const", "N=1:2:4,p=0.1:0.1:0.3", "--exact", "--json", "-p",
    "Rmin=? [ F x=N ]" }
  t.equal(errors .. status, "0")
  t.equal(output:gsub('[^\n]*"N": (%d)[^\n]*"exact": "(.-)"[^\n]*', "%1:%2"), "1:10\n1:5\n1:10/3\n3:30\n3:15\n3:10\n")
  output, errors, status = t.run { "check", WAIT, "--const", "N=1,p=0.5:2", "-p", "Rmin=? [ F x=N ]" }
  t.contains(output, "p=0.5\n")
  t.contains(errors .. status, "alea: p=1.5: ")
  t.equal(status, 1)
  for _, range in ipairs { "3:1", "1:0:3", "1:2:3:4", "1:", "1:1e9" } do
    t.equal(select(3, t.run { "check", WAIT, "--const", "p=1,N=" .. range }), 2, range)
  end
end)

t.test("an operator that Alea lacks is named", function()
  for property, message in pairs {
    ["quantile(max t, Pmax>0.5 [ F<=t x=2 ])"] = "quantiles are not supported",
    ["multilex(Pmax=? [ F x=2 ], Rmin=? [ C ])"] = "multi-objective", ["mlessmulti(R>=1 [ S ])"] = "multi-objective",
    ["<<1>> (R>=1 [ S ] & R>=2 [ S ])"] = "multi-objective",
      ["<<1:2>>max=? (P [ F x=1 ] + P [ F x=2 ])"] = "equilibria",
    ['Pmax=? [ F rew{"r"}<=3 x=2 ]'] = "bounds on rewards", ['Rmax=? [ C{"r"}<=3 ]'] = "bounds on rewards",
    ['Pmax=? [ HOA: { "a.hoa", "p" -> x=1 } ]'] = "an automaton inside a property is not supported",
    ['R[var]{"r"}=? [ F x=2 ]'] = "R[var] is not supported", ['R(path){"r"}>=1 [ S ]'] = "R(path) is not supported",
    ['Rmaxmin{"r"}=? [ C ]'] = "intervals", ["Rmax=? [ F x=2 || F x=1 ]"] = "conditional rewards are not supported",
    ["Pmax=? [ G x<2 || F x=1 ]"] = "only the form F a || F b",
      ["Pmax=? [ F x=2 || x=1 ]"] = "the operator for 'or' is |",
    ["1 - Pmax=? [ F x=2 || F x=1 ]"] = "as a whole property", ["R{disc=0.5}max=? [ F x=2 ]"] = "with C and C<=k",
    ["Rmax=? [ Cdiscount=2 ]"] = "a discount lies between 0 and 1",
  } do
    t.fails(message, check, waiting(), property)
  end
  for _, kind in ipairs { "stpg", "tptg", "csg" } do
    t.fails(kind .. " models are not supported", load_model, t.file("other.prism", kind .. " module m endmodule"))
  end
  answers(waiting(), { ["Pmax=? [ F steps<=2 (x=2) ]"] = "1/4", ["R{1,disc=0.5}max=? [ C ]"] = "2",
    ["Rmax=? [ MP ]"] = "1" })
end)

t.test("a question has one explanation, whichever way it is asked", function()
  local m = waiting()
  local function is_last(s) return s.x == 2 end
  for property, result in pairs {
    ["Pmax=? [ F<=3 x=2 ]"] = solve_reach(m, is_last, { horizon = 3 }), ["Rmin=? [ F x=2 ]"] = solve_ssp(m, is_last),
    ["Rmax=? [ Cdiscount=0.9 ]"] = solve_discounted(m, "1", { discount = 0.9 }), ["Pmin=? [ G x<2 ]"] = solve_safety(m,
      "x<2", { opt = "min" }),
  } do
    for _, s in ipairs(m:states()) do
      t.equal(tostring(check(m, property):why(s)), tostring(result:why(s)), property)
    end
  end
  t.equal(tostring(convergence(check(m, "Pmax=? [ F x=2 ]"))):match("\n.*"),
    tostring(convergence(solve_reach(m, "x=2"))):match("\n.*"))
end)

t.test("where a POMDP's bounds stay apart, the command line gives the controller's value too", function()
  local states = { won = {}, lost = {}, start = { go = {} } }
  math.randomseed(3)
  for s = 1, 12 do
    states[s], states.start.go[s] = {}, "1/12"
    for action = 1, 3 do
      states[s][action] = { { 0.45, math.random(12) }, { 0.45, math.random(12) },
        { 0.1, (s + action) % 3 == 0 and "won" or "lost" } }
    end
  end
  local path = t.file("hidden.yaml", "")
  save_model(pomdp { init = "start", states = states, observations = function(s) return tonumber(s) and s % 2
    or s end },
    path)
  for opt, side in pairs { max = "lower", min = "upper" } do
    local output = t.run { "check", path, "--json", "--timeout", "1e-6", "-p", ('P%s=? [ F "won" ]'):format(opt) }
    assert(output:match('"lower": ([^,]*)') ~= output:match('"upper": ([^,]*)'))
    t.equal(output:match('"value": ([^,]*)'), output:match('"' .. side .. '": ([^,]*)'))
  end
end)
