-- Probabilities, horizons and discounting against brute force.
local t = ...
local trial = dofile("tests/support/against_brute_force.lua")

trial(t, "reach", 300)
trial(t, "safety", 150)
trial(t, "buchi", 150)
trial(t, "persistence", 150)
trial(t, "discounted", 100)
trial(t, "reach", 100, true)
trial(t, "safety", 100, true)
trial(t, "total", 100, true)
