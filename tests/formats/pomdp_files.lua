-- Reading POMDPs, in Cassandra's format and in PRISM's.
local t = ...

local function is(got, want)
  t.equal(tostring(got), want)
end

-- A list of { probability, state } as a sorted text; a record { state, observation } is written state/observation.
local function listed(outcomes)
  local parts = {}
  for i, outcome in ipairs(outcomes) do
    local s = outcome[2]
    parts[i] = ("%s %s"):format(type(s) == "table" and s.state .. "/" .. s.observation or s, outcome[1])
  end
  table.sort(parts)
  return table.concat(parts, ", ")
end

-- Cassandra's format

local HEADER = "discount: 0.9\nvalues: reward\nstates: a b c\nactions: x y\nobservations: u v\n"
local STILL = "T: * identity\nO: * : * : u 1\n"

local function cassandra(text)
  return load_model(t.file("model.pomdp", text))
end

-- A model in which nothing moves and all looks like u, but for these entries, which begin on line 8.
local function with(entries)
  return cassandra(HEADER .. STILL .. entries)
end

t.test("the preamble, with names", function()
  local m = with("")
  t.equal(m.kind, "pomdp")
  is(m.discount, "9/10")
  t.equal(table.concat(m:states(), " "), "a b c")
  t.equal(table.concat(m:actions("a"), " "), "x y")
  t.equal(m:observation("b"), "u")
  t.equal(table.concat(m.rewards), "reward")
  t.equal(load_model(t.file("model.txt", HEADER .. STILL), { format = "pomdp" }).size, 3)
end)

