-- A small file cannot ask for much or run code, and a failed write leaves the old file.
local t = ...

local folder = t.file("anchor", ""):match("^(.*)/")

-- Runs a line of the shell in which "$alea" is the program, and returns all that it prints and its status.
local function shell(line)
  return t.shell(("alea=$(realpath %s); cd %s; %s"):format(t.quote(t.alea), t.quote(folder), line))
end

local function layers(count, width)
  local lines = { "a0: &a0 [x]" }
  for i = 1, count do
    lines[i + 1] = ("a%d: &a%d [%s]"):format(i, i, ("*a" .. i - 1):rep(width, ", "))
  end
  return table.concat(lines, "\n")
end

t.test("aliases and nesting have limits", function()
  for source, cause in pairs{
    [layers(9, 10)] = "limit of 10,000,000 nodes", [layers(70, 1)] = "nested at most 64 deep",
    [layers(4, 10):gsub("x", ("x"):rep(100000))] = "limit of 10,000,000 nodes",
    [("["):rep(100000)] = "nested at most 64 deep", [("- "):rep(100000)] = "nested at most 64 deep",
    ["a: &a [1]\nb: &a [*a]"] = "cannot be inside", ["a: &a {b: 1}\nc: {<<: *a}"] = "merge key",
  } do
    t.fails(cause, load_model, t.file("much.yaml", source))
  end
end)

