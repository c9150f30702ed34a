-- Rewards in POMDPs with noisy observations, against brute force over histories.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local judge = dofile("tests/support/assertions/results.lua")
local noisy = dofile("tests/support/oracles/noisy_pomdps.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local expect, map = judge.expect, chains.map

local function draw(random, shape)
  local model = noisy.draw(random, shape)
  local built = noisy.build(model)
  function random.describe() return tostring(built) end
  return model, built, random:pick{ "max", "min" }
end

cases(t, "a total within a horizon", 100, function(random)
  local model, built, opt = draw(random, { least = -6, most = 6 })
  local horizon = random:int(0, 4)
  local want = noisy.value(model, { opt = opt }, horizon)
  for _, exact in ipairs{ false, true } do
    local result = random:chance(0.3) and check(built, ("R%s=? [ C<=%d ]"):format(opt, horizon), { exact = exact })
      or solve_total(built, { horizon = horizon, opt = opt, exact = exact })
    judge.bounds(result, want, { exact = exact }, 3, "the start")
    judge.verified(result)
    local own = noisy.played(model, result.strategy, horizon)
    judge.within(result, own, "the strategy")
    expect(not exact or own == want, "the strategy gets %s, want %s", own, want)
  end
  local unfolded = solve_total(unfold_observations(built), { horizon = horizon, opt = opt, exact = true })
  expect(unfolded.exact == want, "the unfolding has the value %s, want %s", unfolded.exact, want)
end)

-- After `depth` steps, a blind policy achieves one end of the interval, and seeing the state gives the other.
local function check_bracket(got, model, q, evaluate, depth, belief)
  q.leaves = map(#model.actions, function(i) return evaluate(noisy.blind(model, model.actions[i])) end)
  local achieved = noisy.value(model, q, depth, belief)
  q.leaves = { oracle.optimum(model, q.opt, evaluate) }
  local unbeaten = noisy.value(model, q, depth, belief)
  local low, high = math.min(achieved, unbeaten), math.max(achieved, unbeaten)
  expect(got.lower <= high and low <= got.upper, "[%.17g, %.17g] misses the value, which is in [%.17g, %.17g]",
    got.lower, got.upper, low:tonumber(), high:tonumber())
end

-- The induced chain must earn what the controller does in its first steps, and in all at least what the result says.
local function check_strategy(built, result, opt, solve_chain)
  local induced = induce(built, result.strategy)
  local own = solve_chain(induced)
  expect(opt == "max" and own.upper >= result.lower or opt == "min" and own.lower <= result.upper,
    "the strategy gets %.17g, outside [%.17g, %.17g]", own.value, result.lower, result.upper)
  expect(own.lower <= result.upper and result.lower <= own.upper, "the strategy beats the bound, with %.17g", own.value)
  local has_met = result.upper - result.lower <= 1e-5 * math.max(math.abs(result.value), 3)
  expect(has_met or result.value == (opt == "max" and result.lower or result.upper),
    "the value %.17g is not the strategy's end of [%.17g, %.17g]", result.value, result.lower, result.upper)
  return induced
end

cases(t, "a discounted reward", 40, function(random)
  local model, built, opt = draw(random, { least = random:pick{ -6, 0 }, most = random:pick{ 6, 6, 0 } })
  local discount = rational(random:pick{ "1/100", "1/10", "1/3", "1/2", "9/10" })
  local rounds = random:pick{ 1, 2, 10, 30 }
  local result = solve_discounted(built, { discount = discount, opt = opt, rounds = rounds })
  local function evaluate(steps) return chains.discounted(steps, discount) end
  check_bracket(result, model, { opt = opt, discount = discount }, evaluate, 4)
  judge.verified(result)
  local induced = check_strategy(built, result, opt, function(chain)
    return solve_discounted(chain, { discount = discount, precision = 1e-10 })
  end)
  local first = solve_total(induced, { horizon = 3, exact = true }).exact
  expect(first == noisy.played(model, result.strategy, 3), "the induced chain earns %s in three steps", first)
  expect(rounds < 30 or discount > 0.1 or result.upper - result.lower <= 1e-5, "the bounds stay %g apart",
    result.upper - result.lower)
  local belief = map(#model - 1, function(s) return rational(2 * (#model - s), #model * (#model - 1)) end)
  if model.by_action then
    check_bracket(result:at(bridge.by_name(belief)), model, { opt = opt, discount = discount }, evaluate, 3, belief)
  end
end)

cases(t, "a cost to the goal, where every strategy gets there", 25, function(random)
  local model, built, opt = draw(random, { least = random:pick{ -4, 0, 0 }, most = 6, ends = true })
  local options = { opt = opt, rounds = random:int(1, 2) }
  local is_total = random:chance(0.3)
  if not is_total then options.reward = "r" end
  local result = is_total and solve_total(built, options) or solve_ssp(built, "goal", options)
  check_bracket(result, model, { opt = opt }, function(steps) return chains.cost(steps, model.goal) end, 4)
  judge.verified(result)
  check_strategy(built, result, opt, function(chain) return solve_total(chain, { precision = 1e-10 }) end)
end)

-- Here strategies may be improper, and a cost may be 0. No proper strategy costs less than the observed model does.
cases(t, "a least cost, where the goal may be missed", 80, function(random)
  local model, built = draw(random, { least = random:int(0, 1), most = 4 })
  local result = solve_ssp(built, "goal", { reward = "r", rounds = 1 })
  local seen = oracle.ssp(model, "min", model.goal)
  judge.verified(result)
  if chains.any(map(#model, function() return true end), function(s) return seen[s] == math.huge end) then
    return expect(result.lower == math.huge, "the cost is infinite even if the state is seen")
  end
  local floor = noisy.value(model, { opt = "min", leaves = { seen } }, 3)
  expect(result.upper >= floor, "%.17g is less than any controller pays", result.upper)
  local own = solve_ssp(induce(built, result.strategy), "goal", { reward = "r", precision = 1e-10 })
  expect(own.lower <= result.upper and result.lower <= own.upper, "the strategy pays %.17g, outside [%.17g, %.17g]",
    own.value, result.lower, result.upper)
  for _, action in ipairs(model.actions) do
    local blind = chains.mean(model.init, chains.cost(noisy.blind(model, action), model.goal))
    expect(result.lower <= blind, "always %s costs less than the lower bound", action)
  end
end)

-- Nothing moves until the controller names the state. It can be as sure as it likes exactly if the sensors tell apart
-- every two states, by the law of large numbers.
cases(t, "value 1 by counting observations", 60, function(random)
  local n, states, init, shares, is_told_apart = random:int(2, 4), { won = {}, lost = {} }, {}, {}, true
  for s = 1, n do
    shares[s], init[s] = { ear = rational(random:int(1, 3), 4), eye = rational(random:int(1, 2), 3) }, rational(1, n)
    states[s] = { ear = s, eye = s }
    for guess = 1, n do states[s]["say" .. guess] = guess == s and "won" or "lost" end
    for other = 1, s - 1 do
      is_told_apart = is_told_apart and (shares[s].ear ~= shares[other].ear or shares[s].eye ~= shares[other].eye)
    end
  end
  local result = value_one(pomdp{ init = init, states = states, observations = function(action, s)
    local share = shares[s] and shares[s][action]
    return share and { yes = share, no = 1 - share } or "over"
  end }, "won", { timeout = is_told_apart and 60 or 0.02 })
  expect((result.answer == "yes") == is_told_apart, "the answer is %s", result.answer)
  if is_told_apart then judge.verified(result) end
end)
