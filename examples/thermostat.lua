-- alea examples/thermostat.lua
-- A room cools towards 10 degrees unless it is heated. The heater obeys a command only four times out of five.
local room = process {
  space = { { 15, 25 } }, clamp = true, modes = { "off", "on" }, init = { 20, mode = "off" },
  actions = { "off", "on" },
  drift = function(x) return { x[1] + 0.05 * (10 - x[1]) + (x.mode == "on" and 1 or 0) } end,
  switch = function(x, command) return command == x.mode and command or { [command] = 0.8, [x.mode] = 0.2 } end,
  noise = { normal(0, 0.2) },
  labels = { comfortable = box { { 18, 22 } } },
}

local grid = discretize(room, { cells = 2000 })
local r = solve_safety(grid, "comfortable", { horizon = 48 })
print(r)
print(estimate(room, r.strategy, { runs = 1000, seed = 1 }))
print(simulate(room, r.strategy, { steps = 8, seed = 1 }))
print(contraction(grid, "comfortable"))
