-- Thousands of copies of a small model, whose values brute force knows. They are slow enough for lumping, and have
-- relay states to bypass and more states than a slice holds.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local judge = dofile("tests/support/assertions/results.lua")
local question = dofile("tests/support/questions/mdp.lua")

local HASTE = rational(1, 200)

-- A step mostly moves to a neighbouring copy, which changes no probability, and no total if it pays only its share.
local function copy(model, copies, relays)
  local function state(s, c, relay) return { s = s, c = c % copies, relay = relay } end
  local function choice_of(at, action)
    for _, choice in ipairs(model[at.s]) do
      if (choice.action or "go") == action then return choice end
    end
  end
  local init = {}
  for s = 1, #model do init[s] = { rational(1, #model), state(s, 0, false) } end
  return mdp{ init = init, next = function(at)
    if at.relay then return { pass = state(at.s, at.c, false) } end
    local actions = {}
    for _, choice in ipairs(model[at.s]) do
      local idle = (1 - HASTE) / 2
      local outcomes = { { idle, state(at.s, at.c + 1, relays) }, { idle, state(at.s, at.c - 1, false) } }
      for _, edge in ipairs(choice.edges) do
        outcomes[#outcomes + 1] = { edge[1] * HASTE, state(edge[2], at.c * 3 + edge[2], false) }
      end
      actions[choice.action or "go"] = outcomes
    end
    return actions
  end, rewards = { r = function(at, action) return at.relay and 0 or choice_of(at, action).reward * HASTE end } }
end

local lumped = 0

-- The last test needs all the cases, so a scale below 1 does not apply.
local COUNT = 24 / math.min(1, tonumber(os.getenv("ALEA_SCALE")) or 1)

cases(t, "copies", COUNT, function(random)
  local solver = random:pick{ "reach", "reach", "safety", "ssp", "ssp", "total" }
  local q = question(random, solver, { size = random:int(4, 7), sign = random:pick{ 1, -1 }, fan = 2 })
  if q.options.terminal or q.cancels or q.refusal and q.refusal() then return end
  local function lifted(names)
    local members = {}
    for _, name in ipairs(names) do members[bridge.index(name)] = true end
    return function(at) return members[at.s] or false end
  end
  local m, want = copy(q.model, random:pick{ 700, 1500 }, random:chance(0.5)), q.want()
  local options = { opt = q.options.opt, reward = q.options.reward, avoid = q.options.avoid and
    lifted(q.options.avoid) }
  local result = alea["solve_" .. solver](m, solver == "total" and "r" or lifted(q.what), options)
  lumped = lumped + (result.stats.classes and 1 or 0)
  for _, at in ipairs(m:states()) do
    if at.c % 97 == 0 then judge.bounds(result:at(at), want[at.s], {}, nil, tostring(at)) end
  end
  judge.verified(result)
end)

t.test("some of them were lumped", function() assert(lumped > 0 or os.getenv("ALEA_SEED")) end)

t.test("states that only pass the run on do not keep copies apart", function()
  local levels, copies, exit = 30, 101, rational("1e-12")
  local m = mdp { init = { level = 0, copy = 0, passes = false }, next = function(s)
    local function at(by, number) return { level = (s.level + by) % levels, copy = number % copies, passes = true } end
    if s.level < 0 then return {} end
    if s.passes then return { on = { level = s.level, copy = (11 * s.copy + 3) % copies, passes = false } } end
    return { go = { { 0.25, at(1, 7 * s.copy + 1) }, { 0.25, at(1, s.copy * s.copy) },
      { 0.5 - 3 * exit, at(-1, 5 * s.copy) },
      { exit, { level = -1, copy = 0, passes = false } }, { 2 * exit, { level = -2, copy = 0, passes = false } } } }
  end }
  local result = solve_reach(m, function(s) return s.level == -1 end)
  t.encloses(result, "1/3")
  assert(result.stats.classes <= levels)
end)
