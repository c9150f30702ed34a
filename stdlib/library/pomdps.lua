-- The POMDPs of `library`: the tiger (Kaelbling, Littman and Cassandra 1998) and RockSample (Smith and Simmons 2004).
-- Each has the discount of its paper as its default.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local constructors = import("model.constructors").public
local parameters = import "library.parameters"
local random_stream = import "util.random_stream"
local states = import "model.states"
local fail, rational = arguments.fail, core.rational
local probability, amount, positive = arguments.probability, parameters.amount, arguments.integer_from(1)

local pomdps = {}

---@param spec table
---@param discount Rational
---@return Model
local function with_discount(spec, discount)
  local m = constructors.pomdp(spec)
  states.discounts[m] = discount
  return m
end

---@param given? table with accuracy, discount, the rewards listening, treasure and tiger, and once
---@return Model # whose states say where the tiger is
function pomdps.tiger(given)
  local options = parameters.read("tiger", given, {
    accuracy = { probability, 0.85 }, listening = { amount, -1 }, treasure = { amount, 10 }, tiger = { amount, -100 },
    discount = { probability, 0.95 }, once = { arguments.boolean, false },
  })
  local anew, wrong = { left = 0.5, right = 0.5 }, 1 - options.accuracy
  local eaten, free = options.once and "eaten" or anew, options.once and "free" or anew
  return with_discount({
    init = anew,
    states = {
      left = { listen = "left", open_left = eaten, open_right = free },
      right = { listen = "right", open_left = free, open_right = eaten },
      eaten = options.once and {} or nil, free = options.once and {} or nil,
    },
    observations = function(action, state)
      if state == "eaten" or state == "free" then return "over" end
      if action ~= "listen" then return { hear_left = 0.5, hear_right = 0.5 } end
      return { hear_left = state == "left" and options.accuracy or wrong,
        hear_right = state == "left" and wrong or options.accuracy }
    end,
    rewards = { reward = {
      left = { listen = options.listening, open_left = options.tiger, open_right = options.treasure },
      right = { listen = options.listening, open_left = options.treasure, open_right = options.tiger },
    } },
  }, options.discount)
end

---@param given any a count, or a list of { x, y }
---@param size integer
---@return integer[][]
local function place_rocks(given, size)
  local rocks, is_taken, draw = {}, {}, random_stream.integers(1)
  local count = type(given) == "table" and #given or arguments.integer_from(0)(given)
  if not count or count > size * size then
    fail("rock_sample: rocks is a count that fits the grid, or a list of cells")
  end
  parameters.require_transitions("rock_sample", size, size, 2.0 ^ count, 5 + count)
  while #rocks < count do
    local rock = type(given) == "table" and given[#rocks + 1] or { draw(size), draw(size) }
    local x, y = type(rock) == "table" and positive(rock[1]), type(rock) == "table" and positive(rock[2])
    local is_free = x and y and x <= size and y <= size and not is_taken[x * size + y]
    if is_free then rocks[#rocks + 1], is_taken[x * size + y] = { x, y }, true end
    if not is_free and type(given) == "table" then
      fail("rock_sample: rock %d needs a cell of its own, as { x, y }", #rocks + 1)
    end
  end
  return rocks
end

---@param given? { size: integer, rocks: integer|integer[][], half_distance: number, discount: number }
---@return Model # whose states are { x, y, good }, where bit i - 1 of `good` is set if rock i is
function pomdps.rock_sample(given)
  local options = parameters.read("rock_sample", given, {
    size = { positive, 4 }, rocks = { arguments.anything, 4 }, discount = { probability, 0.95 },
    half_distance = { arguments.number_between(0, math.huge, "a positive number"), 20 },
  })
  local size, rocks, checked, bit_at, init = options.size, place_rocks(options.rocks, options.size), {}, {}, {}
  for i, rock in ipairs(rocks) do
    checked["check" .. i], bit_at[rock[1] * size + rock[2]] = i, 1 << i - 1
  end
  for good = 0, (1 << #rocks) - 1 do
    init[good + 1] = { rational(1, 1 << #rocks), { x = 1, y = size // 2 + 1, good = good } }
  end
  return with_discount({
    init = init,
    next = function(s)
      if s.x > size then return {} end
      local row = { sample = { x = s.x, y = s.y, good = s.good & ~(bit_at[s.x * size + s.y] or 0) } }
      for name, move in pairs(parameters.DIRECTIONS) do
        local x, y = math.max(s.x + move[1], 1), math.min(math.max(s.y + move[2], 1), size)
        row[name] = x > size and { x = x, y = 1, good = 0 } or { x = x, y = y, good = s.good }
      end
      for name in pairs(checked) do
        row[name] = s
      end
      return row
    end,
    observations = function(action, s)
      local rock = rocks[checked[action]]
      if not rock or s.x > size then return "none" end
      local distance = math.sqrt((s.x - rock[1]) ^ 2 + (s.y - rock[2]) ^ 2)
      local right = rational(math.floor(500000.5 + 500000 * 2 ^ (-distance / options.half_distance)), 1000000)
      local good = s.good >> checked[action] - 1 & 1 == 1 and right or 1 - right
      return { good = good, bad = 1 - good }
    end,
    labels = { exit = function(s) return s.x > size end },
    rewards = { reward = function(s, action)
      if action == "sample" then return s.good & (bit_at[s.x * size + s.y] or 0) ~= 0 and 10 or -10 end
      return action == "east" and s.x == size and 10 or 0
    end },
  }, options.discount)
end

return pomdps
