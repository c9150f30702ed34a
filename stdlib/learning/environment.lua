-- A model as an environment for reinforcement learning, with the conventions of Gymnasium. The learner sees only the
-- states, their actions, and what each step returns.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local random_stream = import "util.random_stream"
local rewards = import "model.rewards"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"
local fail, anything = arguments.fail, arguments.anything

---@class Environment
---@field model Model
---@field reward string
---@field seed integer
---@field state State? where the episode is

local public, methods = {}, {}
local environments = { public = public }
local Environment = { __index = methods, __metatable = "alea.environment" }
local insides, inside_of = arguments.insides("environment")

local DEFAULT_STEPS = 200

---@param m Model
---@param given? { seed: integer, reward: string, steps: integer }
---@return Environment
function public.environment(m, given)
  arguments.model("environment", m, kinds.ONE_PLAYER)
  local options = arguments.options("environment", given,
    { seed = arguments.seed, reward = anything, steps = arguments.integer_from(1) })
  local names = m.rewards
  local name = options.reward or #names == 1 and names[1]
  for _, own in ipairs(names) do
    names[own], name = true, not name and own == "reward" and own or name
  end
  if not names[name] then
    fail("environment: the option reward names one of the model's rewards; it has %s",
      names[1] and table.concat(names, ", ") or "none")
  end
  local env = { model = m, reward = name, seed = strategies.seed(options.seed) }
  insides[env] = { model = m, reward = name, draw = random_stream.units(env.seed), rows = {}, ends = {},
    most_steps = options.steps or DEFAULT_STEPS }
  return setmetatable(env, Environment)
end

---@param env any
---@return { model: Model, reward: string }?
function environments.inside(env)
  return insides[env]
end

---@param outcomes { [1]: Rational|number, [2]: integer }[] whose probabilities become doubles
---@param unit number
---@return integer
local function drawn(outcomes, unit)
  for _, outcome in ipairs(outcomes) do
    outcome[1] = arguments.real(outcome[1]) or 0.0
    unit = unit - outcome[1]
    if unit < 0 then return outcome[2] end
  end
  return outcomes[#outcomes][2]
end

-- Nothing more can happen in a state that no action leaves, unless it pays.
---@param inside table
---@param number integer
---@return boolean
local function is_terminal(inside, number)
  if inside.ends[number] ~= nil then return inside.ends[number] end
  local ends = true
  for choice = 1, select(2, core.action_names(inside.model, number)) do
    local outcomes = ends and core.successors(inside.model, number, choice)
    ends = ends and #outcomes == 1 and outcomes[1][2] == number
      and core.reward_at(inside.model, inside.reward, number, choice):tonumber() == 0
  end
  inside.ends[number] = ends
  return ends
end

---@return State # the first of a new episode
function methods:reset()
  local inside = inside_of(self)
  inside.number, inside.steps, inside.is_over = drawn(core.initial(inside.model), inside.draw()), 0, false
  self.state = core.state_at(inside.model, inside.number)
  return self.state
end

---@param state? State by default the present one
---@return any[] # a state whose only choice has no name offers "-"
function methods:actions(state)
  local inside = inside_of(self)
  if state == nil and not inside.number then fail("actions: give a state, or call reset first") end
  local names = inside.model:actions(state == nil and core.state_at(inside.model, inside.number) or state)
  return names[1] == nil and { "-" } or names
end

---@param action any
---@return State
---@return number reward
---@return boolean terminated the episode has ended
---@return boolean truncated it was cut off after `steps` steps
function methods:step(action)
  local inside = inside_of(self)
  local m, from = inside.model, inside.number
  if not from or inside.is_over then
    fail("step: %s; call reset", from and "the episode has ended" or "no episode has begun")
  end
  local names, count = core.action_names(m, from)
  local choice = count == 1 and names[1] == nil and 1 or states.choice("step", m, from, action)
  local key = choice * (m.size + 1) + from
  inside.rows[key] = inside.rows[key] or core.successors(m, from, choice)
  inside.number, inside.steps = drawn(inside.rows[key], inside.draw()), inside.steps + 1
  inside.is_over, self.state = is_terminal(inside, inside.number), core.state_at(m, inside.number)
  return self.state, rewards.of_step(m, inside.reward, from, choice, inside.number), inside.is_over,
    not inside.is_over and inside.steps >= inside.most_steps
end

---@param env Environment
---@return string
function Environment.__tostring(env)
  local inside = insides[env]
  return ("environment on %s, with the reward %s and the seed %d\n  %s"):format(text.count(inside.model.size, "state"),
    inside.reward, env.seed, inside.number and ("in %s after %s"):format(core.state_text(inside.model, inside.number),
      text.count(inside.steps, "step")) or "env:reset() begins an episode, and env:step(action) goes on")
end

return environments
