-- Checks a strategy that solve_steady did not make. Its averages and its probability of the formula are found in
-- fractions, on the chain that it induces, and each of those results is checked.
local import = ...
local core = import "core"
local verification = import "solve.verification"

local ZERO = core.rational(0)

---@param handle userdata a result of the core, in fractions
---@return Rational
local function checked_value(handle)
  assert(verification.check_part(handle))
  return core.result_value(handle, nil, true).exact
end

---@param problem SteadyProblem
---@param played Model
---@param long_run_reward integer
---@return Rational? # nil if the reward is about the formula's automaton, which such a strategy knows nothing of
local function average(problem, played, long_run_reward)
  local what = problem.reward_sources[long_run_reward]
  if not what then return nil end
  local reward = what.reward or core.reward_new()
  for _, number in ipairs(what.set and core.set_members(what.set) or {}) do
    core.reward_set(reward, problem.model, 1, number)
  end
  return checked_value(core.solve(played, verification.again(played, { objective = "mean_payoff", reward = reward },
    true)))
end

---@param problem SteadyProblem
---@param played Model
---@param sum Sum
---@return Rational?
local function attained(problem, played, sum)
  local total = ZERO
  for i = 1, #sum, 2 do
    local value = average(problem, played, sum[i])
    if not value then return nil end
    total = total + sum[i + 1] * value
  end
  if not sum.probability or sum.probability == ZERO then return total end
  return total + sum.probability * checked_value(core.solve_on_product(played,
    { verification.lift(played, problem.formula) },
    { objective = "ltl", maximise = true, exact = true, automaton_limit = problem.options.automaton_limit }))
end

---@param problem SteadyProblem
---@param goals Constraint[] what the objectives must reach
---@param handle userdata a strategy with finite memory
---@return boolean? # nil if it cannot be checked
---@return string? reason
return function(problem, goals, handle)
  local played = core.unroll(handle, false)
  for _, group in ipairs { problem.constraints, goals } do
    for _, constraint in ipairs(group) do
      local value = constraint.sum and attained(problem, played, constraint.sum)
      if constraint == problem.unichain then
        if #core.mecs(played) > 1 then return false, "the strategy has more than one recurrent class" end
      elseif not value then
        return nil
      else
        local slack = #constraint.sum > 0 and problem.options.delta or 0
        if constraint.low and value + slack < constraint.low or constraint.high and value - slack > constraint.high then
          return false, ("the strategy misses a constraint or the optimum: %s is %.10g"):format(constraint.name,
            value:tonumber())
        end
      end
    end
  end
  return true
end
