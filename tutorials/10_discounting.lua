return {
  title = "Discounting, value iteration and policy iteration",
  {
    name = "patience",
    text = [[
      With a discount d, a reward after k steps counts d^k times as much as one today. A forest pays 4 a year once it is
      old, but may burn down. Cutting it pays at once. Print it,
        and try solve_discounted(forest, { discount = 0.9 }).]],
    given = "forest = library.forest()",
    ask = "Give the best strategy of an impatient owner, whose discount is 0.1.",
    model = "forest",
    optimal = function(m) return solve_discounted(m, { discount = 0.1, precision = 1e-9 }) end,
    hints = { "A result has the field strategy." },
    solution = "answer(solve_discounted(forest, { discount = 0.1 }).strategy)",
  },
  {
    name = "sweeps",
    text = [[
      Value iteration starts from 0. In each step, a state gets the value of its best action: the reward, plus the
      discounted mean of the last values. Watch it:
      for step in value_iteration(forest, { discount = 0.9, steps = 3 }) do print(step) end]],
    ask = "At the discount 0.9, which is the first step whose `error` is below 0.01?",
    value = function(given)
      for step in value_iteration(given.forest, { discount = 0.9 }) do
        if step.error < 0.01 then return step.number end
      end
    end,
    hints = { "The error shrinks by about the discount in each step. A step has the fields number and error." },
    solution = [[
      for step in value_iteration(forest, { discount = 0.9 }) do
        if step.error < 0.01 then answer(step.number) break end
      end]],
  },
  {
    name = "improvement",
    text = [[
      Policy iteration computes the true values of one strategy, and then changes the action wherever another is better
      by those values. Its steps cost more, but it needs few. Draw them with show(step).]],
    given = "lake = library.frozen_lake()",
    ask = "How many steps does policy_iteration(lake, { discount = 0.99 }) take?",
    value = function(given)
      local count = 0
      for step in policy_iteration(given.lake, { discount = 0.99 }) do count = step.number end
      return count
    end,
    hints = { "The last step's number is the count." },
    solution = "for step in policy_iteration(lake, { discount = 0.99 }) do count = step.number end answer(count)",
  },
  {
    name = "own_iteration",
    text = [[
      forest:arrays() has the model as P[a][s][t] and R[s][a], with the states and actions numbered from 1.]],
    ask = "Write value iteration: give a function(P, R, discount) that returns the list of values, to within 0.001.",
    forbid = { "solve_*", "check", "value_iteration", "policy_iteration" },
    points = 3,
    check = function(iterate)
      if type(iterate) ~= "function" then return false, "give a function" end
      local m = library.forest { ages = 5, fire = 0.2 }
      local arrays, want = m:arrays(), solve_discounted(m, { discount = 0.8 }).values
      local got = iterate(arrays.P, arrays.R, 0.8)
      for s, value in ipairs(want) do
        if type(got) ~= "table" or type(got[s]) ~= "number" then return false, "return a number for each state" end
        if math.abs(got[s] - value) > 0.001 then
          return false, ("on a forest with five ages, state %d gets %.4f and not %.4f"):format(s, got[s], value)
        end
      end
      return true
    end,
    hints = { "The new value of s is the greatest R[s][a] + discount * (the sum of P[a][s][t] * values[t])." },
    solution = [[
      answer(function(P, R, discount)
        local values = {}
        for _ = 1, 200 do
          local new = {}
          for s = 1, #R do
            for a = 1, #P do
              local q = R[s][a]
              for t = 1, #R do q = q + discount * P[a][s][t] * (values[t] or 0) end
              new[s] = math.max(new[s] or q, q)
            end
          end
          values = new
        end
        return values
      end)]],
  },
}
