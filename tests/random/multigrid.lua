-- Control models on random grids, where iteration is slow and `auto` turns to multigrid. The bounds must meet those of
-- elimination, verify() must prove them in fractions, and on a line they must enclose the closed form.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")

local MOVES = { { 1, 0 }, { -1, 0 }, { 0, 1 }, { 0, -1 } }

-- Each action has its own weights on the four moves, from nearly even to nearly sure. A few cells pay more.
local function random_grid(random, kind)
  local width, height, actions, prizes = random:int(24, 40), random:int(24, 32), {}, {}
  local is_sharp = random:chance(0.5)
  for a = 1, kind == "chain" and 1 or is_sharp and 4 or random:int(2, 3) do
    actions[a] = {}
    for move = 1, 4 do actions[a][move] = random:int(9, 11) + (is_sharp and kind ~= "chain" and move == a and 60
      or 0) end
  end
  for _ = 1, random:int(1, 6) do prizes[random:int(0, width * height - 1)] = random:int(5, 9) end
  local lowest = random:chance(0.3) and -1 or 1
  local function row(s)
    local choices = {}
    for a, weights in ipairs(actions) do
      local sum = weights[1] + weights[2] + weights[3] + weights[4]
      choices[a] = {}
      for move, by in ipairs(MOVES) do
        choices[a][move] = { rational(weights[move]) / sum,
          { x = math.max(0, math.min(width - 1, s.x + by[1])), y = math.max(0, math.min(height - 1, s.y + by[2])) } }
      end
    end
    return kind == "chain" and choices[1] or choices
  end
  return alea[kind] {
    init = { x = width // 2, y = height // 2 }, next = row,
    opponent = kind == "game" and function(s) return (s.x + s.y) % 2 == 0 end or nil,
    labels = { east = function(s) return s.x == width - 1 and s.y > 3 end, west = function(s) return s.x == 0 end },
    rewards = {
      pay = function(s) return prizes[s.x + width * s.y] or s.x % 3 == 0 and lowest or 1 + s.y // 8 end,
      cost = function(s, a) return 1 + (s.x + (a or 0)) % 3 end,
    },
  }, is_sharp
end

local QUERIES = {
  reach = function(m, options)
    options.avoid = "west"
    return solve_reach(m, "east", options)
  end,
  discounted = function(m, options)
    options.discount = 0.9995
    return solve_discounted(m, "pay", options)
  end,
  cost = function(m, options)
    options.opt, options.reward = "min", "cost"
    return solve_ssp(m, "east", options)
  end,
  average = function(m, options) return solve_mean_payoff(m, "pay", options) end,
}

for _, name in ipairs { "reach", "discounted", "cost", "average" } do
  local with_multigrid = 0
  cases(t, "grids, " .. name, 6 / math.min(1, tonumber(os.getenv("ALEA_SCALE")) or 1), function(random)
    local kind = random:pick(name == "average" and { "chain", "mdp" } or { "chain", "mdp", "mdp", "game" })
    local m, is_sharp = random_grid(random, kind)
    if is_sharp and (kind == "game" or name == "reach") then m = random_grid(random, "chain") end
    local opt = random:pick { "min", "max" }
    local result = t.verified(QUERIES[name](m, { opt = opt }))
    local eliminated = QUERIES[name](m, { opt = opt, method = "pi", precision = 1e-9 })
    with_multigrid = with_multigrid + (result.stats.cycles and 1 or 0)
    for _, s in ipairs(m:states()) do
      local got, want = result:at(s), eliminated:at(s)
      assert(got.lower <= want.upper and want.lower <= got.upper, tostring(s))
      assert(got.upper - got.lower <= 1e-6 * math.max(math.abs(want.value), name == "reach" and 0 or 9), tostring(s))
    end
  end)
  t.test("multigrid had a part in " .. name, function() assert(with_multigrid > 0 or os.getenv("ALEA_SEED")) end)
end

cases(t, "a walk on a line", 4, function(random)
  local size, start = random:int(600, 3000), random:int(1, 599)
  local m = mdp { init = start, next = function(s)
    if s == 0 or s == size then return {} end
    return { fast = { [s - 1] = 0.5, [s + 1] = 0.5 }, slow = { [s - 1] = 0.25, [s] = 0.5, [s + 1] = 0.25 } }
  end }
  t.encloses(solve_reach(m, { size }), rational(start) / size)
  t.encloses(solve_ssp(m, { 0, size }), start * (size - start))
  t.encloses(solve_ssp(m, { 0, size }, { opt = "max" }), 2 * start * (size - start))
end)
