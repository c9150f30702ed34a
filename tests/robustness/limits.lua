-- Limits, with and without ulimit. After each refusal the program must go on.
local t = ...

local ENDLESS = "mdp{ init = 0, next = function(s) return { a = { [s + 1] = 0.5, [s + 2] = 0.5 } } end }"
local AFTERWARDS = 'solve_reach(library.gambler(), "rich", { exact = true }).exact'
local WANT = tostring(load("return " .. AFTERWARDS)())

local function counter(size)
  return t.file("counter.prism", ("dtmc module m x : [0..%d]; y : [0..%d];"):format(size, size)
    .. (" [] x<%d & y<%d -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1); endmodule"):format(size, size))
end

local function within(settings, work, ...)
  local before = limits()
  limits(settings)
  local _ <close> = setmetatable({}, { __close = function() limits(before) end })
  return work(...)
end

-- Types the line at a prompt that the shell has prepared, and then asks a small question.
local function survives(preparation, line, message)
  local input = t.file("typed", ("%s\ncollectgarbage()\nprint('then', %s)\n"):format(line, AFTERWARDS))
  local child = assert(io.popen(("%s %s -i <%s 2>&1"):format(preparation, t.quote(t.alea), t.quote(input))))
  local output = child:read("a")
  t.equal(select(3, child:close()), 0, "the status after " .. output)
  t.contains(output, message)
  t.contains(output, "then\t" .. WANT)
end

t.test("limits are read, changed and checked", function()
  local before = limits()
  t.equal(limits{ states = 1e3 }.states, 1000)
  t.equal(limits().states, 1000)
  t.equal(limits(before).states, 250000000)
  t.fails("did you mean 'states'", limits, { state = 1 })
  t.fails("a number from 1 to", limits, { states = 0, nesting = 30 })
  t.equal(limits().nesting, before.nesting)
  t.contains(t.run({ "-e", "print(limits().states, limits().memory)" }, nil, { ALEA_LIMITS = "states=12, memory=4e9" }),
    "12\t4000000000")
  t.contains(select(2, t.run({ "-e", "" }, nil, { ALEA_LIMITS = "states" })), "ALEA_LIMITS: expected NAME=NUMBER")
end)

t.test("each way to make states has its limit", function()
  local walk, named = load_model(counter(9)), "exceeds the limit of 100 states; limits{ states = ... }"
  within({ states = 100 }, function()
    t.equal(load_model(counter(9)).size, 99)
    t.fails(named, load_model, counter(10))
    t.fails(named, load("return " .. ENDLESS))
    t.fails(named, parallel, walk, walk, { sync = {} })
    t.fails(named, solve_ltl, walk, "F (deadlock & X X X X deadlock)")
  end)
  within({ next_states = 1000 }, t.fails,
    "as far as the state 1000; is the model finite? It exceeds the limit of 1,000",
    load("return " .. ENDLESS))
  within({ automaton_states = 3 }, t.fails, "more than 3 states", automaton, "X X X X a")
end)

