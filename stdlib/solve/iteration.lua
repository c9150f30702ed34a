-- Value iteration and policy iteration as a course presents them, one step at a time (Puterman 1994, chapters 6 and 7).
-- They compute in plain doubles and have no bounds. A solver poses the problem, so each step also knows the optimum.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local display = import "strategy.display"
local kinds = import "util.kinds"
local objectives = import("solve.objectives").public
local results = import "solve.result"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"
local fail, anything = arguments.fail, arguments.anything

local public = {}
local iteration = { public = public }
local Step = { __metatable = "alea.step" }
local insides = arguments.insides("step")

local DEFAULT_STEPS, DEFAULT_PRECISION, LEAST_GAIN, TIE = 1000, 1e-6, 1e-9, 1e-14

---@class Problem
---@field solved Solved
---@field maximise boolean
---@field discount number
---@field first integer[] by state, and then one more: its first choice among all
---@field rewards number[] by choice
---@field fixed table<integer, number> the values of the states where a run ends
---@field start number[] the values before the first step

---@param solved Solved of one objective on the states of a model
---@return Problem
function iteration.problem(solved)
  local m, part = solved.model, solved.parts[solved.main]
  local facts = core.result_facts(part)
  local problem = { solved = solved, maximise = facts.maximise, discount = facts.discount or 1, first = { 1 },
    rewards = {}, fixed = {}, start = {} }
  for s = 1, m.size do
    local count = select(2, core.action_names(m, s))
    for choice = 1, count do
      problem.rewards[problem.first[s] + choice - 1] = facts.is_sum and core.result_reward(part, s, choice) or 0.0
    end
    problem.first[s + 1] = problem.first[s] + count
    problem.fixed[s] = core.result_ending(part, s) and solved.value_at(s).value
    problem.start[s] = problem.fixed[s] or 0.0
  end
  return problem
end

-- The Bellman backup: an action is worth its reward, plus the discounted mean of the values where it leads.
---@param problem Problem
---@param values number[] by state
---@param before? integer[] by state: a choice that stays unless another is better, since a tie may be with a loop
---@return number[] values the best in each state
---@return number[] q by choice
---@return integer[] choices the best in each state
function iteration.back_up(problem, values, before)
  local q, best, choices = core.expected_values(problem.solved.model, values), {}, {}
  for s = 1, #values do
    for i = problem.first[s], problem.first[s + 1] - 1 do
      q[i] = problem.fixed[s] or problem.rewards[i] + problem.discount * q[i]
      if not best[s] or problem.maximise and q[i] > best[s] or not problem.maximise and q[i] < best[s] then
        best[s], choices[s] = q[i], i - problem.first[s] + 1
      end
    end
    local kept = before and q[problem.first[s] + before[s] - 1]
    if kept and math.abs(kept - best[s]) <= TIE * math.abs(best[s]) then choices[s] = before[s] end
  end
  return best, q, choices
end

---@param a number[]
---@param b number[]
---@return number
local function distance(a, b)
  local most = 0.0
  for s, value in ipairs(a) do
    most = value ~= b[s] and math.max(most, math.abs(value - b[s])) or most
  end
  return most
end

