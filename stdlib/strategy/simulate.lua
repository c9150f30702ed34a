-- Runs a model under a strategy. `simulate` records one run, and `estimate` samples many in the core. A probability
-- gets the confidence interval of Clopper and Pearson (1934), and a reward the normal approximation. Both report their
-- seed, so that they can be repeated.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local axes = import "util.axes"
local kinds = import "util.kinds"
local rewards = import "model.rewards"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"
local anything, natural = arguments.anything, arguments.integer_from(0)

local public = {}
local simulation = { public = public }

-- The least that a run needs for a step.
local STEP_BYTES = 16.0

---@param steps integer? of a run that cannot end sooner
function simulation.require_steps(steps)
  arguments.require_memory("simulate", "a run of so many steps", STEP_BYTES * (steps or 0.0))
end

local Run = { __metatable = "alea.run" }
local players, is_blind_at_first = setmetatable({}, { __mode = "k" }), setmetatable({}, { __mode = "k" })

---@param run table
---@return string
function Run.__tostring(run)
  local totals = {}
  for i, name in ipairs(arguments.sorted_keys(run.rewards)) do
    totals[i] = ("; %s %.10g"):format(name, run.rewards[name])
  end
  local has_actions = next(run.actions) ~= nil
  return ("run of %s, seed %d%s\n"):format(text.count(run.steps, "step"), run.seed, table.concat(totals))
    .. text.listing({ "step", "state", has_actions and "action" or "" }, run.steps + 1, function(i)
      local looks = run.observations and (i > 1 or not is_blind_at_first[run])
        and (" [looks %s]"):format(run.observations[i]) or ""
      return { tostring(i - 1), axes.exact_text(run.states[i]) .. looks, has_actions and i <= run.steps
        and text.action(run.actions[i]) or "" }
    end, "state", "see run.states and run.actions")
end

---@param m any
---@param value any
---@return boolean # whether the caller left the strategy out, as a chain may
local function omits_strategy(m, value)
  return value ~= nil and not strategies.handle(value) and getmetatable(m) == "alea.model" and m.choices == m.size
end

---@param caller string
---@param m Model
---@param handle userdata a strategy
---@param options { seed: integer?, from: State?, counter: Strategy? }
---@return table run
---@return userdata player
---@return integer # the first state
function simulation.start(caller, m, handle, options)
  local run = setmetatable({ states = {}, actions = {}, rewards = {}, steps = 0,
    seed = strategies.seed(options.seed) }, Run)
  local player, number = core.player_new(handle, run.seed, strategies.counter_argument(caller, m, options.counter,
    handle))
  if options.from ~= nil then number = states.number(caller, m, options.from) end
  for _, name in ipairs(m.rewards) do
    run.rewards[name] = 0.0
  end
  run.states[1] = core.state_at(m, number)
  run.observations = kinds.of(m).has_observations and { core.player_observation(player, number) } or nil
  players[run], is_blind_at_first[run] = player, select(2, core.sensor_facts(m))
  return run, player, number
end

---@param run table
---@param m Model
---@param number integer
---@param choice integer
---@param successor integer
function simulation.record(run, m, number, choice, successor)
  for name, total in pairs(run.rewards) do
    run.rewards[name] = total + core.reward_at(m, name, number, choice):tonumber()
  end
  run.steps = run.steps + 1
  run.actions[run.steps] = core.action_names(m, number)[choice]
  run.states[run.steps + 1] = core.state_at(m, successor)
  if run.observations then run.observations[run.steps + 1] = core.player_observation(players[run], successor) end
end