t.test("nesting, aliases and the size of a fraction", function()
  local m, advice = library.gambler(), "nested at most 30 deep; limits{ nesting = ... } raises that"
  local function nested(depth, inner) return ("("):rep(depth) .. inner .. (")"):rep(depth) end
  local function hoa(depth)
    return automaton("HOA: v1 Start: 0 Acceptance: 0 t --BODY-- State: 0 [" .. nested(depth, "t") .. "] 0 --END--")
  end
  within({ nesting = 30 }, function()
    t.fails(advice, check, m, nested(40, "1"))
    t.fails(advice, ltl, nested(40, "a"))
    t.fails(advice, hoa, 40)
  end)
  within({ nesting = math.huge }, function()
    local depth = math.min(limits().nesting - 10, 1500)
    t.equal(check(m, ('("init" ? 1 : 0) * ('):rep(depth // 2) .. "2" .. (")"):rep(depth // 2)).value, 2)
    t.equal(check(m, nested(depth, "1")).value, 1)
    t.equal(tostring(ltl(nested(depth, "a"))), "a")
    t.equal(hoa(depth).size, 1)
  end)
  survives("ulimit -s 1024;", ("check(library.gambler(), %q)"):format(nested(900, "1")), "nested at most 256 deep")
  local shared = t.file("shared.yaml", "kind: chain\ninit: a\nstates: {a: &d {a: 1/2, b: 1/2}, b: *d}\n")
  t.equal(load_model(shared).size, 2)
  within({ alias_nodes = 3 }, t.fails, "limit of 3 nodes; limits{ alias_nodes", load_model, shared)
  local large = rational(3) ^ 1000
  within({ number_bits = 2000 }, t.fails, "limit of 2,000 bits; limits{ number_bits",
    function() return large * large end)
end)

t.test("the limit on memory", function()
  if t.is_sanitized then return t.contains(t.run({ "-e", "print(limits().memory > 0)" }), "true") end
  local small = "ALEA_LIMITS=memory=1e8"
  survives(small, "m = " .. ENDLESS, "out of memory; the limit is 0.1 GB")
  survives(small, ("m = load_model(%q)"):format(counter(100000)), "out of memory; the limit is 0.1 GB")
  survives(small, "do local all = {} while true do all[#all + 1] = {} end end", "not enough memory")
end)

-- AddressSanitizer cannot run under ulimit -v.
for _, kilobytes in ipairs(t.is_sanitized and {} or { 150000, 600000 }) do
  t.test("ulimit -v " .. kilobytes, function()
    local limited, named = ("ulimit -v %d;"):format(kilobytes), "out of memory; ulimit -v allows"
    survives(limited, ("m = load_model(%q)"):format(counter(100000)), named)
    if kilobytes > 200000 then return end
    survives(limited, "m = " .. ENDLESS, "memory")
    survives(limited, "do limits{ number_bits = 1e10 } local x = rational(3, 2) while true do x = x * x end end",
      "ulimit")
    survives(limited, "do local all, x = {}, rational(3) ^ 10000 while true do all[#all + 1] = x + 1 end end", "memory")
    survives(limited, ('r = solve_reach(load_model(%q), function(s) return s.x == 600 end, { exact = true })')
      :format(counter(600)), "memory")
  end)
end

local function initial_states(variables, condition)
  local source = ("mdp module m %s [] true -> true; endmodule init %s endinit"):format(variables, condition)
  return load_model(t.file("init.prism", source))
end

t.test("an init block over wide ranges finds its few states, or is refused", function()
  local wide = "x : [0..2000000000]; y : [-1000000000..1000000000];"
  for condition, count in pairs { ["0=x & 0=y"] = 1, ["(x=0 | x=1) & (y=0 | y=1)"] = 4, ["x+y=3 & y>=0"] = 4,
    ["x=y & (y=7 | y=999999999)"] = 2, ["!(x>2) & y*y<=x"] = 7, ["mod(x, 1000000000)=5 & y=x-1000000000"] = 2,
    ["x/2=y & max(x, y)<5"] = 3, ["(x>9 ? false : y=x) & x>7"] = 2, ["x=2000000000 & (y<1000000000 => y=0)"] = 2 } do
    t.equal(initial_states(wide, condition).size, count, condition)
  end
  t.fails("no state satisfies", initial_states, wide, "x+y<-1000000000")
  for _, condition in ipairs { "true", "x<y", "x=5" } do
    t.fails("the init block exceeds the limit", initial_states, wide, condition)
  end
end)

t.test("an init block has the states that satisfy it, in order", function()
  local variables = "x : [-50..90]; b : bool; y : [0..70];"
  local all = initial_states(variables, "true")
  for _, condition in ipairs { "mod(x*y, 37)=5", "b ? x=y : x+y=100", "floor(x/7)=y | false", "pow(x, 2)<y & !b",
    "y>0 & x/y>1.25 & x<9", "min(x, y)=69 <=> b", "mod(x, y+1)=40", "round(x/40)=ceil(y/69)-2" } do
    local holds, want, got = check(all, condition), {}, {}
    for _, s in ipairs(all:states()) do
      want[#want + 1] = holds:at(s).value and tostring(s) or nil
    end
    for i, s in ipairs(initial_states(variables, condition):states()) do
      got[i] = tostring(s)
    end
    t.equal(table.concat(got), table.concat(want), condition)
  end
end)

t.test("forty modules that synchronise are built or refused", function()
  local function synchronised(commands)
    local modules = {}
    for i = 1, 40 do
      modules[i] = ("module m%d x%d : [0..1]; %s endmodule"):format(i, i, commands:gsub("x", "x" .. i))
    end
    return load_model(t.file("sync.prism", "mdp " .. table.concat(modules, "\n")))
  end
  t.fails("make 1.1e+12 transitions", synchronised, "[go] true -> 0.5:(x'=0) + 0.5:(x'=1);")
  t.fails("make 1.1e+12 transitions", synchronised, "[go] true -> (x'=0); [go] true -> (x'=1);")
  local m = synchronised("[go] x=0 -> 0.2:(x'=1) + 0.8:(x'=1-x); [go] x=1 -> 0.5:true + 0.5:(x'=1);")
  t.equal(m.size .. " " .. m.transitions, "2 2")
  t.equal(check(m, "Pmin=? [ X x1=1 & x40=1 ]", { exact = true }).exact, rational(1))
end)

local function paired(count, term, connective)
  local terms = {}
  for i = 0, count - 1 do
    terms[i + 1] = term:gsub("A", i):gsub("B", i + count)
  end
  return table.concat(terms, connective)
end

t.test("one operation on decision diagrams stops at the time-out, and the next call is sound", function()
  t.fails("timeout", automaton, ("F (%s) & G F (%s)"):format(paired(26, "pA", " & "), paired(26, "(pA & pB)", " | ")),
    { timeout = 0.1 })
  t.equal(automaton("G F a").size, 1)
end)

if not t.is_sanitized then
  t.test("decision diagrams that outgrow the memory leave BuDDy sound", function()
    local hoa = ("HOA: v1 States: 1 Start: 0 AP: 44 %s Acceptance: 1 Inf(0) --BODY-- State: 0 [%s] 0 {0} --END--")
      :format(paired(44, '"pA"', " "), paired(22, "A&B", " | "))
    survives("ulimit -v 170000;", ('print(pcall(automaton, %q)) print("size", automaton("G F a").size)'):format(hoa),
      "out of memory")
  end)
end
