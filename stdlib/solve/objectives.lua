-- The solve_ functions: each checks its arguments and poses one question to the core.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local certificates = import "solve.parity_certificate"
local results = import "solve.result"
local rewards = import "model.rewards"
local states = import "model.states"
local text = import "util.text"
local fail, anything, natural = arguments.fail, arguments.anything, arguments.integer_from(0)

local public = {}

local PROBABILITIES = { reach = true, safety = true, buchi = true, persistence = true, parity = true }
local ON_POMDPS = { solve_reach = true, solve_safety = true }

---@param caller string
---@param m any
---@param given any
---@param own table<string, Reader>
---@return table
local function read_question(caller, m, given, own)
  arguments.model(caller, m, ON_POMDPS[caller] and arguments.CONTROLLED or arguments.OBSERVED)
  local question = arguments.options(caller, given, arguments.NUMERIC_OPTIONS, { opt = arguments.direction }, own,
    m.kind == "pomdp" and { limit = arguments.integer_from(1) } or {})
  question.maximise = (question.opt or caller == "solve_ssp" and "min") ~= "min"
  return question
end

---@param m Model
---@param objective string
---@param question table
---@param title string
---@return Result
local function solve(m, objective, question, title)
  if question.horizon and not question.discount then
    title = title .. " within " .. text.count(question.horizon, "step")
  end
  if m.kind ~= "chain" then title = (question.maximise and "max " or "min ") .. title end
  if question.discount == core.rational(0) then objective, question.horizon, question.discount = "total", 1, nil end
  local result, solved = results.of_solver(m, function(on, posed) return core.solve(on, objective, posed) end, question,
    title)
  solved.is_probability = PROBABILITIES[objective] and not question.horizon
  if m.kind == "pomdp" then solved.value_at, solved.is_probability = nil, nil end
  solved.certificate = function() return certificates.of_result(m, solved.parts[1], question) end
  return result
end

---@param objective string
---@param phrase string
---@param own table<string, Reader>
---@return fun(m: Model, set: StateSet, options?: table): Result
local function probability_solver(objective, phrase, own)
  local caller = "solve_" .. objective
  return function(m, set, given)
    local question = read_question(caller, m, given, own)
    question.set = states.set(caller, m, set)
    local avoid = question.avoid
    question.avoid = states.optional_set(caller, m, avoid)
    local title = phrase:format(states.set_title(set))
      .. (avoid ~= nil and " avoiding " .. states.set_title(avoid) or "")
    return solve(m, objective, question, title)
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
  local question = read_question("solve_ssp", m, given, { reward = anything, terminal = anything })
  question.set = states.set("solve_ssp", m, target)
  local measure = question.reward == nil and "steps" or type(question.reward) == "string" and question.reward or "cost"
  question.reward = rewards.argument("solve_ssp: reward", m, question.reward)
  question.terminal = rewards.argument("solve_ssp: terminal", m, question.terminal)
  return solve(m, "ssp", question, ("expected %s until %s"):format(measure, states.set_title(target)))
end

local TELLING_OPTIONS = {
  "horizon", "discount", "threshold", "semantics", "pure", "opt", "exact", "precision", "method", "timeout",
}

-- A model's only reward need not be named.
---@param caller string
---@param m Model
---@param reward RewardSpec?
---@param question table
---@return string # its name, for the title
local function set_reward(caller, m, reward, question)
  if reward == nil and #m.rewards ~= 1 then
    fail("%s: give a reward%s", caller, #m.rewards > 0 and "; the model has " .. table.concat(m.rewards, ", ")
      or "; the model has none")
  end
  if reward == nil then reward = m.rewards[1] end
  question.reward = rewards.argument(caller .. ": reward", m, reward)
  return rewards.title(reward)
end

---@param m Model
---@param reward? RewardSpec
---@param given? { horizon: integer }
---@return Result
function public.solve_total(m, reward, given)
  if given == nil and arguments.is_options(m, reward, TELLING_OPTIONS) then reward, given = nil, reward end
  local question = read_question("solve_total", m, given, { horizon = natural })
  return solve(m, "total", question, "expected total " .. set_reward("solve_total", m, reward, question))
end

---@param m Model
---@param reward? RewardSpec
---@param given? table
---@return Result
function public.solve_mean_payoff(m, reward, given)
  if given == nil and arguments.is_options(m, reward, TELLING_OPTIONS) then reward, given = nil, reward end
  local question = read_question("solve_mean_payoff", m, given, {})
  return solve(m, "average", question, "long-run average of " .. set_reward("solve_mean_payoff", m, reward, question))
end

---@param m Model
---@param given? table
---@return Result
function public.solve_parity(m, given)
  local question = read_question("solve_parity", m, given, {})
  return solve(m, "parity", question, "probability that the highest recurring priority is even")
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
  if given == nil and arguments.is_options(m, reward, TELLING_OPTIONS) then reward, given = nil, reward end
  local question = read_question("solve_parity_avg", m, given, PARITY_AVERAGE_OPTIONS)
  question.threshold = question.threshold or core.rational(0)
  return solve(m, "parity", question, ("probability of parity and a %s average of %s above %s"):format(
    question.semantics or "liminf", set_reward("solve_parity_avg", m, reward, question), question.threshold))
end

---@type Reader
local function discount(value)
  local fraction = arguments.to_rational(value)
  if fraction and fraction >= 0 and fraction < 1 then return fraction end
  return nil, "at least 0 and less than 1 (for 1, see solve_total)"
end

---@param m Model
---@param reward? RewardSpec
---@param given { discount: number|string|Rational }
---@return Result
function public.solve_discounted(m, reward, given)
  if given == nil and arguments.is_options(m, reward, TELLING_OPTIONS) then reward, given = nil, reward end
  local question = read_question("solve_discounted", m, given, { discount = discount })
  if not question.discount then fail("solve_discounted: give a discount, as in { discount = 0.9 }") end
  local name = set_reward("solve_discounted", m, reward, question)
  return solve(m, "discounted", question, ("expected %s at discount %.15g"):format(name, question.discount:tonumber()))
end

return { public = public }
