-- alea examples/power_network.lua [CELLS [FOLDER]]
-- The case study of Tkachev, Mereacre, Katoen and Abate (2017, section 5): a plant feeds the stores of two subnetworks.
-- The controls are its load, and the share that goes to the first. With a folder, gnuplot draws the results there.
local cells, folder, horizon = math.tointeger(tonumber(arg and arg[1])) or 50, arg and arg[2], 100

local network = library.power_network { init = { 0.25, 0.25 } }
local grid = discretize(network, { cells = cells })
print(network)

for _, task in ipairs {
  { "safety", solve_safety, "band" },
  { "charging", solve_ltl, "(lit U (first & (first U full))) | (lit U (second & (second U full)))" },
} do
  local r = task[2](grid, task[3], { horizon = horizon })
  print(("\n%s\n%.2f seconds; on the true dynamics: %s"):format(r, r.stats.seconds,
    estimate(network, r.strategy, { runs = 300, seed = 1 })))
  for name, control in pairs(folder and { value = false, load = 1, share = 2 } or {}) do
    local plot = value_map(r, { control = control or nil, step = control and horizon // 2 or nil })
    plot.title, plot.x, plot.y = task[1] .. ": " .. name .. (control and " at step 50" or ""), "first store",
      "second store"
    save(plot, ("%s/%s_%s.png"):format(folder, task[1], name))
  end
end
