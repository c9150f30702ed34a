-- Names stay text in all that Alea writes, and a failed write leaves the old file.
local t = ...

local folder = t.file("anchor", ""):match("^(.*)/")
local marker = folder .. "/executed"

local function saved(x, name)
  local path = t.file(name, "")
  save(x, path)
  return t.read(path)
end

local function looping(name)
  return mdp{ init = name, states = { [name] = { [name] = name, leave = "z" }, z = { back = name } } }
end

local ENTITIES = { lt = "<", gt = ">", amp = "&", quot = '"', apos = "'" }

-- The set of what the elements of a picture say. It must have nothing that XML forbids.
local function texts_of(svg)
  assert(utf8.len(svg) and not svg:find("[\0-\8\11\12\14-\31]") and not svg:find("\239\191[\190\191]"), "not XML")
  local texts = {}
  for written in svg:gmatch(">([^<]+)</t[es]") do
    assert(not written:find("]]>", 1, true), written)
    texts[written:gsub("&([^;]*);?", function(name)
      return ENTITIES[name] or utf8.char((assert(tonumber((name:gsub("^#", "0"))), written)))
    end)] = true
  end
  return texts
end

t.test("a name is drawn as it is, and nothing in it runs", function()
  local touch = "touch " .. marker
  for name, drawn in pairs{
    [("'' `%s` ''"):format(touch)] = true, [('"; system "%s" # $(%s)'):format(touch, touch)] = true,
    [[\"\N\n\140 @GPVAL_TERM 100%s x_1^{2}~a\]], "<b>&amp; &#65; &#x41; &#xZ ]]> é",
    ["a\27[1m\u{9b}b\u{ffff}"] = "a [1m b\u{fffd}", ["é caf\xe9"] = "é café",
  } do
    name = type(name) == "string" and name or drawn
    drawn = drawn == true and name or drawn
    assert(texts_of(saved(looping(name), "graph.svg"))[drawn], drawn)
    assert(texts_of(saved(sweep({ 1, 2 }, math.sqrt, { name = name }), "axis.svg"))[drawn], drawn)
    assert(texts_of(saved(sweep({ 1, 2 }, function(x) return { [name] = x, z = 0 } end), "key.svg"))[drawn], drawn)
  end
  assert(not io.open(marker), "a name was executed")
end)

t.test("a very long name is cut in a picture", function()
  assert(texts_of(saved(looping(("é"):rep(20000)), "long.svg"))[("é"):rep(997) .. "..."])
end)

t.test("CSV has no formulas, and is UTF-8", function()
  for name, field in pairs{
    ["=1+1"] = "'=1+1", ["+a"] = "'+a", ["-1+1"] = "'-1+1", ["@a"] = "'@a", ["\ta"] = "'\ta", [" =a"] = "' =a",
    ["\n=a"] = "\"'\n=a\"", ["a;=1"] = '"a;=1"', ['a,"b'] = '"a,""b"', ["-1/2"] = "-1/2", ["caf\xe9"] = "café",
  } do
    t.equal(saved(sweep({ name }, function() return -1 end, { name = name }), "table.csv"),
      ("%s,value\n%s,-1\n"):format(field, field))
  end
end)

t.test("JSON keeps every name and value", function()
  t.equal(saved(sweep({ 'a\0"\\\n\xe9' }, function() return 0 / 0 end, { name = "caf\xe9" }), "table.jsonl"),
    '{"café": "a\\u0000\\"\\\\\\né", "value": "NaN"}\n')
  t.fails("has a NUL", saved, sweep({ 1 }, math.sqrt, { name = "a\0b" }), "table.json")
end)

t.test("objectives with the same name have a column each", function()
  local m = library.two_averages()
  local function reward(name) return function(s) return m:reward(name, s, m:actions(s)[1]) end end
  t.equal(saved(pareto(m, { maximize = { reward("x"), reward("y") } }), "front.csv"),
    "max average of reward,max average of reward #2\n-1,1\n1,-1\n")
end)

t.test("glpsol reads the program of a model with any names", function()
  local names, states = { "a b", "a_b", "a\nEnd", "\\ c: >= 1", "é", "è", ("x"):rep(400), ("x"):rep(401) }, {}
  for i, name in ipairs(names) do states[name] = { [name] = name, go = names[i % #names + 1] } end
  local m, path = mdp{ init = "é", states = states, rewards = { ["a: b"] = { ["è"] = 8 } } }, t.file("names.lp", "")
  solve_steady(m, { maximize = "a: b", steady = { { { "a\nEnd" }, 0.25, 1 } } }):save_lp(path)
  t.contains(t.glpsol(path), "objective = 6 (MAXimum)")
end)

t.test("a terminal is shown control characters, and does not get them", function()
  t.contains(looping("a\27[2J\n\u{9b}"), "a\\x1b[2J\\n\\x9b")
  local model = t.file("escape.yaml", 'kind: chain\ninit: "\\e[2J"\nstates: {"\\e[2J": {}}\n')
  t.contains(t.run({ "-i" }, ("load_model(%q).init\n"):format(model)), "\\x1b[2J")
  t.equal(select(2, t.run{ "-e", "error('a\\27b\\u{9b}c\\r\\nd\\re', 0)" }), "alea: a\\x1bb\\x9bc\nd\\x0de\n")
  t.contains(t.run{ "check", model, "-p", '"\27[2J": P=? [ F true ]' }, '"\\x1b[2J": P=?')
end)

t.test("a file's name means nothing to another program", function()
  local program =
    "for _, name in ipairs(arg) do save(library.two_averages(), name) save(sweep({ 1 }, math.sqrt), name) end"
  local names = { "-o.svg", "|touch executed;.svg", "!touch executed;.svg", "<`touch executed`\n.svg" }
  local words = { t.quote(t.file("draw.lua", program)) }
  for i, name in ipairs(names) do words[i + 1] = t.quote(name) end
  t.equal(t.shell(('a=$(realpath %s) && cd %s && "$a" %s'):format(t.quote(t.alea), t.quote(folder),
    table.concat(words, " "))), "")
  for _, name in ipairs(names) do t.contains(t.read(folder .. "/" .. name), "</svg>") end
  t.contains(select(2, t.run{ "check", "--", "-absent.prism" }), "cannot open -absent.prism")
  assert(not io.open(marker), "a name was executed")
end)

t.test("a job script runs the experiment that it was made for", function()
  local name = "é \xe9'\"$(touch executed)`touch executed`\n#SBATCH %a\\"
  t.file("square.lua", 'return { ["=square"] = (...).n ^ 2, note = "a\\0b" }')
  local experiment = t.file(name .. ".yaml", "script: square.lua\nparameters: {n: [2, 3]}")
  local script = t.file("job.sh", (t.run{ "run", experiment, "--slurm", "1" }))
  t.equal(t.shell(("cd %s && SLURM_ARRAY_TASK_ID=1 sh %s"):format(t.quote(folder), t.quote(script))),
    "Ran 2 points of shard 1/1.\n")
  t.run{ "run", experiment, "--merge" }
  t.contains(t.run{ "run", experiment }, "2 of them finished before")
  t.equal(t.read(("%s/%s.out/results.csv"):format(folder, name)), "n,'=square,note,error\n2,4,a\0b,\n3,9,a\0b,\n")
  assert(not io.open(marker), "a name was executed")
end)

t.test("a write that fails is reported, and leaves the old file", function()
  for name, x in pairs{
    ["old.svg"] = "sweep({ 1, 2 }, math.sqrt)", ["old.png"] = "library.two_averages()",
    ["old.pdf"] = "library.two_averages()", ["old.csv"] = "sweep({ 1, 2, steps = 500 }, math.sqrt)",
    ["old.dot"] = "library.gambler{ goal = 20 }",
  } do
    local path = t.file(name, "old")
    local errors, status = t.shell(("trap '' XFSZ; ulimit -f 4; %s -e %s"):format(t.quote(t.alea),
      t.quote(("save(%s, %q)"):format(x, path))))
    t.equal(status, 1, name .. errors)
    t.equal(t.read(path), "old")
  end
end)

t.test("a picture is drawn although standard input is closed", function()
  local path = t.file("closed.svg", "")
  t.shell(("%s -e %s <&-"):format(t.quote(t.alea), t.quote(("save(library.two_averages(), %q)"):format(path))))
  t.contains(t.read(path), "</svg>")
end)
