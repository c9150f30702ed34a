-- Expected costs against brute force, and the methods against each other on larger models.
local t = ...
local agreement = dofile("tests/support/methods_agree.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local trial = dofile("tests/support/against_brute_force.lua")

trial(t, "ssp", 500)

cases(t, "about 100 states", 20, function(random)
  agreement(random, "ssp", { size = random:int(80, 120) }, { "vi", "pi", "lp" })
end)

cases(t, "up to 2,000 states", 4, function(random)
  agreement(random, "ssp", { size = random:int(500, 2000) }, { "vi" })
end)

cases(t, "costs of both signs on 1,000 states", 6, function(random)
  agreement(random, "ssp", { size = 1000, kind = "mdp", sign = 0, zeros = 0 }, { "vi" })
end)
