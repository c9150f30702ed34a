-- Files as people save them: each form gives what the clean file gives, or a message that names the cause.
local t = ...
local snapshot = dofile("tests/support/model_snapshot.lua")
local encodings = dofile("tests/support/inputs/encodings.lua")
local wide, marked = encodings.wide, encodings.marked

local function replacing(pattern, replacement)
  return function(source) return (source:gsub(pattern, replacement)) end
end

local crlf, no_break = replacing("\n", "\r\n"), replacing(" ", "\u{a0}")

local FORMS = {
  ["a byte-order mark"] = marked(tostring), ["two of them"] = marked(marked(tostring)),
  CRLF = crlf, ["a lone CR"] = replacing("\n", "\r"),
  ["UTF-16 from Notepad"] = function(source) return marked(wide("<I2"))(crlf(source)) end,
  ["UTF-16BE"] = marked(wide(">I2")), ["UTF-16 without a mark"] = wide("<I2"), ["UTF-32"] = marked(wide("<I4")),
  ["Latin-1 in comments"] = replacing("Gödel", "G\xf6del \x93\x85"),
  tabs = function(source) return (source:gsub("  ", "\t"):gsub("([:;,=]) ", "%1\t")) end,
  ["no last newline"] = replacing("\n$", ""), ["spaces at the ends of lines"] = replacing("\n", " \t\n"),
  ["empty lines at the end"] = replacing("\n$", "\n\n \n"), ["no-break spaces"] = no_break,
}

local PRISM = [[
// Gödel
mdp
module m
  x : [0..2];
  [go] x=0 -> 0.25 : (x'=1) + 0.75 : (x'=2); // Gödel
endmodule
label "café" = x=1;
]]

local YAML = [[
# Gödel
kind: mdp
init: no
states:
  no:
    on: {café: 0.25, 007: 0.75} # Gödel
    off: null
  café: {}
  007: {}
  null: {}
labels:
  goal:
    - café
]]

local DRN = [[
// Gödel
@type: DTMC
@reward_models
time
@nr_states
2
@model
state 0 [1.5] init
  action 0 [0]
    0 : 0.75
    1 : 0.25
state 1 [0] café
  action 0 [0]
    1 : 1
]]

local EXPLICIT = {
  tra = "# Gödel\n2 3\n0 0 0.75\n0 1 0.25\n1 1 1\n", lab = '0="init" 1="café"\n0: 0\n1: 1\n',
  sta = "(x, y)\n0:(0, true)\n1:(1, false)\n", srew = '# Reward structure "r"\n2 1\n0 1.5\n', trew = "2 1\n0 1 4\n",
}

local POMDP = [[
# Gödel
discount: 0.95
states: good usé # Gödel
actions: run
observations: calm rattle
T: run identity
O: run
  0.75 0.25
  0.4 0.6
]]

local HOA = [[
HOA: v1 /* Gödel */
States: 1
Start: 0
AP: 1 "café"
Acceptance: 1 Inf(0)
--BODY--
State: 0
  [0] 0 {0}
  [!0] 0
--END--
]]

local SCRIPT = '#!/usr/bin/alea\n-- Gödel\nif true then\n  io.write("café ", debug.getinfo(1).currentline)\nend\n'

local LAB = [[
-- Gödel
return {
  title = "Café",
  { name = "sum", ask = "Et voilà?", value = function() return 2 end },
}
]]

local EXPERIMENT = [[
# Gödel
library: gambler
parameters:
  goal: [2]
  win: 0.25
queries:
  café: Pmax=? [ F "rich" ]
]]

local function model(path) return snapshot(load_model(path)) end
local function coin() return load_model(t.file("coin.prism", PRISM)) end

local function output(words, input)
  local written, errors, status = t.run(words, input, { XDG_STATE_HOME = t.file("anchor", ""):match("^(.*)/") })
  return status == 0 and written or error(errors, 0)
end

local function explicit(path, form, spell)
  for extension, source in pairs(EXPLICIT) do t.file(path:match("([^/]*%.)%w+$") .. spell(extension), form(source)) end
  return model(path)
end

local NAMED = { ["no-break spaces"] = "no-break space" }

-- `refusals` has what the message says, by form.
local READERS = {
  { "prism", PRISM, model, "label café" },
  { "props", '// Gödel\nconst int k = 1;\n"é": Pmax=? [ F<=k "café" ];\n',
    function(path) return tostring(check(coin(), path, { exact = true })["é"].exact) end, "1/4" },
  { "yaml", YAML, model, "string café: 1/4", refusals = NAMED },
  { "yml", "# Gödel\nstates:\n  - {state: no, action: off}\n",
    function(path) return load_strategy(path, load_model(t.file("own.yaml", YAML))):action("no") end, "off",
    refusals = NAMED },
  { "drn", DRN, model, "time=3/2" },
  { "tra", EXPLICIT.tra, explicit, "r=5/2" },
  { "pg", 'parity 1;\n0 2 0 0, 1 "Gödel";\n1 3 1 0;\n', model, "opponent 1" },
  { "pomdp", POMDP, model, "label usé" },
  { "hoa", HOA, function(path) return load_automaton(path):hoa() end, '"café"' },
  { "lua", SCRIPT, function(path) return output{ path } end, "café 4", refusals = NAMED },
  { "stdin", SCRIPT, function(path) return output({}, t.read(path)) end, "café 4", refusals = NAMED },
  { "lab.lua", LAB, function(path) return output{ "tutor", path } end, "Et voilà?",
    refusals = NAMED },
  { "experiment.yaml", EXPERIMENT, function(path)
    output{ "run", path, "--output", path .. ".out" }
    return t.read(path .. ".out/results.csv"), os.execute("rm -r " .. t.quote(path .. ".out"))
  end, "2,0.25,0.25", refusals = NAMED },
}