t.test("every state of a large model may be an alias", function()
  local lines = { "kind: mdp", "init: 0", "states:", "  0: &row {stay: 0, go: {0: 0.5, 1: 0.5}}" }
  for i = 1, 12000 do lines[#lines + 1] = ("  %d: *row"):format(i) end
  t.equal(load_model(t.file("rows.yaml", table.concat(lines, "\n"))).transitions, 3 * 12001)
end)

t.test("a number that a file only claims is refused, or costs nothing", function()
  local head = "actions: 1 observations: 1 states: "
  for _, case in ipairs{
    { "tra", "99999999 1\n0 0 1", "at most 1,000,000 may be in no transition" },
    { "drn", "@type: DTMC\n@nr_states\n4000000000\n@model\n", "the file has 0" },
    { "pomdp", head .. "1e9", "at most 10,000,000 states" },
    { "pomdp", head .. ("9"):rep(30), "at most 10,000,000 states" },
    { "pomdp", head .. "20000 T: * uniform", "at most 100,000,000 probabilities" },
    { "pomdp", head .. "20000 T: * : * : * 0.00005", "at most 100,000,000 probabilities" },
    { "pomdp", "actions: 20000 states: 20000 T: * identity", "at most 100,000,000 probabilities" },
    { "yaml", "kind: chain\ninit: 0\nstates: 1e9", "states must be a table" },
  } do
    t.fails(case[3], load_model, t.file("claim." .. case[1], case[2]))
  end
  t.fails("the limit is 20,000,000", unfold_observations,
    load_model(t.file("claim.pomdp", "actions: 1 observations: 500 states: 500 T: * uniform O: * uniform")))
  t.equal(load_model(t.file("claim.pg", "parity 2000000000; 2000000000 0 0 2000000000;")).size, 1)
end)

t.test("loading a file runs no code from it", function()
  local mark = folder .. "/ran"
  local code = ("io.open('%s', 'w')"):format(mark)
  local quoted, chain_head = '"' .. code .. '"', "kind: chain\ninit: a\n"
  local sound = chain_head .. "states: {a: {}}\n"
  for _, case in ipairs{
    { "yaml", chain_head .. "next: " .. quoted }, { "yaml", chain_head .. "states: {a: {a: " .. quoted .. "}}" },
    { "yaml", sound .. "labels: {x: " .. quoted .. "}" }, { "yaml", sound .. "rewards: {x: " .. quoted .. "}" },
    { "yaml", sound .. "labels: {x: {lua: " .. quoted .. "}}" }, { "yaml", sound .. "priority: " .. quoted },
    { "yaml", sound .. "discount: " .. quoted }, { "yaml", code },
    { "yaml", sound .. "labels: !!python/object/apply:os.system [touch " .. mark .. "]", "only tags" },
    { "yaml", sound .. "labels: !lua {x: [a]}", "only tags" },
    { "prism", "dtmc const int k = " .. code .. ";" }, { "tra", "1 1\n0 0 " .. code }, { "pg", code },
    { "drn", "// alea: " .. code .. "\n@type: DTMC\n@nr_states\n1\n@model\nstate 0 init\naction 0\n0 : 1" },
    { "pomdp", "discount: " .. code }, { "lua", code, "names no format" },
  } do
    t.fails(case[3] or "code." .. case[1], load_model, t.file("code." .. case[1], case[2]))
  end
  local m = load_model(t.file("code.yaml", ("kind: mdp\ninit: %s\nstates: {%s: {}}"):format(quoted, quoted)))
  t.equal(m.init, code)
  t.fails("no state", load_strategy, t.file("code.yaml", "states: [{state: " .. quoted .. "}]"), library.gambler())
  t.fails("code.hoa", load_automaton, t.file("code.hoa", code))
  t.fails("code.props", check, m, t.file("code.props", code))
  t.equal(io.open(mark), nil)
end)

t.test("a write past the limit on sizes is an error, and every old file stays", function()
  for _, name in ipairs{ "m.yaml", "m.tra" } do
    shell("rm -rf kept; mkdir kept")
    save_model(library.queue(), folder .. "/kept/" .. name)
    local before = shell("cd kept; ls -A; cat *")
    -- In the explicit format, only the file with the names is too large.
    local printed, status = shell(([[ulimit -f 8; "$alea" -e 'local s = ("s"):rep(9000)
      save_model(chain{ init = s, states = { [s] = {} } }, "kept/%s")']]):format(name))
    t.contains(printed, "File too large")
    t.equal(status, 1)
    t.equal(shell("cd kept; ls -A; cat *"), before)
  end
end)

t.test("a kill while saving leaves a whole file", function()
  local saving = t.file("saving.lua", [[
    local m = chain{ init = 1, next = function(s) return { [math.min(s + 1, 2000)] = 1 } end }
    while true do save_model(m, "killed/m.drn"); io.open("killed/saved", "w"):close() end]])
  for delay = 1, 5 do
    local _, status = shell(([[rm -rf killed; mkdir killed; "$alea" %s &
      while kill -0 $! && [ ! -e killed/saved ]; do sleep 0.01; done
      sleep 0.0%d; kill -KILL $!; wait $!]]):format(t.quote(saving), delay))
    t.equal(status, 128 + 9)
    t.equal(load_model(folder .. "/killed/m.drn").size, 2000)
  end
end)

t.test("a full device and a missing folder are errors", function()
  local m = library.gambler()
  t.fails("cannot write /dev/full: No space left", save_model, m, "/dev/full", { format = "yaml" })
  t.fails("No such file or directory", save_model, m, folder .. "/none/m.tra")
  local old = t.file("full.tra", "old")
  shell("ln -s /dev/full full.names")
  t.fails("full.names: No space left", save_model, m, old)
  t.equal(shell("ls -A | grep -e full -e part; cat full.tra"), "full.names\nfull.tra\nold")
end)

t.test("a file keeps its links and permissions, and may have the longest name", function()
  shell("touch real.yaml; chmod 600 real.yaml; ln -s real.yaml link.yaml")
  save_model(library.gambler(), folder .. "/link.yaml")
  t.equal(shell("readlink link.yaml; stat -c %a real.yaml; head -1 real.yaml"), "real.yaml\n600\nformat: alea model\n")
  shell("ln -s later.yaml early.yaml")
  save_model(library.gambler(), folder .. "/early.yaml")
  t.equal(shell("readlink early.yaml; head -1 later.yaml"), "later.yaml\nformat: alea model\n")
  local long = ("%s/%s.yaml"):format(folder, ("n"):rep(250))
  save_model(library.gambler(), long)
  t.equal(load_model(long).size, 11)
end)

t.test("a link to standard output is written in its turn, also where that is a file", function()
  t.equal(shell([[ln -s /proc/self/fd/1 out; echo zero >log; "$alea" -e 'print "one"
    save_model(chain{ init = 0, states = { [0] = {} }, priority = {} }, "out", { format = "pgsolver" })
    print "two"' >>log; cat log]]), "zero\none\nparity 0;\n0 0 0 0;\ntwo\n")
end)
