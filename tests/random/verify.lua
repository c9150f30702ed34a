-- Replaces the strategy of a result by a random one. verify() must accept it exactly if it attains the bounds.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local judge = dofile("tests/support/assertions/results.lua")
local question = dofile("tests/support/questions/mdp.lua")

local HALF, verdicts = rational(1, 2), { [true] = 0, [false] = 0 }

local function mixture(a, b)
  local edges = {}
  for _, choice in ipairs { a, b } do
    for _, edge in ipairs(choice.edges) do edges[#edges + 1] = { edge[1] * HALF, edge[2] } end
  end
  return { edges = edges, reward = (a.reward + b.reward) * HALF }
end

local function attains(q, result, steps)
  local want = q.want()
  for s, value in ipairs(q.evaluate(function() return steps end)) do
    local bounds = result:at(bridge.name(s))
    local is_within = bounds.lower <= value and value <= bounds.upper
    if not is_within or q.options.exact and value ~= want[s] or q.diverges and q.diverges[s] then return false end
    if value ~= want[s] then return nil end
  end
  return true
end

cases(t, "verify judges a strategy by what it attains", 600, function(random)
  local solver = random:pick{ "reach", "safety", "buchi", "persistence", "total", "discounted", "ssp", "ssp" }
  local q = question(random, solver, { kind = "mdp", stiff = random:chance(0.4), timed = random:chance(0.3) })
  if q.refusal and q.refusal() then return end
  local result = q.solve(q.with("auto", random:chance(0.3)))
  local steps, rule = bridge.follow(q.model, result.strategy, 0), {}
  for s, choice in ipairs(steps) do rule[bridge.name(s)] = choice.action end
  for _ = 1, 4 do
    local s = random:int(1, #steps)
    local a, b = random:pick(q.model[s]), random:pick(q.model[s])
    steps[s], rule[bridge.name(s)] = a, a.action
    if a ~= b and random:chance(0.5) then
      steps[s], rule[bridge.name(s)] = mixture(a, b), { [a.action] = HALF, [b.action] = HALF }
    end
    result.strategy = strategy(q.built, rule)
    local want, holds, reason = attains(q, result, steps), result:verify()
    verdicts[holds] = verdicts[holds] + 1
    judge.expect(want == nil or holds == want, "verify says %s (%s) of %s", holds, reason, bridge.show(rule))
  end
end)

t.test("those cases have strategies of both kinds", function()
  assert(os.getenv("ALEA_SEED") or math.min(verdicts[true], verdicts[false]) > (verdicts[true] + verdicts[false]) / 10)
end)
