-- The solve_ functions for reachability, safety, Büchi, persistence, parity and the expected rewards. Each checks its
-- arguments, fills one query and gives it to the core, where src/solve/dispatch.c picks the solver by the objective and
-- the kind of model.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local certificates = import "solve.parity_certificate"
local kinds = import "util.kinds"
local results = import "solve.result"
local rewards = import "model.rewards"
local states = import "model.states"
local text = import "util.text"
local fail, anything, natural = arguments.fail, arguments.anything, arguments.integer_from(0)

local public = {}

---@param caller string
---@param objective string as src/model/objective.c names it
---@param m any
---@param given any
---@param own table<string, Reader>
---@return table
local function read_query(caller, objective, m, given, own)
  arguments.model(caller, m, core.objective_facts(objective).kinds)
  local query = arguments.options(caller, given, arguments.NUMERIC_OPTIONS, { opt = arguments.direction }, own,
    kinds.of(m).has_observations and { limit = arguments.integer_from(1), rounds = arguments.integer_from(1) } or {})
  query.objective = objective
  query.maximise = (query.opt or objective == "ssp" and "min") ~= "min"
  return query
end

-- Larger models would wait too long for the explanation.
local MOST_EXPLAINED_STATES = 100000

-- A state that the strategy's runs can reach, that they return to from wherever it leads, and whose step pays.
---@param solved Solved of an infinite total
---@param result Result
---@return string?
local function paying_text(solved, result)
  local m, part, reached = solved.model, solved.parts[1], {}
  if result.counter or result.strategy.memory ~= 1 or m.size > MOST_EXPLAINED_STATES then return nil end
  for number, moves in import("strategy.inspect").walk(result.strategy) do
    reached[number] = moves or { { choice = 1 } }
  end
  local chain = import("strategy.strategy").public.induce(m, result.strategy)
  for _, component in ipairs(import("model.graph_analysis").public.mecs(chain)) do
    for _, state in ipairs(component.states or component) do
      local number = core.state_number(m, state)
      for _, move in ipairs(reached[number] or {}) do
        local amount = core.result_reward(part, number, move.choice)
        if amount * result.value > 0 then
          return ("a run can come back to state %s for ever, and gets %.7g each time%s"):format(core.state_text(m,
            number),
            amount, move.action ~= nil and " by " .. text.action(move.action) or "")
        end
      end
    end
  end
end

---@param m Model
---@param query table
---@param title string
---@return Result
local function solve(m, query, title)
  if query.horizon then
    title = title .. " within " .. text.count(query.horizon, "step")
  end
  local result, solved = results.of_solver(m, core.solve, query, results.title(m, query.maximise, title))
  solved.is_probability = core.objective_facts(query.objective).is_probability and not query.horizon
  if kinds.of(m).has_observations then solved.value_at, solved.is_probability = nil, nil end
  solved.certificate = function() return certificates.of_result(m, solved.parts[1], query) end
  if query.objective == "mean_payoff" and not kinds.of(m).has_players then
    solved.bias = function() return import "solve.bias"(m, query) end
  end
  if query.objective == "total" and solved.value_at and math.abs(result.value) == math.huge then
    solved.details = paying_text(solved, result)
  end
  return result
end

---@param objective string
---@param phrase string
---@param own table<string, Reader>
---@return fun(m: Model, set: StateSet, options?: table): Result
local function probability_solver(objective, phrase, own)
  local caller = "solve_" .. objective
  return function(m, set, given)
    local query = read_query(caller, objective, m, given, own)
    query.set = states.set(caller, m, set)
    local avoid = query.avoid
    query.avoid = states.optional_set(caller, m, avoid)
    local title = phrase:format(states.set_title(set))
      .. (avoid ~= nil and " avoiding " .. states.set_title(avoid) or "")
    return solve(m, query, title)
  end
end

public.solve_reach = probability_solver("reach", "probability of reaching %s", { avoid = anything, horizon = natural })
public.solve_safety = probability_solver("safety", "probability of staying in %s", { horizon = natural })
public.solve_buchi = probability_solver("buchi", "probability of visiting %s infinitely often", {})
public.solve_persistence = probability_solver("persistence", "probability of eventually staying in %s", {})