---@param m Model
---@param choices (integer|false)[] by state; false draws uniformly
---@return Strategy
local function strategy_of(m, choices)
  return strategies.public.strategy(m, function(state)
    local s = core.state_number(m, state)
    local names, mixture = core.action_names(m, s), {}
    for _, name in ipairs(choices[s] and {} or names) do
      mixture[name] = core.rational(1, #names)
    end
    return choices[s] and names[choices[s]] or mixture
  end)
end

local lazy_fields = {
  values = function(inside) return states.map(inside.model, function(s) return inside.values[s] end) end,
  strategy = function(inside) return inside.strategy or strategy_of(inside.model, inside.choices) end,
  q = function(inside)
    return states.map(inside.model, function(s)
      local by_action = {}
      for choice, name in ipairs((core.action_names(inside.model, s))) do
        by_action[name] = inside.q[inside.first[s] + choice - 1]
      end
      return by_action
    end)
  end,
}

---@param step table
---@param key any
---@return any
function Step.__index(step, key)
  return lazy_fields[key] and rawset(step, key, lazy_fields[key](insides[step]))[key]
end

---@param step table
---@return string
function Step.__tostring(step)
  local inside = insides[step]
  local header = { "state", "value", kinds.of(inside.model).has_choices and "action" or nil }
  return ("%s: change %.4g, %.4g from the optimum\n"):format(inside.title, step.change, step.error)
    .. text.listing(header, inside.model.size, function(s)
      return { core.state_text(inside.model, s), ("%.7g"):format(inside.values[s]),
        header[3] and display.in_state(step.strategy, s) }
    end, "state", "see step.values and step.q")
end

---@param problem Problem
---@param method string
---@param number integer
---@param inside table with values, q, and the choices or the strategy
---@param before number[]
---@return table
local function new_step(problem, method, number, inside, before)
  problem.optimum = problem.optimum or {}
  for s = #problem.optimum + 1, #before do
    problem.optimum[s] = problem.solved.value_at(s).value
  end
  inside.model, inside.first, inside.title = problem.solved.model, problem.first, ("%s, step %d"):format(method, number)
  function inside.value_at(s) return { value = inside.values[s] } end
  local step = { number = number, change = distance(inside.values, before),
    error = distance(inside.values, problem.optimum) }
  insides[step] = inside
  return setmetatable(step, Step)
end

---@param value any
---@return { model: Model, title: string, value_at: function }? # if it is a step
function iteration.inside(value)
  return insides[value]
end

---@param caller string
---@param m Model
---@param what any a reward or a set
---@param given any
---@param own table<string, Reader>
---@return Problem
---@return table options
---@return fun(model: Model): Result # asks the same of a model with the same states
local function pose(caller, m, what, given, own)
  arguments.model(caller, m, kinds.ONE_PLAYER)
  if given == nil and arguments.is_options(m, what, { "discount", "gamma", "opt", "steps", "precision" }) then
    what, given = nil, what
  end
  if math.type(what) == "float" and given == nil and not core.state_number(m, what) then
    fail("%s: give a discount by its name, as in { discount = %s }", caller, what)
  end
  local options = arguments.options(caller, given, own, { discount = anything, reward = anything, avoid = anything,
    opt = arguments.direction, steps = arguments.integer_from(1) })
  local is_reward = what == nil or options.discount ~= nil
  for _, name in ipairs(m.rewards) do
    is_reward = is_reward or what == name
  end
  if is_reward and (options.reward ~= nil or options.avoid ~= nil) then
    fail("%s: reward and avoid go with a set", caller)
  end
  if is_reward and options.discount == nil then options.discount = m.discount end
  if arguments.real(options.discount) == 1 then options.discount = nil end
  local solve = not is_reward and (options.reward == nil and objectives.solve_reach or objectives.solve_ssp)
    or options.discount == nil and objectives.solve_total or objectives.solve_discounted

  ---@param model Model
  ---@return Result
  local function ask(model)
    return solve(model, what, { discount = options.discount, reward = options.reward, avoid = options.avoid,
      opt = options.opt, precision = 1e-10 })
  end

  local problem = iteration.problem(results.inside(ask(m)))
  problem.discount = arguments.real(options.discount) or 1 -- the core poses a discount of 0 as one step
  return problem, options, ask
end

---@param m Model
---@param what any a reward, or a set to reach
---@param given? table
---@return fun(): table? # the steps, until no value changes by more than `precision`
function public.value_iteration(m, what, given)
  local problem, options = pose("value_iteration", m, what, given, { precision = arguments.NUMERIC_OPTIONS.precision })
  local values, step, choices = problem.start, { number = 0, change = math.huge }, nil
  return function()
    if step.change <= (options.precision or DEFAULT_PRECISION) or step.number == (options.steps or DEFAULT_STEPS) then
      return nil
    end
    local after, q
    after, q, choices = iteration.back_up(problem, values, choices)
    step, values = new_step(problem, "value iteration", step.number + 1, { values = after, q = q, choices = choices },
      values), after
    return step
  end
end

-- A state changes its action only for a better one, or ties could lead the strategy into a loop. Without a discount the
-- first strategy is uniform, so that it comes to an end wherever any does.
---@param m Model
---@param what any a reward, or a set to reach
---@param given? table
---@return fun(): table? # the steps, each with a strategy and its values, until no action is better
function public.policy_iteration(m, what, given)
  local problem, options, ask = pose("policy_iteration", m, what, given, { strategy = anything })
  local values, choices, number = problem.start, {}, 0
  for s = 1, m.size do
    choices[s] = problem.discount < 1 and 1
  end
  local strategy = options.strategy == nil and strategy_of(m, choices)
    or strategies.wrap(m, strategies.argument("policy_iteration", m, options.strategy))
  if strategy.memory ~= 1 then fail("policy_iteration: the first strategy must be memoryless") end
  return function()
    if not strategy or number == (options.steps or DEFAULT_STEPS) then return nil end
    local evaluated, before, improved, held = ask(strategies.public.induce(m, strategy)), values, {}, strategy
    values, number = {}, number + 1
    for s = 1, m.size do
      values[s] = evaluated:at(core.state_at(m, s)).value
    end
    local best, q, greedy = iteration.back_up(problem, values)
    for s, value in ipairs(values) do
      local gain = problem.maximise and best[s] - value or value - best[s]
      improved[s] = gain > LEAST_GAIN * math.min(math.abs(value), math.abs(best[s])) and gain > 1e-300 and greedy[s]
        or nil
    end
    strategy = next(improved) and strategies.public.strategy(m, function(state)
      local s = core.state_number(m, state)
      return improved[s] and core.action_names(m, s)[improved[s]] or held:distribution(state)
    end)
    return new_step(problem, "policy iteration", number, { values = values, q = q, strategy = held }, before)
  end
end

return iteration
