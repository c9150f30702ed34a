-- Total rewards without a horizon against brute force.
local t = ...
local trial = dofile("tests/support/against_brute_force.lua")

trial(t, "total", 400)
