-- Tries a solver with every method against brute force, on small random models.
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local judge = dofile("tests/support/assertions/results.lua")
local question = dofile("tests/support/questions/mdp.lua")
local expect = judge.expect

local function check_strategy(q, result, want)
  local strategy, diverges = result.strategy, q.diverges or {}
  local own = q.evaluate(bridge.unroll(q.model, strategy))
  for s = 1, #q.model do
    if not diverges[s] then
      judge.within(result:at(bridge.name(s)), own[s], "the strategy in s" .. s)
      expect(not q.options.exact or own[s] == want[s], "the strategy is not optimal in s%d", s)
    end
    if q.proper then expect(result.proper:contains(bridge.name(s)) == q.proper[s], "proper is wrong in s%d", s) end
  end
  if chains.any(diverges, function() return true end) then
    expect(strategy.memory == math.huge, "the memory is bounded")
    local turned = q.evaluate(function() return bridge.follow(q.model, strategy, -1) end)
    expect(not chains.any(q.proper, function(s) return turned[s] == math.huge end), "the turn misses the target")
  elseif not q.options.horizon then
    expect(strategy.memory == 1, "the strategy has memory")
  end
end

local function check_question(random, q)
  local refusal = q.refusal and q.refusal()
  if refusal then
    local ok, problem = pcall(q.solve, q.with(random:pick{ "auto", "pi", "lp" }, random:chance(0.5)))
    expect(not ok, "rewards of both signs were not refused")
    return judge.refusal(problem)
  end
  local want = q.want()
  for _, method in ipairs(q.options.horizon and { "auto", "lp" } or { "auto", "vi", "pi", "lp" }) do
    local precision = random:pick{ false, false, 1e-3, 1e-9, 1e-13 } or nil
    local options = q.with(method, random:chance(0.3), precision)
    local result = judge.attempt(q.solve, options, q.stiff or q.cancels or precision == 1e-13)
    if result then
      local promised = { exact = options.exact, precision = precision, one_sign_paid = q.one_sign_paid }
      judge.result(q.model, result, want, promised, q.scale)
      check_strategy(q, result, want)
    end
  end
end

return function(t, solver, count, timed)
  local name = solver .. (timed and " with a horizon" or "")
  cases(t, name, count, function(random) check_question(random, question(random, solver, { timed = timed })) end)
  cases(t, "stiff " .. name, count // 3, function(random)
    check_question(random, question(random, solver, { timed = timed, stiff = true, fan = 2 }))
  end)
end
