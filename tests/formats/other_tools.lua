-- The files that PRISM and Storm write, and those that they must be able to read.
local t = ...
local snapshot = dofile("tests/support/model_snapshot.lua")

local EXACT = { exact = true }

local function shell(format, ...)
  local quoted = {}
  for i, path in ipairs { ... } do
    quoted[i] = t.quote(path)
  end
  assert(os.execute(format:format(table.unpack(quoted))))
end

local function value(m, property)
  return tostring(check(m, property, EXACT).exact)
end

local function awkward()
  local p, tiny, third = math.exp(-5), rational(1, 3) ^ 700, rational(1, 3)
  return mdp { init = "a", labels = { goal = { "b" }, ceil = { "a" } }, states = { b = {}, c = {}, a = {
    minmax = { b = p, c = 1 - rational(p) }, floor = { b = tiny, c = 1 - tiny },
    ma = { a = third, b = third + "1e-30", c = third - "1e-30" } } },
    rewards = { cost = { a = 3e9 }, F0 = { a = { floor = "-10000000000/7", ma = 1e22 } } } }
end

t.test("exports have no large integer and no keyword, and a .tra has no fraction", function()
  local m = awkward()
  for _, extension in ipairs { "prism", "tra", "drn" } do
    save_model(m, t.file("out." .. extension, ""))
  end
  local stem = t.file("out", "")
  for _, ending in ipairs { ".prism", ".drn", ".tra", "1.trew", "2.srew" } do
    local written = t.read(stem .. ending):gsub("//[^\n]*", "")
    for number in written:gmatch("[%d.eE]+") do
      assert(not number:find("^%d+$") or tonumber(number) < 2 ^ 31, ending .. " has " .. number)
    end
    for _, keyword in ipairs { "minmax", "floor", "ceil", "ma", "F0" } do
      assert(not written:find("%f[%w_]" .. keyword .. "%f[^%w_]"), ending .. " has " .. keyword)
    end
    assert(ending == ".prism" or ending == ".drn" or not written:find("/"), ending .. " has a fraction")
  end
  t.equal(snapshot(load_model(stem .. ".tra")), snapshot(m))
  t.equal(snapshot(load_model(stem .. ".drn")), snapshot(m))
  for _, property in ipairs { 'Pmin=? [ F "goal" ]', 'Pmax=? [ F "goal" ]', "R{1}min=? [ C<=1 ]",
    "R{2}max=? [ C<=1 ]" } do
    t.equal(value(load_model(stem .. ".prism"), property), value(m, property))
  end
end)

t.test("a field that is a keyword stays a variable, under another name", function()
  local m = chain { init = { round = 0 }, next = function(s) return { { 1, { round = 1 - s.round } } } end }
  for extension, property in pairs { prism = "P=? [ X round_=1 ]", tra = "P=? [ X round=1 ]" } do
    local path = t.file("rounds." .. extension, "")
    save_model(m, path)
    t.equal(value(load_model(path), property), "1")
  end
end)

local function walk()
  return chain { init = "mid", states = { left = "left", mid = { left = "1/3", right = "2/3" }, right = "right" },
    labels = { lost = { "left" } } }
end

local function loaded_quietly(path, expression)
  local output, errors = t.run { "-e", ("m = load_model(%q) print(%s)"):format(path, expression) }
  return output:match("[^\n]*"), errors
end

t.test("names are passed over once another tool has written the files", function()
  local path = t.file("walk.tra", "")
  local writings = {
    ["the same shape, mirrored"] = { tra = "3 4\n0 0 1\n1 0 0.6666666666666666\n1 2 0.3333333333333333\n2 2 1\n" },
    ["another start"] = { lab = '0="init" 1="deadlock" 2="lost"\n0: 2\n2: 0\n' },
    ["a label elsewhere"] = { lab = '0="init" 1="deadlock" 2="lost"\n1: 0\n2: 2\n' },
    ["other variables"] = { sta = "(x)\n0:(2)\n1:(1)\n2:(0)\n" },
    ["another size"] = { tra = "4 4\n0 0 1\n1 3 1\n2 2 1\n3 3 1\n" },
  }
  for name, files in pairs(writings) do
    save_model(walk(), path)
    t.equal(load_model(path).init, "mid")
    for extension, content in pairs(files) do
      t.file("walk." .. extension, content)
    end
    local shown, errors = loaded_quietly(path, "type(m.init)")
    t.equal(shown, files.sta and "table" or "number", name)
    t.contains(errors, "walk.names is passed over")
  end
end)

