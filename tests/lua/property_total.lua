-- Total rewards without a horizon against brute force.
local t = ...
local trial = dofile("tests/support/trial.lua")

trial(t, "total", 400)
