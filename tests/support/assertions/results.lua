-- What the manual promises of a result, given the true values.
local bridge = dofile("tests/support/plain_to_alea.lua")
local judge = {}
local ZERO = rational(0)

function judge.expect(holds, format, ...)
  if not holds then error(format:format(...), 0) end
end
local expect = judge.expect

local function float(value)
  return type(value) == "number" and value or value:tonumber()
end

function judge.within(got, want, where)
  expect(got.lower <= want and want <= got.upper, "%s: [%.17g, %.17g] misses %.17g", where, got.lower, got.upper,
    float(want))
end

-- The largest reward in absolute value if there are both signs, for the precision is then relative to it.
function judge.mixed_scale(model, terminal)
  local low, high = ZERO, ZERO
  for s, choices in ipairs(model) do
    for _, choice in ipairs(choices) do
      local last = terminal and terminal[s] or ZERO
      low, high = math.min(low, choice.reward, last), math.max(high, choice.reward, last)
    end
  end
  return low < ZERO and high > ZERO and math.max(-low, high):tonumber() or nil
end

-- With `options.one_sign_paid`, the other sign is on rewards that are never earned, so either precision will do.
function judge.bounds(got, want, options, scale, where)
  judge.within(got, want, where)
  expect(got.lower <= got.value and got.value <= got.upper, "%s: the value is outside its bounds", where)
  local size, allowed = math.abs(float(want)), 0
  if size < math.huge and (scale or want ~= ZERO) then
    local share = scale and not options.one_sign_paid and 1e-7 or 1
    allowed = (options.precision or 1e-6) * math.max(scale or 1e-280, share * size)
  end
  -- Bounds are doubles, so they cannot be closer than a few units in the last place.
  if allowed > 0 then allowed = math.max(allowed, size * 2 ^ -49) end
  expect(got.lower == got.upper or got.upper - got.lower <= allowed * (1 + 1e-9), "%s: [%.17g, %.17g] is wider than %g",
    where, got.lower, got.upper, allowed)
  if options.exact then expect(got.exact == want, "%s: exact is %s, want %s", where, got.exact, want) end
end

function judge.verified(result)
  local holds, reason = result:verify()
  expect(holds, "verify: %s", reason)
end

function judge.result(model, result, want, options, scale)
  for s = 1, #model do judge.bounds(result:at(bridge.name(s)), want[s], options, scale, bridge.name(s)) end
  local mean, infinite = ZERO, {}
  for _, edge in ipairs(model.init) do
    local value = want[edge[2]]
    if type(value) == "number" then infinite[value] = true else mean = mean + edge[1] * value end
  end
  -- A start that may miss the target has no proper strategy, whatever the other starts gain.
  mean = infinite[math.huge] and math.huge or infinite[-math.huge] and -math.huge or mean
  judge.bounds(result, mean, options, scale, "init")
  judge.verified(result)
end

function judge.refusal(problem)
  expect(problem:find("state s%d") and (problem:find("signs") or problem:find("recur")), "an odd refusal: %s", problem)
end

-- Calls solve(options). Gives nil if value iteration gave up, which it may only on a stiff problem.
function judge.attempt(solve, options, stiff)
  local ok, result = pcall(solve, options)
  if ok then return result end
  if stiff and options.method == "vi" and tostring(result):find("value iteration", 1, true) then return nil end
  error(result, 0)
end

return judge
