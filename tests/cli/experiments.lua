-- alea run.
local t = ...

local folder = t.file("anchor", ""):match("^(.*)/")

t.file("walk.lua", [[
  local parameters, seed = ...
  local log <close> = assert(io.open("started.log", "a"))
  log:write(parameters.goal, " ", parameters.win, " ", seed, "\n")
  if parameters.goal == 5 and seed == 2 then error("unlucky") end
  return library.gambler(parameters)
]])
local WALK = t.file("walk.yaml", [[
script: walk.lua
parameters: {goal: [4, 5], win: {from: 0.3, to: 0.5, steps: 3}}
seeds: 2
options: {exact: true}
queries:
  rich: Pmax=? [ F "rich" ]
  sampled: {lua: 'estimate(m, function() return 1 end, "rich", { runs = 100, seed = seed }).value'}
plots: [{x: win, y: rich}]
]])

local function run(experiment, output, ...)
  return t.run{ "run", experiment, "--output", folder .. "/" .. output, ... }
end

local function products(output)
  local texts = {}
  for i, name in ipairs{ "results.csv", "results.jsonl", "manifest.json", "plot1.svg" } do
    texts[i] = t.read(("%s/%s/%s"):format(folder, output, name))
  end
  return table.concat(texts)
end

local function started()
  local count = select(2, t.read(folder .. "/started.log"):gsub("\n", ""))
  t.file("started.log", "")
  return count
end

t.test("a failing point is recorded, and the rest go on", function()
  local output, _, status = run(WALK, "one")
  t.equal(status, 1)
  t.contains(output, "12 points, 3 failed")
  local csv = t.read(folder .. "/one/results.csv")
  t.contains(csv, "goal,win,seed,rich,rich_lower,rich_upper,rich_exact,sampled,error\n"
    .. "4,0.3,1,0.3,0.3,0.30000000000000004,3/10,")
  t.contains(csv, "\n5,0.4,2,,,,,,walk.lua:4: unlucky\n")
  local hash = io.popen("sha256sum " .. t.quote(folder .. "/walk.lua"))
  t.contains(t.read(folder .. "/one/manifest.json"), '"walk.lua": "' .. hash:read(64))
  hash:close()
  t.equal(started(), 12)
end)

t.test("results are the same to the byte on a rerun, with jobs, and from shards", function()
  local want = products("one")
  t.contains(run(WALK, "one"), "12 of them finished before")
  t.equal(started(), 0)
  run(WALK, "one", "--retry")
  t.equal(started(), 3)
  run(WALK, "jobs", "--jobs", "5", "--threads", "2")
  run(WALK, "shard1", "--shard", "1/2")
  t.contains(select(2, run(WALK, "shard1", "--merge")), "6 of 12 points are not finished")
  run(WALK, "shard2", "--shard", "2/2")
  run(WALK, "shard1", "--merge", folder .. "/shard2")
  for _, output in ipairs{ "one", "jobs", "shard1" } do t.equal(products(output), want, output) end
end)

t.test("GNU Parallel runs the shards", function()
  assert(os.execute(
    ("PARALLEL_HOME=%s parallel --will-cite -q %s run %s --output %s --shard {}/3 ::: 1 2 3 >/dev/null")
    :format(t.quote(folder), t.quote(t.alea), t.quote(WALK), t.quote(folder .. "/parallel"))))
  run(WALK, "parallel", "--merge")
  t.equal(products("parallel"), products("one"))
end)

t.test("--check says whether the results reproduce, and changes nothing", function()
  local model = "dtmc const double p; module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule"
  t.file("coin.prism", model)
  local experiment = t.file("coin.yaml",
    "model: coin.prism\nparameters: {p: [0.25, 1/3]}\nqueries: {heads: 'P=? [ F s=1 ]'}")
  t.contains(select(2, run(experiment, "coin", "--check")), "run the experiment first")
  run(experiment, "coin")
  local stored = t.read(folder .. "/coin/results.csv")
  t.contains(run(experiment, "coin", "--check"), "All 2 points reproduce")
  t.file("coin.prism", (model:gsub("s'=1", "s'=2")))
  local output, _, status = run(experiment, "coin", "--check")
  t.equal(status, 1)
  t.contains(output, 'coin.prism has changed.\nstored: {"p": 0.25, "heads": 0.25,')
  t.equal(t.read(folder .. "/coin/results.csv"), stored)
  t.contains(run(experiment, "coin"), "2 points; see")
end)

t.test("after kill -9 a rerun does the points that were not finished", function()
  t.file("fragile.lua", [[
    local n = (...).n
    local log = assert(io.open("started.log", "a"))
    log:write(n, "\n")
    log:close()
    if n == 3 and os.remove("armed") then
      local status <close> = io.open("/proc/self/status")
      os.execute("kill -9 " .. status:read("a"):match("PPid:%s*(%d+)"))
      while true do end
    end
    return { square = n * n }
  ]])
  local experiment = t.file("fragile.yaml", "script: fragile.lua\nparameters: {n: [1, 2, 3, 4]}")
  t.file("armed", "")
  t.file("started.log", "")
  run(experiment, "fragile")
  t.contains(run(experiment, "fragile"), "4 points, 2 of them finished before")
  t.equal(t.read(folder .. "/started.log"), "1\n2\n3\n3\n4\n")
  t.equal(t.read(folder .. "/fragile/results.csv"), "n,square,error\n1,1,\n2,4,\n3,9,\n4,16,\n")
end)

