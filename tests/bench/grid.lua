-- alea tests/bench/grid.lua BASELINE: the power network's safety task on 100 × 100 cells, against an explicit matrix.
local grid = discretize(library.power_network(), { cells = 100 })
local r = solve_safety(grid, "band", { horizon = 100 })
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