t.test("the preamble, with counts and costs, in any order", function()
  local m = cassandra [[
observations: 2 actions: 1 states: 4 values: cost discount: 1
start: 0
T: 0 : * : 3 1
O: 0 : * : 0 1
O: 0 : 3  0.5 0.5
R: 0 : 0 : * : * 4
]]
  t.equal(table.concat(m.rewards), "cost")
  t.equal(listed(m:successors(m.init, 0)), "3 1")
  is(m:observation(3, 0)[1], "1/2")
  is(m:reward("cost", m.init, 0), "4")
  t.equal(#m:states("state=3"), 1)
  m = unfold_observations(m)
  t.equal(listed(m:successors(m.init, 0)), "3/0 1/2, 3/1 1/2")
  is(m:reward("cost", m.init, 0), "4")
  t.equal(#m:states("state=3"), 2)
end)

t.test("every form of start", function()
  local all = "a 1/3, b 1/3, c 1/3"
  for start, want in pairs {
    [""] = all, ["start: uniform"] = all, ["start: 0.333333 0.333333 0.333333"] = all,
    ["start:\n0.2 0.3 0.5"] = "a 1/5, b 3/10, c 1/2", ["start : .5 5e-1 0."] = "a 1/2, b 1/2",
    ["start include: a c"] = "a 1/2, c 1/2", ["start include: 0 2"] = "a 1/2, c 1/2",
    ["start exclude: a"] = "b 1/2, c 1/2",
  } do
    t.equal(listed(cassandra(HEADER .. start .. "\n" .. STILL).init), want, start)
  end
  for _, start in ipairs { "start: b", "start: 1", "start: 0 1 0", "start exclude: a c" } do
    t.equal(cassandra(HEADER .. start .. "\n" .. STILL).init, "b", start)
  end
end)

t.test("every form of T, where later entries override earlier ones", function()
  local all = "a 1/3, b 1/3, c 1/3"
  for entries, want in pairs {
    [""] = "b 1", ["T: x uniform"] = all, ["T: x : b uniform"] = all, ["T: x uniform\nT: x identity"] = "b 1",
    ["T: x\n0 1 0\n0.25 0 0.75\n1 0 0"] = "a 1/4, c 3/4", ["T: x : b\n0.5 0 0.5"] = "a 1/2, c 1/2",
    ["T: * : *\n0 0 1"] = "c 1", ["T: x : b : c 1\nT: x : b : b 0"] = "c 1", ["T:0:1:1 0 T:0:1:0 1"] = "a 1",
    ["T: * : * : * 0\nT: * : * : a 1"] = "a 1", ["T: x : b : * 0.333333"] = all,
    ["T: y uniform\nT: x : a uniform"] = "b 1",
  } do
    t.equal(listed(with(entries):successors("b", "x")), want, entries)
  end
end)

t.test("every form of O", function()
  for entries, want in pairs {
    ["O: x uniform"] = "1/2", ["O: x : b uniform"] = "1/2", ["O: x\n1 0\n0.25 0.75\n0 1"] = "3/4",
    ["O: * : b\n0.9 0.1"] = "1/10", ["O: x : b : u 0.2\nO: x : b : v 0.8"] = "4/5", ["O: 0 : * : * 0.5"] = "1/2",
    ["O: x : b\n0 1"] = "1", ["O: y uniform"] = "nil",
  } do
    local m = cassandra(HEADER .. "start: b\n" .. STILL .. entries)
    t.equal(tostring(belief(m):predict("x").v), want, entries)
  end
end)

t.test("every form of R gives the mean over the outcomes", function()
  -- From a, x leads to b/u with 1/2, to c/u with 1/8 and to c/v with 3/8.
  local moves = HEADER .. "start: a\n" .. STILL .. "T: x : a\n0 0.5 0.5\nO: x : c\n0.25 0.75\n"
  for entries, want in pairs {
    [""] = "0", ["R: x : a : c : v 8"] = "3", ["R: x : a : c : * -3"] = "-3/2", ["R: * : * : * : u 8"] = "5",
    ["R: x : a : c\n8 16"] = "7", ["R: x : a\n100 100\n2 100\n8 16"] = "8", ["R: y : a : * : * 1"] = "0",
    ["R: * : * : * : * 1\nR: x : a : b : * +2.5"] = "7/4", ["R: x : a : b : * 2\nR: * : * : * : * -1"] = "-1",
  } do
    local m = cassandra(moves .. entries)
    t.equal(tostring(m:reward("reward", m.init, "x")), want, entries)
  end
end)

local MACHINE = [[
# A worn machine rattles more often.
discount: 0.95 values: cost
states: good worn # two of them
actions: run
observations: calm rattle
T: run identity
O: run
0.8 0.2 # good
0.4 0.6
]]

t.test("an observation is drawn after the step, and goes into the state only in the unfolding", function()
  local m = cassandra(MACHINE)
  t.equal(listed(m.init), "good 1/2, worn 1/2")
  t.equal(listed(unfold_observations(m).init), "good/calm 1/2, worn/calm 1/2")
  for count, own in ipairs { m, unfold_observations(m) } do
    t.equal(#own:states("worn"), count)
    local b, chance = belief(own):update("run", "rattle")
    is(chance, "2/5")
    is(b:probability("worn").exact, "3/4")
  end
end)

t.test("a state may still be given as a record with its observation", function()
  local m = cassandra(MACHINE)
  local worn = { state = "worn", observation = "rattle" }
  t.equal(listed(m:successors(worn, "run")), "worn 1")
  t.equal(m:observation(worn), "rattle")
  is(solve_reach(m, function(s) return s.state == "worn" end, { horizon = 1, exact = true }).exact, "1/2")
end)

t.test("nothing is observed before the first step", function()
  local m = cassandra(HEADER .. [[
start include: a b
T: * : * : c 1
T: x : a  1 0 0
T: y : b  0 1 0
O: * : * : u 1
O: * : b  0 1
]])
  is(solve_safety(m, "!c", { horizon = 5, exact = true }).exact, "1/2")
end)

t.test("line ends and byte-order marks change nothing", function()
  for _, text in ipairs {
    MACHINE:gsub("\n", "\r\n"), "\239\187\191" .. MACHINE, "\255\254" .. MACHINE:gsub(".", "%0\0"), MACHINE:sub(1, -2),
  } do
    is(belief(cassandra(text)):predict("run").rattle, "2/5")
  end
end)

t.test("an error in Cassandra's format names the line or the row", function()
  for entries, part in pairs {
    ["T: z identity"] = "model.pomdp:8: expected one of the actions, not 'z'",
    ["T: x : 3 uniform"] = ":8: expected one of the states, not '3'",
    ["O: x : a : w 1"] = ":8: expected one of the observations, not 'w'",
    ["T: x : a : a 1.5"] = ":8: expected a probability, not '1.5'",
    ["T: x : a\n0 1"] = ":9: expected a probability, but the file ends",
    ["R: x : a : * : * 1,5"] = "decimal point", ["Q: x"] = "not 'Q'", ["states: 4"] = "declared twice",
    ["T: x : a : b 1"] = "T: x : a sum to 2", ["O: y : c : u 0.999"] = "O: y : c sum to 0.999",
  } do
    t.fails(part, with, entries)
  end
  t.fails("start sum to 1.1", cassandra, HEADER .. "start: 0.5 0.6 0\n" .. STILL)
  t.fails("start sum to 0", cassandra, HEADER .. "start exclude: a b c\n" .. STILL)
  t.fails(":3: expected a new name, not 'a'", cassandra, HEADER:gsub("a b c", "a b a") .. STILL)
  t.fails("reward or cost", cassandra, HEADER:gsub("reward", "gain") .. STILL)
  t.fails("observations:", cassandra, HEADER:gsub("observations.*", "") .. STILL)
end)

-- PRISM's format

-- A card is red with probability 1/4, and has to be called.
local CARD = [[
pomdp
%s
module card
  s : [0..3];
  red : bool;
  [deal] s=0 -> 0.25 : (s'=1) & (red'=true) + 0.75 : (s'=1);
  [say_red] s=1 -> (s'=red ? 2 : 3);
  [say_black] s=1 -> (s'=red ? 3 : 2);
  %s
endmodule
label "won" = s=2;
]]
local PHASE = "observables s endobservables"

local function card(observables, commands)
  return load_model(t.file("card.prism", CARD:format(observables, commands or "")))
end

t.test("the observables decide what can be won", function()
  for observables, outcome in pairs {
    [PHASE] = { "s=1", "3/4" },
    ["observables s, red endobservables"] = { "s=1, red=true", "1" },
    ['observable "phase" = s;'] = { "phase=1", "3/4" },
    [PHASE .. ' observable "hint" = red & s=1;'] = { "s=1, hint=true", "1" },
    [PHASE .. ' observable "late" = red & s>1;'] = { "s=1, late=false", "3/4" },
  } do
    local m = card(observables)
    t.equal(m.kind, "pomdp")
    t.equal(m:observation { s = 1, red = true }, outcome[1])
    is(t.verified(check(m, 'Pmax=? [ F "won" ]', { exact = true })).exact, outcome[2])
    t.equal(value_one(m, "won").answer, outcome[2] == "1" and "yes" or "no")
  end
end)

t.test("properties may name hidden variables and Boolean observables", function()
  local m = card(PHASE .. ' observable "over" = s>1;')
  is(check(m, 'Pmin=? [ F "won" ]', { exact = true }).exact, "1/4")
  is(check(m, 'Pmax=? [ F "over" & red ]', { exact = true }).exact, "1/4")
  is(check(m, 'Pmax=? [ F<=1 "won" ]', { exact = true }).exact, "0")
  local c = solve_reach(m, "won").strategy:controller()
  t.equal(c("s=0, over=false"), "deal")
  t.equal(c("s=1, over=false"), "say_black")
end)

t.test("alea check reads a PRISM pomdp", function()
  local path = t.file("card.prism", CARD:format(PHASE, ""))
  local output, _, status = t.run { "check", path, "-p", 'Pmax=? [ F "won" ]', "--exact", "--json" }
  t.equal(status, 0)
  t.contains(output, '"exact": "3/4"')
end)

t.test("an ill-formed PRISM pomdp is an error", function()
  t.fails("(s=1, red=true)", card, PHASE, "[peek] s=1 & red -> true;")
  t.fails("both look like 's=1'", card, PHASE, "[peek] s=1 & red -> true;")
  t.fails("two choices with the action [say_red]", card, PHASE, "[say_red] s=1 -> true;")
  t.fails("card.prism:2:13: unknown name 'z'", card, "observables z endobservables")
  t.fails("expected 'endobservables'", card, "observables s")
  t.fails("only a model of the type pomdp", load_model,
    t.file("card.nm", (CARD:format(PHASE, ""):gsub("^pomdp", "dtmc"))))
end)