---@param m Model
---@param target StateSet
---@param given? { reward: RewardSpec, terminal: RewardSpec }
---@return Result
function public.solve_ssp(m, target, given)
  local query = read_query("solve_ssp", "ssp", m, given, { reward = anything, terminal = anything })
  query.set = states.set("solve_ssp", m, target)
  local cost_name = query.reward == nil and "steps" or type(query.reward) == "string" and query.reward or "cost"
  query.reward = rewards.argument("solve_ssp: reward", m, query.reward)
  query.terminal = rewards.argument("solve_ssp: terminal", m, query.terminal)
  return solve(m, query, ("expected %s until %s"):format(cost_name, states.set_title(target)))
end

-- A table with one of these keys, where the reward belongs, is the options.
local OPTION_NAMES = {
  "horizon", "discount", "threshold", "semantics", "pure", "opt", "exact", "precision", "method", "timeout", "rounds",
    "limit",
}

-- A model's only reward need not be named.
---@param caller string
---@param m Model
---@param reward RewardSpec?
---@param query table
---@return string # its name, for the title
local function set_reward(caller, m, reward, query)
  if reward == nil and #m.rewards ~= 1 then
    fail("%s: give a reward%s", caller, #m.rewards > 0 and "; the model has " .. table.concat(m.rewards, ", ")
      or "; the model has none")
  end
  if reward == nil then reward = m.rewards[1] end
  if reward == "cost" and query.opt == nil and rewards.is_cost_of_file(m) then query.maximise = false end
  query.reward = rewards.argument(caller .. ": reward", m, reward)
  return rewards.title(reward)
end

---@param m Model
---@param reward? RewardSpec
---@param given? { horizon: integer }
---@return Result
function public.solve_total(m, reward, given)
  if given == nil and arguments.is_options(m, reward, OPTION_NAMES) then reward, given = nil, reward end
  local query = read_query("solve_total", "total", m, given, { horizon = natural })
  return solve(m, query, "expected total " .. set_reward("solve_total", m, reward, query))
end

---@param m Model
---@param reward? RewardSpec
---@param given? table
---@return Result
function public.solve_mean_payoff(m, reward, given)
  if given == nil and arguments.is_options(m, reward, OPTION_NAMES) then reward, given = nil, reward end
  local query = read_query("solve_mean_payoff", "mean_payoff", m, given, {})
  return solve(m, query, "long-run average of " .. set_reward("solve_mean_payoff", m, reward, query))
end

---@param m Model
---@param given? table
---@return Result
function public.solve_parity(m, given)
  local query = read_query("solve_parity", "parity", m, given, {})
  return solve(m, query, "probability that the highest recurring priority is even")
end

local PARITY_AVERAGE_OPTIONS = {
  pure = arguments.boolean,
  threshold = function(value) return arguments.to_rational(value), "a finite number" end,
  semantics = function(value) return (value == "liminf" or value == "limsup") and value or nil, "liminf or limsup" end,
}

---@param m Model
---@param reward? RewardSpec
---@param given? { threshold: number|string|Rational, semantics: "liminf"|"limsup", pure: boolean }
---@return Result
function public.solve_parity_avg(m, reward, given)
  if given == nil and arguments.is_options(m, reward, OPTION_NAMES) then reward, given = nil, reward end
  local query = read_query("solve_parity_avg", "parity", m, given, PARITY_AVERAGE_OPTIONS)
  query.threshold = query.threshold or core.rational(0)
  return solve(m, query, ("probability of parity and a %s average of %s above %s"):format(
    query.semantics or "liminf", set_reward("solve_parity_avg", m, reward, query), query.threshold))
end

---@type Reader
local function discount(value)
  local fraction = arguments.to_rational(value)
  if fraction and fraction >= 0 and fraction < 1 then return fraction end
  return nil, "at least 0 and less than 1 (for 1, see solve_total)"
end

---@param m Model
---@param reward? RewardSpec
---@param given? { discount: number|string|Rational } by default that of the model's file
---@return Result
function public.solve_discounted(m, reward, given)
  if given == nil and arguments.is_options(m, reward, OPTION_NAMES) then reward, given = nil, reward end
  local query = read_query("solve_discounted", "discounted", m, given, { discount = discount, horizon = natural })
  query.discount = query.discount or m.discount and discount(m.discount)
  if not query.discount then fail("solve_discounted: give a discount, as in { discount = 0.9 }") end
  local name = set_reward("solve_discounted", m, reward, query)
  return solve(m, query, ("expected %s at discount %.15g"):format(name, query.discount:tonumber()))
end

return { public = public }
