-- alea tests/bench/growth.lua FOLDER: time and memory of `alea check` on larger instances of the benchmark's models.
-- Where two sizes are compared, each has the best of three runs.
local RUNS = {
  { "consensus.6.prism", 'Pmax=? [ F "finished" & !"agree" ]', "K=2", "K=22" },
  { "eajs.5.prism", 'R{"utilityLocal"}max=? [ F emptyBattery ]', "energy_capacity=100", "energy_capacity=790" },
  { "nand.prism", "P=? [ F s=4 & z/N<0.1 ]", "N=40,K=2", "N=73,K=2" },
  { "zeroconf.prism", "Pmax=? [ F l=4 & ip=1 ]", "N=1000,K=4,reset=false", "N=1000,K=11,reset=false" },
  { "wlan_dl.6.prism", "Pmin=? [ F s1=12 & s2=12 ]", "deadline=80" },
  { "consensus.8.prism", 'P>=1 [ F "finished" ]', "K=2" },
  { "warehouse.prism", 'R{"steps"}min=? [ F "dock" ]', "N=1040" },
  { "warehouse.prism", 'R{"sales"}max=? [ S ]', "N=1040" },
  { "tug.prism", '<<right>> Pmax=? [ F "won" ]', "N=150" },
}

local function run_once(file, property, constants)
  local command = "env time -f '%%e %%M' '%s' check '%s/%s' --json -p '%s' --const %s 2>&1"
  local child = assert(io.popen(command:format(arg[-1], arg[1], file, property, constants)))
  local output = child:read("a")
  assert(child:close(), output)
  return output:match('"value": ([^,]*).*"states": (%d+), "transitions": (%d+).*\n([%d.]+) (%d+)')
end

local function measure(run, constants)
  local value, states, transitions, seconds, kilobytes = run_once(run[1], run[2], constants)
  for _ = 2, run[4] and 3 or 1 do
    seconds = math.min(tonumber(seconds), tonumber((select(4, run_once(run[1], run[2], constants)))))
  end
  print(("%-18s %-24s %9d states %10d transitions %6.2f s %5.0f MB  %s"):format(run[1], constants, states, transitions,
    seconds, kilobytes / 1024, value))
  return { transitions, seconds, kilobytes }
end

for _, run in ipairs(RUNS) do
  local small, large = measure(run, run[3]), run[4] and measure(run, run[4])
  if large then
    print(("  times %.1f in transitions, %.1f in time, %.1f in memory"):format(large[1] / small[1], large[2] / small[2],
      large[3] / small[3]))
  end
end
