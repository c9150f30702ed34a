-- Every threaded path: exploration, sweeps, horizons, bisimulation and grids. `make race` runs this file too.
local t = ...
local walkers = dofile("tests/support/generators/symmetric_walkers.lua")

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

t.test("the bounds on a POMDP depend on the rounds, and not on the number of threads", function()
  local script = t.file("rover.lua", [[
    local r = solve_discounted(library.rock_sample{ size = 4, rocks = 5, half_distance = 2 }, { rounds = 45 })
    print(("%a %a"):format(r.lower, r.upper), #r.alpha_vectors, r.stats.rounds)]])
  local alone = check_with("1", script)
  assert(alone:find("\t45\n0$"), alone)
  t.equal(check_with("3", script), alone)
end)

t.test("of several faulty states, the first is reported", function()
  local path = t.file("faulty.prism", [[dtmc module m x : [0..600]; y : [0..600];
    [] true -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1); endmodule]])
  for _, threads in ipairs{ "1", "3" } do t.contains(check_with(threads, "check", path), "(x=600, y=0)") end
end)

-- The 50,000th state is found while the diagonal x+y=314 is expanded, between x=100 and x=50.
t.test("which faults beyond the settled states are seen does not depend on the threads", function()
  local path = t.file("edge.prism", [[mdp const int X; const int Y; module m x : [0..900]; y : [0..900];
    [] x<900 & y<900 -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1); [] x=X & y=Y -> (x'=x+1000); endmodule]])
  for _, threads in ipairs{ "1", "2", "4" } do
    local function fault_at(place)
      return check_with(threads, "check", path, "--json", "--const", place, "-p", "Pmax=? [ F x+y=3 ]")
    end
    t.contains(fault_at("X=100,Y=214"), "x would become 1100")
    t.contains(fault_at("X=50,Y=264"), '"value": 1.0,')
    t.contains(fault_at("X=310,Y=5"), '"value": 1.0,')
  end
end)

t.test("threads that a solver starts round to nearest afterwards", function()
  local path = t.file("powers.prism", [[dtmc formula p = pow(0.5, 1.001 + x / 9970);
    module m x : [0..300]; y : [0..300]; [] x<300 & y<300 -> p : (x'=x+1) + 1-p : (y'=y+1); endmodule]])
  local script = t.file("rounding.lua", [[
    local tree = chain{ init = 1, next = function(s)
      return s > 5000 and {} or { [2 * s] = 0.5, [2 * s + 1] = 0.5 }
    end }
    solve_reach(tree, { 10000 }, { horizon = 3 })
    local r = solve_reach(load_model(arg[1]), "x=300")
    print(("%a %a"):format(r.lower, r.upper))]])
  local alone = check_with("1", script, path)
  assert(alone:find("^0x.*\n0$"), alone)
  t.equal(check_with("3", script, path), alone)
end)

t.test("multigrid gives the same bounds on any number of threads", function()
  local path = t.file("tandem.prism", [[mdp module m a : [0..210]; b : [0..210];
    [slow] true -> 0.3 : (a'=min(a+1,210)) + 0.2 : (a'=max(a-1,0)) & (b'=min(b+1,210)) + 0.5 : (b'=max(b-1,0));
    [fast] true -> 0.3 : (a'=min(a+1,210)) + 0.35 : (a'=max(a-1,0)) & (b'=min(b+1,210)) + 0.35 : (b'=max(b-1,0));
    endmodule rewards true : a + 2 * b; [fast] true : 20; endrewards]])
  local script = t.file("multigrid.lua", [[
    for _, property in ipairs{ "Rmin=? [ S ]", "Rmin=? [ Cdiscount=0.999 ]" } do
      local r = check(load_model(arg[1]), property)
      print(("%a %a"):format(r.lower, r.upper), assert(r:explain():match("multigrid[^\n]*")))
    end]])
  local alone = check_with("1", script, path)
  assert(alone:find("\n0$"), alone)
  t.equal(check_with("3", script, path), alone)
end)
