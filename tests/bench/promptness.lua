-- alea tests/bench/promptness.lua [STATES] [NAME]: how long each slow call runs past its timeout, at the most.
local slow, names = dofile("tests/support/inputs/slow_calls.lua"), {}
for name in pairs(slow) do names[#names + 1] = name end
table.sort(names)

local function now()
  local uptime <close> = assert(io.open("/proc/uptime"))
  return uptime:read("n")
end

for _, name in ipairs(arg[2] and { arg[2] } or names) do
  local call, latest, message = slow[name](tonumber(arg[1]) or 100000), 0, nil
  for _, timeout in ipairs{ 0.02, 0.1, 0.5, 2 } do
    local start = now()
    message = select(2, pcall(call, { timeout = timeout }))
    latest = math.max(latest, now() - start - timeout)
  end
  print(("%-14s %5.2f s  %s"):format(name, latest, tostring(message):match("[^\n]*"):gsub("^[^ ]*: ", "")))
end