t.test("names outlast what moves no state", function()
  local path = t.file("kept.tra", "")
  save_model(walk(), path)
  t.file("kept.tra", "# Transitions (DTMC)\r\n" .. t.read(path):gsub("\n", " \r\n"))
  t.file("kept.lab", '0="init" 1="deadlock" 2="lost" 3="won"\n0: 2\n1: 0\n2: 3\n')
  t.equal(value(load_model(path), 'P=? [ F "won" & "right" ]'), "2/3")
end)

t.test("names of version 1 are passed over if the other files contradict them", function()
  local path = t.file("old.tra", "3 4\n0 0 1\n1 0 0.25\n1 2 0.75\n2 2 1\n")
  t.file("old.lab", '0="init" 1="deadlock"\n1: 0\n')
  t.file("old.sta", "(x)\n0:(0)\n1:(1)\n2:(2)\n")
  t.file("old.names", '{format: "alea names", version: 1, actions: {}, labels: {}, rewards: {}, '
    .. "states: [{x: 1}, {x: 0}, {x: 2}]}")
  t.equal((loaded_quietly(path, 'check(m, "P=? [ F x=0 ]").value')), "0.25")
end)

t.test("a reward without a name keeps its column in DRN", function()
  local function rewards(names, columns)
    local m = load_model(t.file("m.drn", ("@type: DTMC\n@parameters\n\n@reward_models\n%s\n@nr_states\n1\n@model\n"
      .. "state 0 [%s] init\n\taction 0\n\t\t0 : 1\n"):format(names, columns)))
    local shown = {}
    for i, name in ipairs(m.rewards) do
      shown[i] = name .. "=" .. value(m, ('R{"%s"}=? [ I=0 ]'):format(name))
    end
    return table.concat(shown, " ")
  end
  t.equal(rewards(" time ", "4, 5"), "1=4 time=5")
  t.equal(rewards("a  b ", "4, 5, 6"), "a=4 2=5 b=6")
  t.equal(rewards("z  ", "4, 5, 6"), "z=4 2=5 3=6")
  t.equal(rewards("  c", "4, 5, 6"), "1=4 2=5 c=6")
  t.equal(rewards(" ", "4"), "1=4")
  t.equal(rewards("   a   b", "4, 5"), "a=4 b=5")
  t.fails("which reward has no name", rewards, "   a", "4, 5")
end)

t.test("Storm's explicit files", function()
  t.file("storm.lab", "#DECLARATION\ninit done\n#END\n1 init\n2 done\n")
  t.file("storm.state.rew", "1 2\n")
  t.file("storm.fuel.trans.rew", "1 1 2 8\n")
  t.file("storm.choicelab", "#DECLARATION\nslow\n#END\n1 0 slow\n")
  local m = load_model(t.file("storm.tra", "MDP\n1 1 2 0.5 fast\n1 1 1 0.5 fast\n1 0 0 1\n0 0 2 1\n"))
  t.equal(table.concat(m.rewards, " ") .. " " .. m.size, "1 fuel 3")
  t.equal(value(m, 'R{"fuel"}max=? [ F "done" ]') .. " " .. value(m, 'Rmin=? [ F "done" ]'), "8 2")
  t.equal(solve_ssp(m, "done", { reward = "fuel" }).strategy:action(1), "slow")
  t.file("die.lab", "#DECLARATION\ninit done\n#END\n0 init\n1 done\n")
  t.file("die.tra.rew", "0 0 3\n")
  t.equal(value(load_model(t.file("die.tra", "dtmc\n0 0 0.5\n0 1 0.5\n1 1 1\n")), 'R=? [ F "done" ]'), "3")
  t.fails("not numbered in order", load_model, t.file("gap.tra", "mdp\n0 1 0 1\n"))
  t.file("die.lab", "#DECLARATION\ninit\n#END\n0 init done\n")
  t.fails("die.lab:4: the declaration has no label done", load_model, t.file("die.tra", "dtmc\n0 0 1\n"))
end)

t.test("the row form", function()
  t.file("rows.trew", "3 4 1\n0\n1\n1 8:2\n2\n")
  local m = load_model(t.file("rows.tra", "3 4 5\n0 1:1 go\n1 1:1 wait\n1 0.5:2 0.5:0 try\n2 1:2 \n"))
  t.equal(table.concat(m:actions(1), " "), "wait try")
  t.equal(value(m, "Rmax=? [ C<=2 ]"), "4")
  t.equal(value(load_model(t.file("line.tra", "2 3\n0 0.25:0 0.75:1\n1 1:1\n")), 'P=? [ X "init" ]'), "1/4")
  t.fails("line.tra:2: expected 'number:state'", load_model, t.file("line.tra", "1 2\n0 0.5:0 x 0.5:0\n"))
end)

