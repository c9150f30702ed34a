-- Q-learning (Watkins 1989) and SARSA (Rummery and Niranjan 1994), as in Sutton and Barto 2018, chapter 6. Both move
-- the value of the action that was taken towards the reward plus the discounted value of a next action. Q-learning
-- takes the best next action, and so learns the optimum. SARSA takes the one that it will really play, and so learns to
-- do well while it explores. The learner uses only the environment. The model serves the learning curve alone.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local charts = import "plot.charts"
local environments = import "learning.environment"
local objectives = import("solve.objectives").public
local random_stream = import "util.random_stream"
local strategies = import "strategy.strategy"
local text = import "util.text"

local public = {}
local Learned = { __metatable = "alea.learned" }

local DEFAULTS = { episodes = 500, discount = 0.99, rate = 0.1, exploration = 0.1, opt = "max" }
local CURVE_POINTS = 50

---@class Learner
---@field env Environment
---@field q table<State, table<any, number>>
---@field actions table<State, any[]>
---@field draw fun(): number
---@field options table

---@param learner Learner
---@param state State
---@return table<any, number> # by action; they start at 0
local function values_at(learner, state)
  if not learner.q[state] then
    learner.q[state], learner.actions[state] = {}, learner.env:actions(state)
    for _, action in ipairs(learner.actions[state]) do
      learner.q[state][action] = 0.0
    end
  end
  return learner.q[state]
end

---@param learner Learner
---@param state State
---@return any[] # those with the best value
local function best_actions(learner, state)
  local values, sign, best = values_at(learner, state), learner.options.opt == "min" and -1 or 1, {}
  for _, action in ipairs(learner.actions[state]) do
    if best[1] == nil or sign * values[action] > sign * values[best[1]] then best = {} end
    if best[1] == nil or values[action] == values[best[1]] then best[#best + 1] = action end
  end
  return best
end

-- A best action, or with the probability `exploration` any.
---@param learner Learner
---@param state State
---@return any
local function choose(learner, state)
  local actions = best_actions(learner, state)
  if learner.draw() < learner.options.exploration then actions = learner.actions[state] end
  return actions[math.floor(learner.draw() * #actions) + 1]
end

---@param learner Learner
---@param is_on_policy boolean for SARSA
---@return number # the sum of the rewards
local function run_episode(learner, is_on_policy)
  local env, options, sum = learner.env, learner.options, 0.0
  local state = env:reset()
  local action = choose(learner, state)
  repeat
    local after, reward, terminated, truncated = env:step(action)
    local values, target = learner.q[state], reward
    local next_action = not terminated and (is_on_policy and choose(learner, after) or best_actions(learner, after)[1])
    if not terminated then target = reward + options.discount * learner.q[after][next_action] end
    values[action] = values[action] + options.rate * (target - values[action])
    if not terminated and not is_on_policy then next_action = choose(learner, after) end
    state, action, sum = after, next_action, sum + reward
  until terminated or truncated
  return sum
end

---@param learned table
---@return string
function Learned.__tostring(learned)
  return ("%s after %s, seed %d: the greedy strategy has the value %.7g, and the optimum is %.7g\n%s"):format(
    learned.method, text.count(#learned.returns, "episode"), learned.seed, learned.value, learned.optimum,
    "  ... see its fields strategy, q, returns and curve")
end

---@param caller string
---@param env Environment
---@param given any
---@return table
local function read_options(caller, env, given)
  if not environments.inside(env) then
    arguments.fail("%s: expected what environment(m) returns, not %s", caller, arguments.describe(env))
  end
  local options = arguments.options(caller, given, { episodes = arguments.integer_from(1), seed = arguments.seed,
    discount = arguments.probability, rate = arguments.probability, exploration = arguments.probability,
    opt = arguments.direction })
  options.discount = options.discount or environments.inside(env).model.discount
  for name, default in pairs(DEFAULTS) do
    options[name] = arguments.is_rational(options[name]) and options[name]:tonumber() or options[name] or default
  end
  return options
end

---@param caller string
---@param method string
---@param env Environment
---@param given any
---@return table
local function learn(caller, method, env, given)
  local options, inside = read_options(caller, env, given), environments.inside(env)
  local seed, m = options.seed or env.seed, inside.model
  local learner = { env = env, q = {}, actions = {}, options = options, draw = random_stream.units(~seed) }
  local learned, points = { method = method, seed = seed, q = learner.q, returns = {} }, {}

  ---@param model Model
  ---@return number
  local function value_of(model)
    if options.discount == 1 then return objectives.solve_total(model, inside.reward, { opt = options.opt }).value end
    return objectives.solve_discounted(model, inside.reward, { discount = options.discount, opt = options.opt }).value
  end

  learned.optimum = value_of(m)
  for episode = 1, options.episodes do
    learned.returns[episode] = run_episode(learner, method == "SARSA")
    if episode % math.max(options.episodes // CURVE_POINTS, 1) == 0 or episode == options.episodes then
      learned.strategy = strategies.public.strategy(m, function(state)
        return learner.q[state] and best_actions(learner, state)[1]
          or core.action_names(m, core.state_number(m, state))[1]
      end)
      learned.value = value_of(strategies.public.induce(m, learned.strategy))
      points[#points + 1] = math.abs(learned.value) < math.huge and { episode, learned.value } or nil
    end
  end
  learned.curve = charts.new { title = method .. ": the true value of the greedy strategy", x = "episodes", y = "value",
    series = { { name = "greedy", points = points, style = "linespoints" }, math.abs(learned.optimum) < math.huge
      and { name = "optimum", points = { { 0, learned.optimum }, { options.episodes, learned.optimum } },
        style = "lines" } or nil } }
  return setmetatable(learned, Learned)
end

---@param env Environment
---@param given? table
---@return table
function public.q_learning(env, given)
  return learn("q_learning", "Q-learning", env, given)
end

---@param env Environment
---@param given? table
---@return table
function public.sarsa(env, given)
  return learn("sarsa", "SARSA", env, given)
end

return { public = public }
