-- What only large models meet: slices, bypassed states, lumping, and exploration that stops early.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")
local walkers = dofile("tests/support/generators/symmetric_walkers.lua")

t.test("a slow symmetric model is lumped, and its strategy and bounds carry over", function()
  local m = load_model(t.file("walkers.prism", walkers(3, 30)))
  local r = t.verified(solve_reach(m, "all"))
  t.encloses(r, rational(2, 30) ^ 3)
  t.encloses(r:at{ x1 = 5, x2 = 30, x3 = 11 }, rational(55, 900))
  assert(r.stats.classes < r.stats.unknowns / 5)
  t.contains(r:explain(), "merging bisimilar unknowns")
  local time = t.verified(solve_ssp(m, "deadlock"))
  t.encloses(time, 3 * 2 * 28)
  t.encloses(solve_ssp(induce(m, time.strategy), "deadlock"), 3 * 2 * 28)
end)

-- A walk whose every step passes a relay state, in stretches that it cannot return to.
cases(t, "slices and bypassed states", 6, function(random)
  local length, stretches = random:pick{ 3, 40, 700 }, random:int(1, 3)
  if length < 100 then stretches = 5000 // length end
  local up = rational(random:int(6, 9), 10)
  local m = mdp{ init = { k = 1, x = 0, relay = false }, next = function(s)
    if s.k > stretches then return {} end
    if s.x == length then return { on = { k = s.k + 1, x = 0, relay = false } } end
    if s.relay then return { pass = { k = s.k, x = s.x, relay = false } } end
    local above, below = { k = s.k, x = s.x + 1, relay = true }, { k = s.k, x = math.max(0, s.x - 1), relay = true }
    return { good = { { up, above }, { 1 - up, below } }, fair = { { 0.5, above }, { 0.5, below } } }
  end, rewards = { steps = function(s) return (s.relay or s.k > stretches) and 0 or 1 end } }
  local want, stay = 0, 0
  for _ = 1, length do
    stay = (1 + (1 - up) * stay) / up
    want = want + stay
  end
  local function done(s) return s.k > stretches end
  local r = t.verified(solve_ssp(m, done, { reward = "steps" }))
  t.encloses(r, want * stretches)
  t.equal(r.strategy:action{ k = 1, x = 1, relay = false }, "good")
  t.equal(t.verified(solve_ssp(m, done, { reward = "steps", exact = true })).exact, want * stretches)
  t.verified(solve_discounted(m, "steps", { discount = 0.99 }))
end)

t.test("check stops at settled states, in a large model only", function()
  local path = t.file("plane.prism", [[mdp const int N; module m x : [0..N]; y : [0..N];
    [] x<N & y<N -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1); endmodule label "far" = x+y=3; rewards true : 1; endrewards]])
  local function run(size, ...)
    return (t.run{ "check", path, "--json", "--exact", "--const", "N=" .. size, ... })
  end
  t.contains(run(300, "-p", 'Rmax=? [ F "far" ]'), '"exact": "3", "states": 10, "transitions": 16, "unexpanded": 4}')
  t.contains(run(300, "-p", "Pmax=? [ x<2 U y=2 ]"), '"exact": "1/2", "states": 8,')
  t.contains(run(300, "-p", "Pmax=? [ G<=2 x<2 & y<2 ]"), '"exact": "1/2", "states": 8,')
  local both = run(300, "-p", 'Pmax=? [ F x+y>=2 ]', "-p", "Pmax=? [ F x+y>=4 ]")
  t.contains(both, '"states": 15,')
  t.contains(run(100, "-p", 'Rmax=? [ F "far" ]'), '"exact": "3", "states": 10200, "transitions": 20200}')
  for _, whole in ipairs{ { 'Pmax>0 [ F "far" ]', "--whole" }, { 'Pmax>0 [ F>=5 "far" ]' },
    { 'Pmax>0 [ F "deadlock" ]' }, { 'Pmax>0 [ F G "far" ]' }, { 'filter(exists, Pmax>0 [ F "far" ])' },
    { 'Pmax>0 [ F Pmax>0 [ X "far" ] ]' } } do
    t.contains(run(300, "-p", table.unpack(whole)), '"states": 90600,')
  end
end)

t.test("a formula that runs out of variables half way through its translation is refused", function()
  local names, labels = {}, {}
  for i = 1, 8300 do names[i], labels["a" .. i] = "a" .. i, { "s" } end
  local m = mdp{ init = "s", states = { s = {} }, labels = labels }
  t.fails("at most 16384 atoms and subformulas", solve_ltl, m, table.concat(names, " & "))
end)
