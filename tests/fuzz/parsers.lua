-- (name, folder, import) -> a function that gives that parser an input and uses the result, and a judge of its error.
-- It also writes the parser's samples, with which fuzzing starts, to folder/corpus.
local name, folder, import = ...

local function write(path, text)
  local file = assert(io.open(folder .. "/" .. path, "wb"))
  file:write(text)
  file:close()
  return folder .. "/" .. path
end

local function read(path)
  local file <close> = assert(io.open(path, "rb"))
  return file:read("a")
end

local states = { s = { a = { s = 0.5, t = "1/2" }, b = "u" }, t = { a = "s", b = "t" }, u = {} }
local spec = { init = "s", states = states, labels = { goal = { "t" }, bad = { "u" } }, priority = { t = 2, u = 1 },
  rewards = { x = { s = { a = 1, b = -2 } }, y = { t = 0.5 } } }
local small = mdp(spec)
spec.opponent = { "t" }
local duel = game(spec)
local retry = load_model("examples/retry.prism", { const = { TRIES = 2 } })
local letters = pautomaton{ init = "s", accepting = { "t" },
  states = { s = { a = { s = 0.5, t = 0.5 }, b = "s" }, t = { a = "t", b = "s" } } }
spec.opponent, spec.observations = nil, { s = "in", t = "in", u = "out" }
local hidden = pomdp(spec)

local toll = game{ init = "a", opponent = { "b" }, priority = { a = 1, b = 1, c = 2, d = 3, e = 4 },
  states = { a = { stay = "a", go = "b" }, b = { l = { a = 0.5, c = 0.5 }, r = "d" }, c = { back = "a" },
    d = { on = "e" }, e = { back = "a", stay = "e" } },
  rewards = { r = { a = { stay = 1 }, c = -5, e = -1 } } }

local function saved(value, extension)
  local path = folder .. "/sample." .. extension
  if getmetatable(value) == getmetatable(small) then save_model(value, path) else save(value, path) end
  return read(path)
end

-- What was read must be fit to print and to solve.
local function loader(extension)
  return function(text)
    local m = load_model(write("input." .. extension, text))
    tostring(m)
    if m.size < 50 and m.kind ~= "pomdp" and m.kind ~= "pautomaton" then solve_reach(m, { m:states()[m.size] }) end
  end
end

local parsers = {}

