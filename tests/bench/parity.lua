-- alea tests/bench/parity.lua [VERTICES]: reading, solving and verifying random parity games of a million vertices,
-- each with two to five edges. The times are processor time.
local SIZE = tonumber(arg[1]) or 1000000

local function write_game(path, priorities)
  local file <close> = assert(io.open(path, "w"))
  math.randomseed(1)
  file:write("parity ", SIZE - 1, ";\n")
  for vertex = 0, SIZE - 1 do
    local successors = {}
    for i = 1, math.random(2, 5) do successors[i] = math.random(0, SIZE - 1) end
    file:write(vertex, " ", math.random(0, priorities - 1), " ", math.random(0, 1), " ", table.concat(successors, ","),
      ";\n")
  end
end

local function timed(work, ...)
  collectgarbage()
  local start = os.clock()
  local result = assert(work(...))
  return result, os.clock() - start
end

for _, priorities in ipairs{ 8, SIZE } do
  local path = os.tmpname()
  write_game(path, priorities)
  local m, reading = timed(load_model, path, { format = "pgsolver" })
  os.remove(path)
  local result, solving = timed(solve_parity, m)
  local _, verifying = timed(result.verify, result)
  print(("%7d priorities: reading %.2f s, solving %.2f s, verifying %.2f s"):format(priorities, reading, solving,
    verifying))
end
