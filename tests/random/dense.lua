-- Rows of doubles whose fractions are deferred, against the same model given in rationals.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")
local judge = dofile("tests/support/assertions/results.lua")
local expect = judge.expect

-- State 1 has one long row, after which every long row of doubles is deferred. Nothing leads back to it.
local START, PADDING = 1, 1 << 14

local WEIGHTS = {
  function(random) return random:int(1, 1 << 53) end,
  function(random) return random:int(1, 4) end,
  function(random) return random:int(1, 1 << 53) * 2.0 ^ -random:int(0, 60) end,
}

-- A list of { double, successor } with repeated successors, whose sum is 1 up to rounding or a little off.
local function draw_row(random, size)
  local row, total, weight = {}, 0, random:pick(WEIGHTS)
  for i = 1, random:int(9, 14) do
    row[i] = { weight(random), random:int(2, size) }
    total = total + row[i][1]
  end
  total = total * random:pick{ 1, 1, 1 + 9e-6, 1 - 9e-6, 1 + 1e-12 }
  for _, outcome in ipairs(row) do outcome[1] = outcome[1] / total end
  if random:chance(0.1) then row[#row + 1] = { random:pick{ 0, 0.0, 5e-324, 1e-310, "1e-9" }, random:int(2, size) } end
  return row
end

-- Some rows repeat an earlier one, as it is or backwards, which gives equal numbers another id.
local function draw(random, size)
  local rows, states = {}, {}
  for s = 2, size do
    states[s] = {}
    for a = 1, random:int(1, 2) do
      local row = draw_row(random, size)
      if #rows > 0 and random:chance(0.4) then
        local earlier, is_reversed = random:pick(rows), random:chance(0.7)
        row = {}
        for i = 1, #earlier do row[i] = earlier[is_reversed and #earlier + 1 - i or i] end
      end
      rows[#rows + 1], states[s][a] = row, row
    end
  end
  states[START] = { {} }
  for i = 1, PADDING do states[START][1][i] = { 1 / PADDING, 2 + i % (size - 1) } end
  return states
end

local function build(states, convert, is_listed)
  local converted = {}
  for s, actions in ipairs(states) do
    converted[s] = {}
    for a, row in ipairs(actions) do
      local outcomes = {}
      for i, outcome in ipairs(row) do outcomes[i] = { convert(outcome[1]), outcome[2] } end
      converted[s]["a" .. a] = outcomes
    end
  end
  return mdp{ init = START, states = is_listed and converted or nil,
    next = not is_listed and function(s) return converted[s] end or nil,
    labels = { goal = { 2 }, trap = { 3 } }, rewards = { r = function(s) return s % 2 + 1 end } }
end

local function both(random, size)
  local states, is_listed = draw(random, size), random:chance(0.5)
  return build(states, function(x) return x end, is_listed), build(states, rational, is_listed)
end

local function text_of(m)
  local path = os.tmpname()
  save_model(m, path, { format = "yaml" })
  local file <close> = assert(io.open(path))
  local text, loaded = file:read("a"), load_model(path, { format = "yaml" })
  os.remove(path)
  return text, loaded
end

local SOLVERS = {
  function(m, exact) return solve_discounted(m, "r", { discount = 0.9, exact = exact }) end,
  function(m, exact) return solve_discounted(m, "r", { discount = 0, exact = exact }) end,
  function(m, exact) return solve_total(m, "r", { horizon = 3, exact = exact }) end,
  function(m, exact) return solve_mean_payoff(m, "r", { exact = exact }) end,
  function(m, exact) return solve_ssp(m, "goal", { reward = "r", exact = exact }) end,
  function(m, exact) return solve_reach(m, "goal", { avoid = "trap", exact = exact }) end,
  function(m, exact) return solve_ltl(m, "!trap U (goal & X !goal)", { exact = exact }) end,
}

cases(t, "values, bounds and verify", 35, function(random)
  local deferred, eager = both(random, random:int(4, 6))
  local solve = random:pick(SOLVERS)
  local rough, want, exact = solve(deferred), solve(eager, true), solve(deferred, true)
  for _, s in ipairs(eager:states()) do
    judge.bounds(rough:at(s), want:at(s).exact, {}, nil, "state " .. s)
    judge.bounds(exact:at(s), want:at(s).exact, { exact = true }, nil, "state " .. s)
  end
  judge.verified(rough)
  judge.verified(exact)
  expect(solve(induce(deferred, exact.strategy), true).exact == want.exact, "the induced model has another value")
end)

-- The bounds on reaching a state in one step are those of the probability itself.
cases(t, "each probability is enclosed within a few ulps", 12, function(random)
  local deferred, eager = both(random, 9)
  local is_wider = false
  for target = 2, 9 do
    local got = solve_reach(deferred, { target }, { horizon = 1 })
    local want = solve_reach(eager, { target }, { horizon = 1, exact = true })
    for s = 2, 9 do
      local own, exact = got:at(s), want:at(s).exact
      judge.within(own, exact, ("from %d to %d"):format(s, target))
      expect(own.upper - own.lower <= own.upper * 2 ^ -49 + 1e-320, "from %d to %d: too wide", s, target)
      is_wider = is_wider or own.upper - own.lower > own.upper * 2 ^ -51
    end
  end
  expect(is_wider, "no row was deferred")
end)

cases(t, "files, minimize and parallel", 10, function(random)
  local deferred, eager = both(random, random:int(3, 8))
  local small = minimize(deferred, { labels = {} })
  expect(text_of(small) == text_of(minimize(eager, { labels = {} })), "the minimised models differ")
  local text, loaded = text_of(deferred)
  expect(text == text_of(eager), "the saved models differ")
  expect(SOLVERS[3](loaded, true).exact == SOLVERS[3](eager, true).exact, "the loaded model has another value")
  local other, other_eager = both(random, 3)
  expect(SOLVERS[3](parallel(deferred, other), true).exact == SOLVERS[3](parallel(eager, other_eager), true).exact,
    "the compositions differ")
end)

local function after_padding(row)
  local padding = {}
  for i = 1, PADDING do padding[i] = { 1 / PADDING, 2 } end
  return chain{ init = START, next = function(s) return s == START and padding or s == 2 and row or {} end }
end

local function tenths_and(last)
  local row = { [12] = last }
  for s = 3, 11 do row[s] = 0.1 end
  return row
end

t.test("the sum is judged exactly at the edge of the tolerance", function()
  for _, last in ipairs{ 0.10001, 0.09999 } do assert(after_padding(tenths_and(last)).size == 12) end
  for _, last in ipairs{ 0.100010000000001, 0.099989999999999, 0.5, 1e300 } do
    local ok, problem = pcall(after_padding, tenths_and(last))
    assert(not ok and problem:find("state 2: the probabilities sum to"), problem)
  end
  for _, last in ipairs{ -0.1, 0 / 0, math.huge } do
    local ok, problem = pcall(after_padding, tenths_and(last))
    assert(not ok and problem:find("not a number from 0 to 1"), problem)
  end
end)

cases(t, "wide maps are sorted whatever the last one was", 10, function(random)
  local states, names = {}, {}
  for s = 1, 40 do names[s] = "s" .. s end
  for _, name in ipairs(names) do
    local missing = random:chance(0.5) and 1 or random:int(1, 40)
    states[name] = {}
    for other = 1, 40 do states[name][names[other]] = other ~= missing and 1 / 39 or nil end
  end
  local lists = {}
  for name, row in pairs(states) do
    lists[name] = {}
    for _, other in ipairs(names) do lists[name][#lists[name] + 1] = row[other] and { row[other], other } end
  end
  expect(text_of(chain{ init = "s1", states = states }) == text_of(chain{ init = "s1", states = lists }), "they differ")
end)
