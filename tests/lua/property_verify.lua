-- Replaces the strategy of a result, and evaluates whatever `verify` accepts.
local t = ...
local bridge = dofile("tests/support/bridge.lua")
local cases = dofile("tests/support/cases.lua")
local judge = dofile("tests/support/judge.lua")
local question = dofile("tests/support/questions.lua")

cases(t, "verify refuses a strategy that misses the bounds", 800, function(random)
  local solver = random:pick{ "reach", "safety", "buchi", "persistence", "total", "discounted", "ssp", "ssp" }
  local q = question(random, solver, { kind = "mdp", stiff = random:chance(0.4), timed = random:chance(0.3) })
  if q.refusal and q.refusal() then return end
  local result = q.solve(q.with("auto", random:chance(0.3)))
  local steps = bridge.follow(q.model, result.strategy, 0)
  for _ = 1, 4 do
    local changed, rule = random:int(1, #steps), {}
    steps[changed] = random:pick(q.model[changed])
    for s, choice in ipairs(steps) do rule[bridge.name(s)] = choice.action end
    result.strategy = strategy(q.built, rule)
    if result:verify() then
      for s, value in ipairs(q.evaluate(function() return steps end)) do
        judge.within(result:at(bridge.name(s)), value, ("verify accepted %s; s%d"):format(bridge.show(rule), s))
      end
    end
  end
end)
