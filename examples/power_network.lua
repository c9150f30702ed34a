-- alea examples/power_network.lua [CELLS [FOLDER]]
-- The case study of Tkachev, Mereacre, Katoen and Abate (2017, section 5): a plant feeds the stores of two subnetworks.
-- The controls are its load, and the share that goes to the first. With a folder, gnuplot draws the results there.
local cells, folder = math.tointeger(tonumber(arg and arg[1])) or 50, arg and arg[2]
local RETENTION, OUTPUT, HORIZON = 0.93, 0.7, 100

---@param supply number the mean of the renewable supply
---@param supply_deviation number
---@param demand number the mean
---@param demand_deviation number
---@return Law
local function balance(supply, supply_deviation, demand, demand_deviation)
  return RETENTION
    * (truncated_normal(supply, supply_deviation, 0, 2) - truncated_normal(demand, demand_deviation, 0, 2))
end

local network = process {
  space = { { 0, 2 }, { 0, 2 } }, clamp = true, init = { 0.25, 0.25 },
  controls = { { 0.8, 1, steps = 3 }, { 0, 1, steps = 11 } },
  drift = function(x, u)
    local power = OUTPUT * u[1]
    return { RETENTION * (x[1] + power * u[2]), RETENTION * (x[2] + power * (1 - u[2])) }
  end,
  noise = { balance(0.1, 0.03, 0.2, 0.05), balance(0.05, 0.01, 0.4, 0.07) },
  labels = {
    band = box { { 0.2, 1.5 }, { 0.2, 1.5 } }, lit = box { { 0.2, 2 }, { 0.2, 2 } },
    first = box { { 1.8, 2 }, { 0.2, 1.8 } }, second = box { { 0.2, 1.8 }, { 1.8, 2 } },
    full = box { { 1.8, 2 }, { 1.8, 2 } },
  },
}

-- Three maps: the value, and the two controls halfway through.
---@param r Result
---@param name string
local function draw(r, name)
  local lines = { "$maps << END" }
  for i = 1, cells do
    for j = 1, cells do
      local x = { (i - 0.5) * 2 / cells, (j - 0.5) * 2 / cells }
      local at, u = r:at(x), r.strategy:action(x, HORIZON // 2)
      local is_settled = at.lower == at.upper
      lines[#lines + 1] = ("%g %g %g %s"):format(x[1], x[2], at.value, is_settled and "NaN NaN" or table.concat(u, " "))
    end
    lines[#lines + 1] = ""
  end
  local gnuplot = assert(io.popen("gnuplot", "w"))
  gnuplot:write(table.concat(lines, "\n"), "\nEND\n", "set terminal pngcairo size 1320,400\n",
    ("set output '%s'\n"):format(("%s/%s.png"):format(folder, name):gsub("['\n]", { ["'"] = "''", ["\n"] = "" })), [[
    set multiplot layout 1,3; set size square; unset key
    set xrange [0:2]; set yrange [0:2]; set xlabel 'first store'; set ylabel 'second store'
    set palette defined (0 '#30245c', 1 '#2a7b8e', 2 '#5cc863', 3 '#fde725')
    set title 'probability'; set cbrange [0:1]; plot $maps using 1:2:3 with image
    set title 'share of the first store at step 50'; plot $maps using 1:2:5 with image
    set title 'load at step 50'; set cbrange [0.8:1]; plot $maps using 1:2:4 with image
  ]])
  assert(gnuplot:close(), "gnuplot failed; on Debian, its package is gnuplot-nox")
end

local grid = discretize(network, { cells = cells })
for _, task in ipairs {
  { "power_network_safety", solve_safety, "band" },
  { "power_network_charging", solve_ltl, "(lit U (first & (first U full))) | (lit U (second & (second U full)))" },
} do
  local r = task[2](grid, task[3], { horizon = HORIZON })
  print(r)
  print(("%.2f seconds; on the true dynamics: %s\n"):format(r.stats.seconds,
    estimate(network, r.strategy, { runs = 300, seed = 1 })))
  if folder then draw(r, task[1]) end
end
