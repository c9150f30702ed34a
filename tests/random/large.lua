-- Models of a size where `auto` iterates.
local t = ...
local agreement = dofile("tests/support/methods_agree.lua")
local cases = dofile("tests/support/seeded_cases.lua")

local function agree(name, count, least, most, methods, stiff)
  cases(t, name, count, function(random)
    local solver = random:pick{ "reach", "reach", "safety", "buchi", "persistence", "total", "discounted" }
    agreement(random, solver, { size = random:int(least, most), stiff = stiff }, methods)
  end)
end

cases(t, "long-run averages", 30, function(random)
  local shape = { size = random:int(120, 500), sinks = random:pick{ 0, 0, 0.01 } }
  agreement(random, "mean_payoff", shape, { "pi", "lp" })
end)
agree("about 100 states", 40, 80, 120, { "vi", "pi", "lp" })
agree("hundreds of states", 15, 200, 700, { "vi", "pi", "lp" })
agree("thousands of states", 6, 1000, 5000, { "vi" })
agree("stiff, up to 200 states", 30, 30, 200, { "pi", "lp" }, true)