for _, reader in ipairs(READERS) do
  local extension, source, read, part = table.unpack(reader)
  t.test("every form of ." .. extension, function()
    local function result(stem, form, spell)
      return read(t.file(stem .. spell(extension), form(source)), form, spell)
    end
    local clean = result("clean.", tostring, tostring)
    t.contains(clean, part)
    t.equal(result("Mes modèles (1).", tostring, string.upper), clean, "under an odd name, the result")
    for name, form in pairs(FORMS) do
      local refusal = (reader.refusals or {})[name]
      if refusal then
        t.fails(refusal, result, "form.", form, tostring)
      else
        t.equal(select(2, pcall(result, "form.", form, tostring)), clean, "with " .. name)
      end
    end
  end)
end

t.test("a decimal comma is named", function()
  for _, case in ipairs{
    { "prism", PRISM, "0.25" }, { "yaml", YAML, "0.25" }, { "drn", DRN, "0.25" }, { "drn", DRN, "1.5" },
    { "tra", EXPLICIT.tra, "0.25" }, { "pomdp", POMDP, "0.25" }, { "pomdp", POMDP, "0.95" },
    { "yaml", "kind: chain\ninit: a\nstates:\n  a:\n    a: 0.5\n    b: 1/2\n  b: {}\n", "0.5" },
    { "yaml", YAML .. "rewards: {pay: {no: -1.5}}", "1.5" }, { "yaml", YAML .. "rewards:\n  pay: 1.5", "1.5" },
  } do
    local path = t.file("comma." .. case[1], (case[2]:gsub(case[3]:gsub("%.", "%%."), (case[3]:gsub("%.", ",")), 1)))
    t.fails("decimal point", load_model, path)
  end
  t.fails("'0,5' is not a number; use a decimal point", check, coin(), 'P>0,5 [ F "café" ]')
end)

t.test("what an editor does not show is named, with its line", function()
  for cause, change in pairs{
    ["odd.yaml:6:10: this text is not UTF-8"] = { "café", "caf\xe9" },
    ["odd.yaml:7:1: found character"] = { "    off", "\toff" },
    ["that line is indented with a tab"] = { "  007", "\t007" },
    ["odd.yaml:3:7: there is a no-break space"] = { "init: no", "init: no\u{a0}" },
    ["odd.yaml:3:9: control characters"] = { "init: no", "init: no\26" },
    ["odd.yaml:9:3: the key 'café' is repeated"] = { "007: {}", '"café": {}' },
  } do
    t.fails(cause, load_model, t.file("odd.yaml", (YAML:gsub(change[1], change[2], 1))))
  end
  t.fails("a curly quotation mark", output, {}, "\nprint(“a”)")
  t.fails("odd.prism:4:3: only comments and quoted names", load_model,
    t.file("odd.prism", (PRISM:gsub("x :", "é :"))))
  t.fails("broken UTF-16LE", load_model, t.file("odd.prism", marked(wide("<I2"))(PRISM):sub(1, -2)))
end)

t.test("a no-break space inside a name is part of it", function()
  t.equal(load_model(t.file("name.yaml", "format: alea\u{a0}model\n" .. YAML)).size, 4)
  t.equal(load_model(t.file("name.yaml", "kind: chain\ninit: n\u{a0}1\nstates: {n\u{a0}1: {}}")).init, "n\u{a0}1")
  t.equal(load_model(t.file("name.drn", no_break((DRN:gsub("café", '"a b"'))))).labels[1], "a\u{a0}b")
end)

t.test("states that look like other things keep their names in YAML", function()
  local names = { "no", "on", "null", "~", "1.0", "007", "1e3", "0x1F", "1_000", "12:30", "2001-01-01", ".inf", "True" }
  local lines = { "kind: chain", "init: no", "states:" }
  for i, name in ipairs(names) do lines[#lines + 1] = ("  %s: %s"):format(name, names[i % #names + 1]) end
  local path = t.file("names.yaml", table.concat(lines, "\n"))
  for _ = 1, 2 do
    local m = load_model(path)
    for i, name in ipairs(names) do t.equal(m:successors(name)[1][2], names[i % #names + 1]) end
    save_model(m, path)
  end
end)

t.test("writing over files with upper-case extensions leaves nothing of the old model", function()
  local path = t.file("OLD.TRA", "")
  explicit(path, tostring, string.upper)
  local m = chain{ init = "a", states = { a = {} } }
  save_model(m, path)
  t.equal(model(path), snapshot(m))
end)
