-- Value and policy iteration, and a discount with a horizon, against backward induction in fractions.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")
local judge = dofile("tests/support/assertions/results.lua")
local expect = judge.expect

local function backward(m, discount, opt, horizon)
  local values = {}
  for _ = 1, horizon do
    local later = values
    values = {}
    for _, s in ipairs(m:states()) do
      for i = 1, math.max(#m:actions(s), 1) do
        local q = m:reward("cost", s, m:actions(s)[i])
        for _, edge in ipairs(m:successors(s, m:actions(s)[i])) do q = q + discount * edge[1] * (later[edge[2]]
          or 0) end
        values[s] = math[opt](values[s] or q, q)
      end
    end
  end
  return values
end

local function draw(random)
  return library.random { states = random:int(3, 7), actions = random:int(1, 3), seed = random:int(1, 1 << 30) },
    random:pick { "max", "min" }
end

cases(t, "the steps of value iteration are the values of horizons", 60, function(random)
  local m, opt = draw(random)
  local discount = rational(random:pick { "0", "1/2", "9/10" })
  for step in value_iteration(m, { discount = discount, opt = opt, steps = 4 }) do
    local want = backward(m, discount, opt, step.number)
    local result = solve_discounted(m, { discount = discount, opt = opt, horizon = step.number, exact = true })
    judge.verified(result)
    for s, value in pairs(want) do
      expect(result:at(s).exact == value, "the horizon %d gives %s, want %s", step.number, result:at(s).exact, value)
      expect(math.abs(step.values[s] - value:tonumber()) < 1e-12, "step %d has %g in %s", step.number, step.values[s],
        s)
      local action = m:actions(s)[1] and step.strategy:action(s)
      expect(not action or math.abs(step.q[s][action] - step.values[s]) < 1e-12, "the strategy is not greedy in %s", s)
    end
  end
end)

cases(t, "policy iteration improves in every step, and ends at the optimum", 60, function(random)
  local m, opt = draw(random)
  local question = random:pick { { "cost", { discount = 0.9, opt = opt } }, { "goal", {} },
    { "goal | trap", { reward = "cost" } } }
  local sign, last = (question[2].opt == "min" or question[2].reward) and -1 or 1, nil
  for step in policy_iteration(m, question[1], question[2]) do
    for s, value in pairs(last and last.values or {}) do
      expect(sign * step.values[s] >= sign * value - 1e-7, "the value of %s gets worse", s)
    end
    last = step
  end
  expect(last.error < 1e-6, "it ends %g from the optimum", last.error)
end)
