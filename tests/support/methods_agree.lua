-- For models beyond brute force: the methods must agree, and each result must verify.
local bridge = dofile("tests/support/plain_to_alea.lua")
local judge = dofile("tests/support/assertions/results.lua")
local question = dofile("tests/support/questions/mdp.lua")

return function(random, solver, shape, methods)
  local size, stiff = shape.size, shape.stiff
  shape.span, shape.fan = random:pick{ false, false, 3, 10 } or nil, random:int(1, 3)
  shape.sinks, shape.density = shape.sinks or random:pick{ 0.02, 0.1 }, random:pick{ 0.02, 0.1 }
  local q = question(random, solver, shape)
  local ok, first = pcall(q.solve, q.with("auto", false))
  judge.expect(ok or q.refusal and q.scale, "%s", first)
  if not ok then return judge.refusal(first) end
  local results, truth = { first }, size <= 120 and not stiff and q.solve(q.with("auto", true))
  for _, method in ipairs(methods) do
    -- On a stiff question, value iteration takes millions of sweeps before it gives up.
    if method ~= "vi" or not (q.stiff or q.cancels) then
      results[#results + 1] = q.solve(q.with(method, false))
    end
  end
  for _, result in ipairs(results) do judge.verified(result) end
  if truth then judge.verified(truth) end
  for s = 1, size do
    local name, lower, upper = bridge.name(s), -math.huge, math.huge
    for _, result in ipairs(results) do
      local got = result:at(name)
      lower, upper = math.max(lower, got.lower), math.min(upper, got.upper)
      local allowed = 1e-6 * math.max(q.scale or 1e-280, (q.scale and 1e-7 or 1) * math.abs(got.value))
      judge.expect(got.lower == got.upper or got.upper - got.lower <= 1.001 * allowed, "%s: the bounds are wide", name)
      if truth then judge.bounds(got, truth:at(name).exact, {}, q.scale, name) end
    end
    judge.expect(lower <= upper, "%s: the methods disagree", name)
  end
end
