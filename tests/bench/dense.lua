-- alea tests/bench/dense.lua [SHAPE [SOLVER]]: dense rows of doubles that are all different, against the Lua calls
-- that make them. Without arguments it runs each shape in a process of its own, for the sake of the peak memory.
local SIDE, ACTIONS = 20, 12
local SIZE = SIDE * SIDE

local function binomial(trials, p)
  local masses = { [0] = (1 - p) ^ trials }
  for k = 1, trials do masses[k] = masses[k - 1] * (trials - k + 1) / k * p / (1 - p) end
  return masses
end

-- Two fish stocks, each of which regrows binomially at a rate that depends on both and on the harvest.
local function regrowth(x, y, harvest)
  return binomial(SIDE - 1, (5 + x + y / 7) / (31 + harvest)), binomial(SIDE - 1, (5 + y + x / 11) / (43.5 - harvest))
end

local function records(s)
  local actions = {}
  for harvest = 1, ACTIONS do
    local outcomes, first, second = {}, regrowth(s.x, s.y, harvest)
    for x = 0, SIDE - 1 do
      for y = 0, SIDE - 1 do outcomes[#outcomes + 1] = { first[x] * second[y], { x = x, y = y } } end
    end
    actions[harvest] = outcomes
  end
  return actions
end

local function keyed_by(names)
  return function(name)
    local s, actions = (tonumber(name) or tonumber(name:sub(2))) - 1, {}
    for harvest = 1, ACTIONS do
      local row, first, second = {}, regrowth(s // SIDE, s % SIDE, harvest)
      for x = 0, SIDE - 1 do
        for y = 0, SIDE - 1 do row[names[x * SIDE + y + 1]] = first[x] * second[y] end
      end
      actions[harvest] = row
    end
    return actions
  end
end

local points, numbers, names = {}, {}, {}
for s = 1, SIZE do points[s], numbers[s], names[s] = { x = (s - 1) // SIDE, y = (s - 1) % SIDE }, s, "s" .. s end

local SHAPES = {
  records = { states = points, next = records },
  numbers = { states = numbers, next = keyed_by(numbers) },
  names = { states = names, next = keyed_by(names) },
  listed = { states = names, next = keyed_by(names), is_listed = true },
}

local function index(s)
  return type(s) == "table" and s.x * SIDE + s.y + 1 or tonumber(s) or tonumber(s:sub(2))
end

local function is_rich(s) return index(s) > SIZE * 0.8 end
local function is_poor(s) return index(s) <= SIZE * 0.1 end

local SOLVERS = {
  discounted = function(m) return solve_discounted(m, "catch", { discount = 0.95 }) end,
  horizon = function(m) return solve_total(m, "catch", { horizon = 20 }) end,
  mean_payoff = function(m) return solve_mean_payoff(m, "catch") end,
  ssp = function(m) return solve_ssp(m, is_rich) end,
  reach = function(m) return solve_reach(m, is_rich, { avoid = is_poor }) end,
}

local function peak_megabytes()
  local status <close> = io.open("/proc/self/status")
  return status and tonumber(status:read("a"):match("VmHWM:%s*(%d+)")) / 1024 or 0 / 0
end

local function timed(work, ...)
  local start = os.clock()
  local result = work(...)
  return os.clock() - start, result
end

local function measure(shape_name, solver)
  local shape, listed = assert(SHAPES[shape_name], "no such shape"), {}
  local calls = timed(function()
    for _, s in ipairs(shape.states) do
      local actions = shape.next(s)
      if shape.is_listed then listed[s] = actions end
    end
  end)
  local building, m = timed(mdp, { init = shape.states[SIZE // 2], states = shape.is_listed and listed or nil,
    next = not shape.is_listed and shape.next or nil,
    rewards = { catch = function(s, harvest) return harvest * index(s) / SIZE end } })
  local solving, result = timed(assert(SOLVERS[solver], "no such solver"), m)
  print(("%-8s %-12s calls %.2f s, building %.2f s (%.1f times), solving %.2f s, peak %3.0f MB, value %.6g"):format(
    shape_name, solver, calls, building, building / calls, solving, peak_megabytes(), result.value))
end

if arg[1] then return measure(arg[1], arg[2] or "discounted") end
for _, run in ipairs{ "records", "names", "listed", "numbers", "numbers horizon", "numbers mean_payoff", "numbers ssp",
  "numbers reach" } do
  assert(os.execute(("%q %q %s"):format(arg[-1], arg[0], run)))
end
