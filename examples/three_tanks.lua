-- alea examples/three_tanks.lua [CELLS]
-- Water falls through three tanks by Torricelli's law. A pump fills the first, and all levels are to stay in a band.
local cells = math.tointeger(tonumber(arg and arg[1])) or 20

local tanks = process {
  space = { { 0, 3 }, { 0, 3 }, { 0, 3 } }, clamp = true,
  controls = { { 0, 0.8, steps = 5 } },
  drift = function(x, u)
    local first, second, third = 0.3 * math.sqrt(x[1]), 0.3 * math.sqrt(x[2]), 0.3 * math.sqrt(x[3])
    return { x[1] + u[1] - first, x[2] + first - second, x[3] + second - third }
  end,
  noise = { normal(0, 0.15), normal(0, 0.1), 0.1 - exponential(10) },
  labels = { band = box { { 0.6, 2.4 }, { 0.6, 2.4 }, { 0.6, 2.4 } } },
}

local grid = discretize(tanks, { cells = cells })
local r = solve_safety(grid, "band", { horizon = 20 })
print(r)
print(("%.2f seconds for the grid, %.2f to solve"):format(grid.seconds, r.stats.seconds))
print(estimate(tanks, r.strategy, { runs = 2000, seed = 1 }))
