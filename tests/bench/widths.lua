-- alea tests/bench/widths.lua: how the gap between the bounds on a process falls when the cells are halved.
local pole = process { space = { { -1, 1 } }, init = { 0.9 }, controls = { { -0.5, 0.5, steps = 5 } },
  drift = function(x, u) return { 1.2 * x[1] + u[1] } end, noise = { normal(0, 0.3) } }
local robot = process { space = { { 0, 4 }, { 0, 4 } }, init = { 0.5, 0.5 },
  actions = { { 0.2, 0 }, { -0.2, 0 }, { 0, 0.2 }, { 0, -0.2 }, { 0, 0 } },
  drift = function(x, u) return { x[1] + u[1], x[2] + u[2] } end, noise = { normal(0, 0.15), normal(0, 0.15) },
  labels = { goal = box { { 3, 4 }, { 3, 4 } }, wall = function(x)
    return 1.6 <= x[1] and x[1] <= 2.4 and (x[2] <= 1.6 or x[2] >= 2.4)
  end } }
local pendulum = process { space = { { -1, 1 }, { -2, 2 } }, init = { 0.3, 0 }, actions = { -1, 0, 1 },
  drift = function(x, u) return { x[1] + 0.1 * x[2], x[2] + 0.2 * math.sin(x[1]) + 0.2 * u } end,
  noise = { 0, uniform(-0.4, 0.4) } }
local network = library.power_network { init = { 0.25, 0.25 } }

for _, task in ipairs {
  { "pole", pole, 100, solve_safety, box { { -1, 1 } }, { horizon = 100 } },
  { "robot", robot, 80, solve_reach, "goal", { avoid = "wall", horizon = 30 } },
  { "pendulum", pendulum, 80, solve_safety, box { { -0.6, 0.6 }, { -2, 2 } }, { horizon = 50 } },
  { "network, safety", network, 80, solve_safety, "band", { horizon = 100 } },
  { "network, charging", network, 80, solve_ltl,
    "(lit U (first & (first U full))) | (lit U (second & (second U full)))",
    { horizon = 100 } },
} do
  local name, p, cells, solve, event, options = table.unpack(task)
  for _, factor in ipairs { 1, 2, 4 } do
    local grid = discretize(p, { cells = factor * cells })
    local r = solve(grid, event, options)
    print(("%-18s %4d cells  [%.6f, %.6f]  width %.2g  %.1f s"):format(name, factor * cells, r.lower, r.upper,
      r.upper - r.lower, grid.seconds + r.stats.seconds))
  end
end
