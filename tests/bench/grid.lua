-- alea tests/bench/grid.lua BASELINE: the power network's safety task on 100 × 100 cells, against an explicit matrix.
local function balance(supply, supply_deviation, demand, demand_deviation)
  return 0.93 * (truncated_normal(supply, supply_deviation, 0, 2) - truncated_normal(demand, demand_deviation, 0, 2))
end

local grid = discretize(process {
  space = { { 0, 2 }, { 0, 2 } }, clamp = true, controls = { { 0.8, 1, steps = 3 }, { 0, 1, steps = 11 } },
  drift = function(x, u) return { 0.93 * (x[1] + 0.7 * u[1] * u[2]), 0.93 * (x[2] + 0.7 * u[1] * (1 - u[2])) } end,
  noise = { balance(0.1, 0.03, 0.2, 0.05), balance(0.05, 0.01, 0.4, 0.07) },
}, { cells = 100 })
local r = solve_safety(grid, box { { 0.2, 1.5 }, { 0.2, 1.5 } }, { horizon = 100 })
local status = assert(io.open("/proc/self/status"))
local seconds, kilobytes = grid.seconds + r.stats.seconds, tonumber(status:read("a"):match("VmHWM:%s*(%d+)"))
status:close()

local baseline = assert(io.popen(arg[1]))
local value, building, stepping, entries, its_kilobytes = baseline:read("n", "n", "n", "n", "n")
assert(baseline:close(), "the baseline failed")
assert(math.abs(value - r:at { 0.21, 0.21 }.value) < 1e-4, "the values differ")
print(("alea, with bounds and strategy: %.2f s, %.0f MB"):format(seconds, kilobytes / 1000))
print(("explicit matrix of %d entries: %.2f s to build, %.2f s for the steps, %.0f MB"):format(entries, building,
  stepping, its_kilobytes / 1000))
print(("%.0f times faster (%.0f without the building), %.0f times smaller"):format((building + stepping) / seconds,
  stepping / seconds, its_kilobytes / kilobytes))
os.exit((building + stepping) / seconds >= 20 and its_kilobytes / kilobytes >= 20)
