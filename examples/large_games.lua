-- alea examples/large_games.lua [SIZE [KIND]]
-- Parity with a positive average on generated games with six priorities. The kinds are random, contested,
-- layers and grid.
local size, only = math.tointeger(tonumber(arg and arg[1])) or 1000, arg and arg[2]

---@param successor fun(s: integer): integer
---@param actions string[]
---@param chance number that an action goes two ways, and not one
---@return table # a game on the states 1 to `size`
local function drawn_game(successor, actions, chance)
  local spec = { init = 1, states = {}, priority = {}, opponent = {}, rewards = { r = {} } }
  for s = 1, size do
    spec.states[s], spec.rewards.r[s], spec.priority[s] = {}, {}, math.random(0, 5)
    for _, action in ipairs(actions) do
      local is_sure = math.random() >= chance
      spec.states[s][action] = is_sure and successor(s) or { { 0.5, successor(s) }, { 0.5, successor(s) } }
      spec.rewards.r[s][action] = math.random(-5, 5)
    end
    spec.opponent[#spec.opponent + 1] = math.random() < 0.5 and s or nil
  end
  return game(spec)
end

local kinds = {}

---@return table # any state may follow any other
function kinds.random()
  return drawn_game(function() return math.random(size) end, { "a", "b" }, 0.5)
end

---@return table # the same with more choice and less chance, so that both players win somewhere
function kinds.contested()
  return drawn_game(function() return math.random(size) end, { "a", "b", "c" }, 0.1)
end

---@return table # moves stay near, and mostly go on, which gives many regions of different value
function kinds.layers()
  return drawn_game(function(s) return math.max(1, math.min(size, s + math.random(-4, 8))) end, { "a", "b" }, 0.5)
end

-- A robot and the wind take turns on a torus. The robot earns in the fields and must call at a depot whenever it has
-- crossed a road; pits hold it for good.
---@return table
function kinds.grid()
  local side = math.ceil(math.sqrt(size / 2))
  local directions = { north = { 0, 1 }, east = { 1, 0 }, south = { 0, -1 }, west = { -1, 0 } }

  ---@param s table
  ---@return boolean
  local function is_pit(s) return s.x % 11 == 5 and s.y % 13 == 6 end

  return game {
    init = { x = 0, y = 0, wind = false },
    next = function(s)
      if is_pit(s) then return {} end
      local actions, still = {}, { x = s.x, y = s.y, wind = not s.wind }
      for name, d in pairs(directions) do
        local moved = { x = (s.x + d[1]) % side, y = (s.y + d[2]) % side, wind = not s.wind }
        actions[name] = s.wind and { { 0.2, moved }, { 0.8, still } } or moved
      end
      return actions
    end,
    opponent = function(s) return s.wind end,
    priority = function(s)
      if is_pit(s) then return 5 end
      if s.x % 16 == 8 and s.y % 16 == 8 then return 4 end
      return s.x % 8 == 0 and 3 or (s.x + s.y) % 5 == 0 and 2 or s.y % 3 == 0 and 1 or 0
    end,
    rewards = { r = function(s) return (s.x // 6 + s.y // 6) % 3 == 0 and 2 or -1 end },
  }
end

for _, kind in ipairs(only and { only } or { "random", "contested", "layers", "grid" }) do
  math.randomseed(1)
  local g = kinds[kind]()
  local r = solve_parity_avg(g, "r")
  print(("%-9s %6d states: won almost surely in %6d, with positive probability in %6d; %.2f seconds; verified: %s")
    :format(kind, g.size, #r.almost_sure, #r.positive, r.stats.seconds, r:verify()))
end