t.test("a step of a chain that two actions make earns each action's reward", function()
  local path = t.file("two.tra", "2 4\n0 0 0.25 b\n0 1 0.5 a\n0 1 0.25 b\n1 1 1\n")
  t.file("two.trew", "2 3\n0 0 6\n0 1 2\n0 1 6\n")
  t.equal(value(load_model(path), "R=? [ C<=1 ]"), "4")
  t.file("two.trew", "2 1\n0 1 2\n")
  t.fails("does not say which of them earn", load_model, path)
end)

local COMBINED = [[
# Transitions (POMDP)
3 4 5 2
- - 0 - 0
0 0 1 0.5 1 go
0 0 2 0.5 1 go
0 1 0 1 0 wait
1 0 1 1 1
2 0 2 1 1
# States
(s)
0:(5)
1:(6)
2:(7)
# Observations
(far,up)
0:(false,0)
1:(true,1)
# Labels
0="init" 1="deadlock" 2="goal"
0: 0
2: 2

# Reward structure "time"
# State rewards
3 1
0 2
# Reward structure "time"
# Transition rewards
3 4 1
0 0 1 6
# Reward structure
# State rewards
3 0
# Reward structure
# Transition rewards
3 4 1
0 1 0 9
]]

t.test("all of PRISM's files in one", function()
  local m = load_model(t.file("all.pexp", COMBINED))
  t.equal(table.concat(m.rewards, " ") .. " " .. m:observation { s = 7 }, "time 2 far=true, up=1")
  t.equal(value(underlying(m), "Rmax=? [ C<=1 ]") .. " " .. value(underlying(m), "R{2}max=? [ C<=1 ]"), "5 9")
  t.fails("all.pexp:21: the first line has no label 3", load_model, t.file("all.pexp", (COMBINED:gsub("2: 2", "2: 3"))))
  t.fails("expected a section", load_model, t.file("all.pexp", "1 1\n0 0 1\n"))
end)

t.test("compressed files", function()
  local m = awkward()
  for suffix, program in pairs { gz = "gzip", xz = "xz" } do
    for _, extension in ipairs { "yaml", "drn", "tra" } do
      local path = t.file(program .. "." .. extension, "")
      save_model(m, path)
      shell(program .. " %s", path)
      if extension == "tra" then shell(program .. " %s %s", path:sub(1, -4) .. "lab", path:sub(1, -5) .. "1.trew") end
      t.equal(snapshot(load_model(path .. "." .. suffix)), snapshot(m))
    end
    local first, second = t.file("first", "mdp module m x : [0..1];"), t.file("second", "[] true -> (x'=1); endmodule")
    local joined = t.file("joined.prism." .. suffix, "")
    shell(program .. " -c %s %s > %s", first, second, joined)
    t.contains(t.run { "check", joined, "-p", "Pmax=? [ X x=1 ]" }, "mdp with 2 states")
    t.fails("damaged or cut short", load_model, t.file("cut.prism." .. suffix, t.read(joined):sub(1, -6)))
    local archive = t.file("archive.pexp." .. suffix, "")
    shell("tar -P --" .. program .. " -cf %s %s", archive, t.file("all.pexp", COMBINED))
    t.equal(load_model(archive).size, 3)
    shell("tar -P --" .. program .. " -cf %s %s %s", archive, first, second)
    t.fails("an archive of 2 files", load_model, archive)
  end
  t.fails("does not write them", save_model, m, t.file("out.drn.gz", ""))
  t.fails("zstd, which is not supported", load_model, t.file("m.drn", "\x28\xb5\x2f\xfd"))
end)

t.test("a format or a type of model that Alea lacks is named", function()
  for _, case in ipairs {
    { "m.jani", "{}", "JANI is not supported" }, { "m.umb", "", "UMB is not supported" },
    { "m.lab", "", "goes beside a .tra" }, { "m.tra", "ma\n0 !\n", "a Markov automaton, which is not supported" },
    { "m.tra", "ctmc\n0 0 3\n", "a CTMC" }, { "m.tra", "2:2 2 2\n", "a game" },
    { "m.tra", "1 1\n0 0 [0.9,1]\n", "intervals of probabilities" },
      { "m.pexp", "# Transitions (IMDP)\n", "interval MDP" },
    { "m.drn", "@type: Markov Automaton\n@model\n", "a Markov automaton" },
    { "m.drn", "@type: MDP\n@value_type: double-interval\n@model\n", "intervals of probabilities" },
  } do
    local path = t.file(case[1], case[2])
    t.fails(case[3], load_model, path)
    t.contains(select(2, t.run { "check", path }), case[3])
  end
end)

t.test("a Cassandra file with very many observations loads, and its unfolding is refused at once", function()
  local m = load_model(
    t.file("many.pomdp", "states: 1\nactions: 1\nobservations: 100000\nT: 0 identity\nO: 0 uniform\n"))
  t.equal(m.size, 1)
  t.fails("would then have 1e+10 transitions", unfold_observations, m)
end)
