-- alea examples/slippery_grid.lua [SIZE [METHOD]]
-- A robot farms a grid on which each move slips to either side one time in ten. It must keep out of the pond, call at
-- the post again and again, spend a fifth of its time or more in the dock, and get enough sun.
local size, method = math.tointeger(tonumber(arg and arg[1])) or 16, arg and arg[2]

local MOVES = { north = { 0, 1 }, east = { 1, 0 }, south = { 0, -1 }, west = { -1, 0 } }

---@param s table
---@param dx integer
---@param dy integer
---@return table
local function moved(s, dx, dy)
  return { x = math.max(1, math.min(size, s.x + dx)), y = math.max(1, math.min(size, s.y + dy)) }
end

---@param x number
---@param y number
---@return fun(s: table): boolean
local function square_around(x, y)
  return function(s) return math.abs(s.x - x * size) <= size / 8 and math.abs(s.y - y * size) <= size / 8 end
end

local grid = mdp {
  init = { x = 1, y = 1 },
  next = function(s)
    local actions = {}
    for name, d in pairs(MOVES) do
      actions[name] = { { 0.8, moved(s, d[1], d[2]) }, { 0.1, moved(s, d[2], d[1]) }, { 0.1, moved(s, -d[2], -d[1]) } }
    end
    return actions
  end,
  labels = {
    dock = square_around(1 / 8, 7 / 8),
    pond = square_around(1 / 2, 1 / 2),
    post = function(s) return s.x == size and s.y == size end,
  },
  rewards = {
    crop = function(s) return s.x * (size + 1 - s.y) / size ^ 2 end,
    sun = function(s) return s.y * (2 * size - s.y) / size ^ 2 end,
  },
}

local r = solve_steady(grid, {
  ltl = "G !pond & GF post", probability = 0.9,
  steady = { { "dock", 0.2, 0.4 } },
  at_least = { sun = 0.6 },
  maximize = "crop",
}, { delta = 1e-3, method = method })
print(r)
print(("%d product states, %.2f seconds; verified: %s"):format(r.stats.product_states, r.stats.seconds, r:verify()))
