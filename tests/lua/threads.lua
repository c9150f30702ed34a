-- Every threaded path: exploration, sweeps, horizons, bisimulation and grids. `make race` runs this file too.
local t = ...
local walkers = dofile("tests/support/walkers.lua")

local function check_with(threads, ...)
  local output, errors, status = t.run{ "--threads", threads, ... }
  return output .. errors .. status
end

t.test("results do not depend on the number of threads", function()
  local script = t.file("threads.lua", [[
    local m = load_model(arg[1])
    for i, state in ipairs(m:states()) do if i % 97 == 0 then print(i, state) end end
    for _, r in ipairs{ solve_reach(m, "all", { horizon = 130 }), solve_reach(m, "all"),
      solve_discounted(m, "steps", { discount = 0.9, opt = "min", method = "vi" }) } do
      print(("%a %a"):format(r.lower, r.upper), r.stats.sweeps)
    end
    local grid = discretize(library.power_network(), { cells = 80 })
    local r = solve_safety(grid, "band", { horizon = 3 })
    print(("%a %a %a"):format(r.value, r.lower, r.upper))]])
  local outputs, path = {}, t.file("walkers.prism", walkers(3, 44))
  for _, threads in ipairs{ "1", "2", "5" } do
    outputs[threads] = check_with(threads, script, path)
    assert(outputs[threads] == outputs["1"], "it differs with threads: " .. threads)
  end
  assert(outputs["1"]:find("\n0$"), outputs["1"]:sub(-2000))
  t.contains(outputs["1"], "\n91083\t(x1=")
end)

t.test("of several faulty states, the first is reported", function()
  local path = t.file("faulty.prism", [[dtmc module m x : [0..600]; y : [0..600];
    [] true -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1); endmodule]])
  for _, threads in ipairs{ "1", "3" } do t.contains(check_with(threads, "check", path), "(x=600, y=0)") end
end)
