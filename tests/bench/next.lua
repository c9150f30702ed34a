-- alea tests/bench/next.lua: building grids of a million states from `next`, against only calling it. Best of three.
local SIDE = 1000
local MOVES = { north = { 0, 1 }, south = { 0, -1 }, east = { 1, 0 }, west = { -1, 0 } }

local function clamp(v)
  return v < 1 and 1 or v > SIDE and SIDE or v
end

local function slippery(s)
  local x, y, actions = s.x, s.y, {}
  for name, d in pairs(MOVES) do
    actions[name] = { { 0.8, { x = clamp(x + d[1]), y = clamp(y + d[2]) } },
      { 0.1, { x = clamp(x + d[2]), y = clamp(y + d[1]) } }, { 0.1, { x = clamp(x - d[2]), y = clamp(y - d[1]) } } }
  end
  return actions
end

local function two_moves(s)
  return { right = { x = clamp(s.x + 1), y = s.y }, up = { x = s.x, y = clamp(s.y + 1) } }
end

local function numbered(s)
  local above = s + SIDE <= SIDE * SIDE and s + SIDE or s - 1
  return { right = s % SIDE == 0 and s or s + 1, up = { [above] = 0.5, [s] = 0.5 } }
end

local function call_everywhere(next_of, init)
  for x = 1, SIDE do
    for y = 1, SIDE do next_of(init == 1 and x * SIDE + y - SIDE or { x = x, y = y }) end
  end
end

local function seconds(work, ...)
  collectgarbage()
  local start = os.clock()
  work(...)
  return os.clock() - start
end

for _, grid in ipairs{ { "slippery", slippery, { x = 1, y = 1 } }, { "two moves", two_moves, { x = 1, y = 1 } },
  { "numbered", numbered, 1 } } do
  local alone, building = math.huge, math.huge
  for _ = 1, 3 do
    alone = math.min(alone, seconds(call_everywhere, grid[2], grid[3]))
    building = math.min(building, seconds(mdp, { init = grid[3], next = grid[2] }))
  end
  print(("%-10s calls %.2f s, building %.2f s, %.1f times"):format(grid[1], alone, building, building / alone))
end