parsers.prism = { loader("prism"), function()
  return { (read("examples/retry.prism"):gsub("const int TRIES;", "const int TRIES = 2;")), saved(small, "prism"), [[
dtmc const double p = 1/3; const bool B = true; formula f = x>0 => y | !y <=> B; global g : [0..2] init 1;
module a x : [0..3]; y : bool init false;
[go] x<3 & f -> p : (x'=min(x+1,3)) + 1-p : (y'=!y) ; [] x=3 -> (g'=mod(g+1,3)); endmodule
module b = a [x=u, y=v, go=run] endmodule
system (a |[go]| b {run<-go}) / {go} endsystem
label "l" = x>=floor(pow(2,0.5)) ? y : round(log(8,2))!=ceil(1e-1); rewards "r" [go] true : x*2; y : 0.5;
  endrewards]], [[
smg player p a, [s] endplayer player q b endplayer module a x : [0..1]; [] x=0 -> (x'=1); [s] x=1 & z -> (x'=0);
  endmodule
module b z : bool; [] x=1 & !z -> (z'=true); endmodule init x=0 & (z | !z) endinit]], [[
pomdp observables o endobservables observable "far" = x>1; module m x : [0..2]; o : [0..1]; w : int init 0;
[a] true -> 0.5 : (x'=func(max,0,x-1)) + 0.5 : (x'=2) & (o'=1); endmodule]] }
end }

parsers.property = { function(text)
  for _, m in ipairs{ retry, duel } do
    local ok, problem = pcall(check, m, text .. "\n")
    if not ok and m == duel or not ok and problem:find("[alea]", 1, true) then error(problem, 0) end
  end
end, function()
  return { read("examples/retry.props"), '<<1>> Pmax>=0.5 [ !"bad" U<=3 "goal" ]', 'R{"x"}min=? [ C<=4 ] + 2^3',
    'const int k = 2; label "a" = "goal" | "init"; "p": Pmin=? [ (G F "a") => X "bad" W "a" ]; 1 - "p"',
    'filter(avg, Rmax=? [ I=2 ], "init"); filter(forall, P>0 [ F[1,2] P<1 [ X true ] ]); Smax=? [ "goal" ]',
    'Tmin=? [ F "delivered" ]; R{1}max=? [ S ]; Pmax=? [ "init" R "deadlock" {"init"}{max} ]' }
end }

parsers.ltl = { function(text)
  local formula = ltl(text)
  assert(tostring(ltl(tostring(formula))) == tostring(formula), "[alea] the formula prints as another")
  automaton(formula, { automaton_limit = 50 })
end, function()
  return { "G (a -> F b) & !(c U d) | X X e", "GF a <-> FG (b xor c)", 'a W "b c" R (true M 0)', "[]<>a && b || ~c",
    "F[1:3] a & G[0:2] b & X[2] c" }
end }

parsers.hoa = { function(text)
  local a = load_automaton(write("input.hoa", text))
  tostring(a)
  automaton(a:hoa())
  a:determinize{ automaton_limit = 50 }:dot()
end, function()
  return { automaton("GF a & FG b"):hoa(), automaton("a U b"):determinize():hoa(), [[
HOA: v1 name: "x\"y" States: 2 Start: 0 Start: 1 AP: 2 "a" "b" Alias: @x 0 & !1 /* c /* d */ */ tool: "t"
acc-name: Rabin 1 Acceptance: 2 (Fin(0) & Inf(!1)) | f properties: implicit-labels
--BODY-- State: 0 "n" {0} 0 1 {1} 1 0 State: [@x | t] 1 0 {0 1} --END--]] }
end }

parsers.pgsolver = { function(text)
  local m = load_model(write("input.pg", text))
  if m.size < 50 then solve_parity(m) end
end, function() return { 'parity 3;\nstart 1;\n0 2 0 1,2 "a";\n1 3 1 0;\n2 0 1 2,3 "b c";\n3 1 0 3;\n' } end }

parsers.drn = { loader("drn"), function()
  return { saved(small, "drn"), saved(retry, "drn"), saved(hidden, "drn") }
end }

-- An input holds the files one after the other, each but the first after a form feed and a line `=extension`.
parsers.explicit = { function(text)
  for _, extension in ipairs{ "lab", "sta", "srew", "trew" } do
    local part = text:match("\n=" .. extension .. "\n([^\f]*)")
    if part then write("input." .. extension, part) else os.remove(folder .. "/input." .. extension) end
  end
  loader("tra")(text:match("^[^\f]*"))
end, function()
  local samples = {}
  local played = induce(retry, solve_reach(retry, "delivered").strategy)
  for i, m in ipairs{ retry, minimize(small, { rewards = "x" }), played } do
    samples[i] = saved(m, "tra")
    for _, extension in ipairs{ "lab", "sta", "srew", "trew" } do
      local found, part = pcall(read, folder .. "/sample." .. extension)
      if found then samples[i] = samples[i] .. "\f\n=" .. extension .. "\n" .. part end
    end
  end
  return samples
end }

parsers.pomdp = { loader("pomdp"), function()
  return { [[
discount: 0.95 values: reward states: l r actions: listen open observations: 2 # comment
start: uniform
T: listen identity
T: open uniform
O: listen
0.85 0.15
0.15 0.85
O: open : * : * 0.5
R: listen : * : * : * -1
R: open : l : r 2 3]], [[
states: 2
actions: 1
observations: a b
values: cost
start include: 0
T: 0 : 0 0.5 0.5
T: * : 1 : 1 1e0
O: * : 0 uniform
O: 0 : 1 : b 1
R: 0 : 0 1 2 3 4]] }
end }

parsers.yaml = { loader("yaml"), function()
  return { saved(duel, "yaml"), saved(retry, "yaml"), saved(hidden, "yaml"),
    saved(letters, "yaml"), "kind: chain\ninit: a\nstates: {a: &d {a: 1/2, 'no': 0.5}, 'no': *d}\n" }
end }

parsers.strategy = { function(text)
  local strategy = load_strategy(write("input.yaml", text), small)
  tostring(strategy)
  simulate(small, strategy, { steps = 5, seed = 1 })
  induce(small, strategy)
end, function()
  local samples = {}
  for i, r in ipairs{ solve_reach(small, "goal"), solve_total(small, "x", { horizon = 3 }),
    solve_ltl(small, "GF goal & F (goal & X goal)"), solve_steady(small, { steady = { { "goal", 0.2, 0.4 } } }) } do
    samples[i] = saved(r.strategy, "yaml")
  end
  return samples
end }

parsers.certificate = { function(text)
  local certificate = load_certificate(write("input.json", text), toll)
  tostring(certificate)
  certificate:verify()
end, function()
  solve_parity_avg(toll, "r").certificate:save(folder .. "/sample.json")
  return { read(folder .. "/sample.json") }
end }

-- As a point's process reads it, which opens none of the files that it names.
parsers.experiment = { function(text)
  local experiments = import "experiment.definition"
  experiments.key(experiments.read(write("input.yaml", text), true), 1)
end, function()
  return { read("examples/retry.yaml"), [[
{library: gambler, parameters: {goal: [4, 6], p: 1/3}, seeds: 2, queries: {q: 'Pmax=? [ F "rich" ]'},
 options: {exact: true, precision: 1e-3}, timeout: 2, memory: 200, inputs: [a], output: o}]],
    "{script: s.lua, parameters: {x: {from: 0, to: 0.5, steps: 3}}, seeds: [1, 7], plots: [{x: x, y: z}]}" }
end }

parsers.average = { function(text) solve_avg(small, text) end, function()
  return { "liminf(x) > 0 & limsup(y) >= 1/4 | !(liminf(y) < 0.1)", "limsup(x) <= -1e-1" }
end }

parsers.word = { function(text) acceptance(letters, text) end, function() return { "a b a", "(a^3 b)^10 a", "ab" } end }

parsers.number = { function(text)
  local number = rational(text)
  assert(rational(tostring(number)) == number, "[alea] the number prints as another")
  number:tonumber()
end, function() return { "3", "-1/3", "0.25", "1e-3", "1.5/7", "+2E5" } end }

local parser = assert(parsers[name], "ALEA_FUZZ names no parser")
for i, sample in ipairs(parser[2]()) do write("corpus/sample" .. i, sample) end

-- An error that comes from within the library is a fault; one that speaks of the input is not.
return parser[1], function(problem)
  assert(type(problem) == "string", "an error is not a message")
  assert(problem:find("interrupted") or not problem:find("^[^ ]*%[alea%] ") and not problem:find("^bad argument"),
    problem)
end