---@param m Model
---@param run table
---@param number integer
---@return string
function simulation.situation(m, run, number)
  local priority = core.state_marks(m, number)
  local facts = { priority and "priority " .. priority or nil }
  for _, label in ipairs(m.labels) do
    if core.set_has(core.set_of_label(m, label), number) then facts[#facts + 1] = label end
  end
  for _, name in ipairs(run.steps > 0 and m.rewards or {}) do
    facts[#facts + 1] = ("%s %.6g so far"):format(name, run.rewards[name])
  end
  return ("step %d: %s%s"):format(run.steps, core.state_text(m, number),
    #facts > 0 and " (" .. table.concat(facts, "; ") .. ")" or "")
end

---@param value any
---@return boolean
local function is_callable(value)
  return type(value) == "function" or getmetatable(value) == "alea.controller"
end

---@param m Model
---@param controller fun(observation: any): any which may keep a memory of its own
---@param number integer
---@param seen any
---@return integer
local function ask(m, controller, number, seen)
  local action = controller(seen)
  return core.action_names(m, number)[1] == nil and 1 or states.choice("simulate", m, number, action)
end

---@param m Model
---@param strategy? Strategy
---@param given? { steps: integer, seed: integer, stop: StateSet, from: State, counter: Strategy }
---@return table
function public.simulate(m, strategy, given)
  local is_options = omits_strategy(m, strategy) or arguments.is_options(m, strategy, { "steps", "seed", "stop" })
  if given == nil and is_options then strategy, given = nil, strategy end
  local controller = getmetatable(m) == "alea.model" and kinds.of(m).has_observations and is_callable(strategy)
    and strategy
  local handle = controller and core.strategy_new(m) or strategies.argument("simulate", m, strategy)
  local options = arguments.options("simulate", given,
    { steps = natural, seed = arguments.seed, stop = anything, from = anything, counter = anything })
  local stop = states.optional_set("simulate", m, options.stop)
  if not stop then simulation.require_steps(options.steps) end
  local run, player, number = simulation.start("simulate", m, handle, options)
  while run.steps < (options.steps or stop and 1000000 or 20) and not (stop and core.set_has(stop, number)) do
    local asked = controller and ask(m, controller, number, run.observations[run.steps + 1]) or nil
    local choice, successor = core.player_step(player, number, asked)
    simulation.record(run, m, number, choice, successor)
    number = successor
  end
  return run
end

local Estimate = { __metatable = "alea.estimate" }

---@param estimate table
---@return string
function Estimate.__tostring(estimate)
  return ("estimate %.6g, in [%s, %s] with %.10g%% confidence (%s, seed %d%s)"):format(estimate.value,
    core.format_bound(estimate.lower, 4), core.format_bound(estimate.upper, 4, true), 100 * estimate.confidence,
    text.count(estimate.runs, "run"), estimate.seed,
    estimate.undecided > 0 and ("; %s undecided at max_steps"):format(text.grouped(estimate.undecided)) or "")
end

---@param estimate table as the core returns it
---@param runs integer
---@param seed integer
---@param confidence number
---@return table
function simulation.estimate(estimate, runs, seed, confidence)
  estimate.runs, estimate.seed, estimate.confidence = runs, seed, confidence
  return setmetatable(estimate, Estimate)
end

simulation.SAMPLING_OPTIONS = {
  runs = arguments.integer_from(1),
  seed = arguments.seed,
  confidence = arguments.number_between(0, 1, "a number between 0 and 1, such as 0.99"),
  horizon = natural,
  max_steps = natural,
  avoid = anything,
  timeout = arguments.seconds,
}

---@param m Model
---@param strategy? Strategy
---@param target? StateSet
---@param given? table
---@return table
function public.estimate(m, strategy, target, given)
  if omits_strategy(m, strategy) then strategy, target, given = nil, strategy, target end
  local handle = strategies.argument("estimate", m, strategy)
  local options = arguments.options("estimate", given, simulation.SAMPLING_OPTIONS,
    { counter = anything, reward = anything })
  if target == nil and not (options.reward ~= nil and options.horizon) then
    arguments.fail("estimate: give a set of states to reach, or nil and the options reward and horizon")
  end
  if options.reward ~= nil and options.avoid ~= nil then arguments.fail("estimate: avoid does not go with reward") end
  local runs, seed, confidence = options.runs or 10000, strategies.seed(options.seed), options.confidence or 0.95
  local estimate = core.estimate(handle, states.optional_set("estimate", m, target),
    states.optional_set("estimate", m, options.avoid), rewards.argument("estimate", m, options.reward), runs, seed,
    options.horizon or options.max_steps or 100000, options.horizon ~= nil, confidence, options.timeout,
    strategies.counter_argument("estimate", m, options.counter, handle))
  return simulation.estimate(estimate, runs, seed, confidence)
end

return simulation