t.test("a point that exits or never ends is a failure of its own", function()
  t.file("wild.lua", "if (...).how == 'exit' then os.exit(3) end while true do end")
  t.contains(run(t.file("exit.yaml", "script: wild.lua\nparameters: {how: exit}"), "wild"), "ended with status 3")
  t.contains(run(t.file("loop.yaml", "script: wild.lua\ntimeout: 0.2"), "loop"),
    "timeout: no answer within 0.2 seconds")
end)

t.test("faults in an experiment are named before it runs", function()
  for cause, source in pairs{
    ["did you mean 'parameters'"] = "library: queue\nparameter: {}",
    ["one of model, script and library"] = "queries: {a: x}",
    ["there are no queries"] = "library: queue",
    ["cannot read"] = "model: none.prism\nqueries: {a: x}",
    ["distinct values"] = "library: queue\nqueries: {a: x}\nparameters: {capacity: [1, 1]}",
    ["near <eof>"] = "library: queue\nqueries: {a: {lua: '1 +'}}",
    ["a parameter as x"] = "library: queue\nqueries: {a: x}\nplots: [{x: z, y: a}]",
  } do
    t.contains(select(2, run(t.file("bad.yaml", source), "bad")), cause)
  end
  t.contains(select(2, run("examples/retry.yaml", "one")), "holds the results of walk.yaml")
  t.contains(run(t.file("twice.yaml", "library: gambler\nqueries: {a: 'Pmax=? [ F true ]', a_lower: {lua: '7'}}"),
    "twice"), "two columns are called a_lower")
  t.equal(select(3, run(WALK, "bad", "--shard", "3/2")), 2)
  t.equal(select(3, run(WALK, "bad", "--threads", "5000")), 2)
end)

t.test("the example runs, and its job array quotes its paths", function()
  t.contains(run("examples/retry.yaml", "retry"), "5 points; see")
  t.contains(t.read(folder .. "/retry/delivery.svg"), "worst")
  t.contains(run("examples/retry.yaml", "it's", "--slurm", "4"), "/it'\\''s' -- ")
end)

t.test("a job array has no index above 1000, and its tasks then take several shards", function()
  t.file("double.lua", "return { twice = 2 * (...).n }")
  local experiment = t.file("many.yaml", "script: double.lua\nparameters: {n: {from: 1, to: 2002, steps: 2002}}")
  local function task(script, index)
    local shell <close> = assert(io.popen(("SLURM_ARRAY_TASK_ID=%d sh %s"):format(index, t.quote(script))))
    return shell:read("a")
  end
  for _, count in ipairs{ "1000", "1001", "5000" } do
    t.contains(run(experiment, "many", "--slurm", count), "\n#SBATCH --array=1-1000\n")
  end
  t.contains(run(experiment, "many", "--slurm", "1000"), 'run --shard "$SLURM_ARRAY_TASK_ID/1000" ')
  local script = t.file("many.sh", (run(experiment, "many", "--slurm", "5000")))
  t.equal(task(script, 2), ("Ran 1 point of shard %d/5000.\n"):rep(3):format(2, 1002, 2002))
  t.equal(task(script, 1000), ("Ran 1 point of shard %d/5000.\n"):rep(2):format(1000, 2000))
  t.contains(select(2, run(experiment, "many", "--merge")), "1,997 of 2,002 points are not finished")
  script = t.file("many.sh", (run(experiment, "fewer", "--slurm", "1001")))
  t.equal(task(script, 1), ("Ran 2 points of shard %d/1001.\n"):rep(2):format(1, 1001))
end)

t.test("an experiment and its script are read as editors save them", function()
  local saved_forms = dofile("tests/support/inputs/encodings.lua").saved_forms
  local scripts = saved_forms("#!/usr/bin/env alea\nreturn { ['carré'] = (...).n ^ 2 }\n")
  for form, source in pairs(saved_forms("script: mon été.LUA\nparameters:\n  n: [2, 3]\n"
    .. "plots: [{x: n, y: carré, file: é 1.SVG}]")) do
    t.file("mon été.LUA", scripts[form])
    t.contains(t.run{ "run", t.file(form .. " é.YAML", source) }, "2 points; see")
    t.equal(t.read(("%s/%s é.out/results.csv"):format(folder, form)), "n,carré,error\n2,4,\n3,9,\n")
    t.contains(t.read(("%s/%s é.out/é 1.SVG"):format(folder, form)), "carré")
  end
  t.equal(select(3, t.run{ "run", WALK, "--output", "" }), 2)
end)

t.test("the job array of a linked experiment starts at the link's folder", function()
  assert(os.execute(("ln -s %s %s"):format(t.quote(WALK), t.quote(folder .. "/link.yaml"))))
  t.contains(run(folder .. "/link.yaml", "link", "--slurm", "2"), "/link.yaml'\n")
end)
