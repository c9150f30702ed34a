-- Strategies as users see them (policies in Puterman, schedulers in Baier and Katoen). A Strategy wraps a handle of the
-- core together with its model. This file has its methods, makes one from a user's table or function, and builds the
-- model that it induces. A user's rule must give an action in each state with a choice that a run under it can reach.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local observations = import "model.observations"
local states = import "model.states"
local text = import "util.text"
local fail, describe = arguments.fail, arguments.describe

---@class Strategy
---@field memory number
local methods = {}
local Strategy = { __index = methods, __metatable = "alea.strategy" }
local insides, inside_of = arguments.insides("strategy")

local strategies = { public = {} }

---@param m Model
---@param handle userdata
---@return Strategy
function strategies.wrap(m, handle)
  local inside = core.strategy_facts(handle)
  inside.controlled, inside.model, inside.handle = m, observations.view(m), handle
  local strategy = setmetatable({ memory = inside.memory }, Strategy)
  insides[strategy] = inside
  return strategy
end

---@param strategy any
---@return userdata? # nil if it is not a strategy
function strategies.handle(strategy)
  return insides[strategy] and insides[strategy].handle
end

---@param given integer?
---@return integer # the seed to use
function strategies.seed(given)
  return given or math.random(1 << 31)
end

---@param inside table
---@param number integer
---@return boolean
local function controls(inside, number)
  return core.strategy_controls(inside.handle, number)
end

---@param caller string
---@param m Model
---@param seen any a state, or in a POMDP an observation
---@return integer
local function seen_state(caller, m, seen)
  return (kinds.of(m).has_observations and observations.state or states.number)(caller, m, seen)
end

---@param caller string
---@param inside table
---@param state State
---@return integer
local function own_state(caller, inside, state)
  local number = seen_state(caller, inside.model, state)
  if controls(inside, number) then return number end
  return fail("%s: state %s belongs to the other player", caller, core.state_text(inside.model, number))
end

---@param caller string
---@param inside table
---@param number integer
---@param memory any
---@return { action: any, probability: number }[] # the likeliest first
local function moves_at(caller, inside, number, memory)
  local step = arguments.integer_from(inside.kind == "lingering" and -1 or 0)(memory or 0)
  if not step then fail("%s: the memory is a whole number from 0 on, not %s", caller, describe(memory)) end
  local moves, names = core.moves_at(inside.handle, number, step), core.action_names(inside.model, number)
  if inside.kind == "lingering" and #moves == 2 and moves[1].choice == moves[2].choice then
    moves = { { choice = moves[1].choice, probability = 1.0 } }
  end
  for i, move in ipairs(moves) do
    move.action, move.order = names[move.choice], i
  end
  table.sort(moves, function(a, b)
    return a.probability > b.probability or a.probability == b.probability and a.order < b.order
  end)
  return moves
end

strategies.insides, strategies.controls, strategies.moves_at = insides, controls, moves_at

---@return string
function Strategy:__tostring()
  return import("strategy.display").whole(self)
end

---@param strategy Strategy
---@return Model # the one that it is defined on, which for noisy observations is a view
function strategies.model(strategy)
  return inside_of(strategy).model
end

---@param strategy Strategy
---@return Model # the one whose runs it steers
function strategies.controlled(strategy)
  return inside_of(strategy).controlled
end

---@param strategy Strategy
---@param number integer a state of its own
---@param memory? integer
---@return table[] # each with choice, action and probability, the likeliest first
function strategies.moves(strategy, number, memory)
  local inside = insides[strategy]
  if inside.kind == "table" and (memory or 0) >= inside.memory then
    fail("the strategy has %s, counted from 0", text.count(inside.memory, "memory state"))
  end
  return moves_at("strategy", inside, number, memory)
end

---@param strategy Strategy
---@param memory integer?
---@return string? # for a view that shows only one memory state of several
function strategies.memory_note(strategy, memory)
  return insides[strategy].memory > 1 and ("at memory %d; the option memory shows the others"):format(memory or 0)
    or nil
end

-- These modules import this one, so each is loaded by the first call of its method.
local LATE_METHODS = {
  table = "strategy.inspect", diff = "strategy.inspect", arrows = "strategy.inspect", stepper = "strategy.inspect",
  tree = "strategy.decision_tree",
}
for name, module in pairs(LATE_METHODS) do
  methods[name] = function(...) return import(module)[name](...) end
end

---@param state State in a POMDP an observation, or for a solver's strategy a belief
---@param memory? integer
---@return any # the likeliest action; nil where the state has no actions
function methods:action(state, memory)
  local inside = inside_of(self)
  if inside.action_at and type(state) == "table" and not core.state_number(inside.controlled, state) then
    return inside.action_at(state)
  end
  return moves_at("action", inside, own_state("action", inside, state), memory)[1].action
end

---@param state State
---@param memory? integer
---@return table<any, number>
function methods:distribution(state, memory)
  local inside, distribution = inside_of(self), {}
  for _, move in ipairs(moves_at("distribution", inside, own_state("distribution", inside, state), memory)) do
    if move.action ~= nil then distribution[move.action] = (distribution[move.action] or 0) + move.probability end
  end
  return distribution
end

local controller_insides, controller_inside_of = arguments.insides("controller")
local Controller = { __index = {}, __metatable = "alea.controller" }

-- Without the other player's action, the next memory state must not depend on it.
---@param inside table
---@param number integer a state of the other player
---@param memory integer
local function require_known_update(inside, number, memory)
  local moves = core.moves_at(inside.handle, number, memory)
  for _, move in ipairs(moves) do
    if move.memory ~= moves[1].memory then
      fail("controller: the memory depends on what the other player does in state %s; give that action too",
        core.state_text(inside.model, number))
    end
  end
end

---@param controller table
---@param state State
---@param action? any what the other player does, in a state of theirs
---@return any # nil in such a state
function Controller.__index.step(controller, state, action)
  local own = controller_inside_of(controller)
  local m = own.strategy.model
  if state == nil and own.memory == 0 and select(2, observations.are_noisy(own.strategy.controlled)) then
    state = core.emissions(own.strategy.controlled, 1)[1][2]
  end
  local number = seen_state("controller", m, state)
  if controls(own.strategy, number) then
    action = nil
  elseif action == nil then
    require_known_update(own.strategy, number, own.memory)
  end
  local choice, _, memory = core.player_step(own.player, number,
    action ~= nil and states.choice("controller", m, number, action) or nil)
  own.memory = memory
  controller.memory = memory
  if controls(own.strategy, number) then return core.action_names(m, number)[choice] end
end

---@param controller table
function Controller.__index.reset(controller)
  local own = controller_inside_of(controller)
  own.player, own.memory, controller.memory = core.player_new(own.strategy.handle, own.seed, nil, true), 0, 0
end

Controller.__call = Controller.__index.step

---@param controller table
---@return string
function Controller.__tostring(controller)
  return ("controller with memory %s; call it with a state to get the action"):format(controller.memory)
end

---@param given? { seed: integer }
---@return table
function methods:controller(given)
  local options = arguments.options("controller", given, { seed = arguments.seed })
  local controller = setmetatable({}, Controller)
  controller_insides[controller] = { strategy = inside_of(self), seed = strategies.seed(options.seed) }
  controller:reset()
  return controller
end

---@param m Model
---@param handle userdata
---@param number integer
---@param weights table
local function set_weights(m, handle, number, weights)
  local sum, fractions = core.rational(0), {}
  for action, weight in pairs(weights) do
    local fraction = arguments.to_rational(weight)
    if not fraction or fraction < 0 then
      fail("strategy: state %s, action %s: %s is not a probability", core.state_text(m, number), action,
        describe(weight))
    end
    fractions[states.choice("strategy", m, number, action)], sum = fraction, sum + fraction
  end
  if not arguments.is_nearly_one(sum) then
    fail("strategy: state %s: the probabilities sum to %.10g, not 1", core.state_text(m, number), sum:tonumber())
  end
  for choice = 1, select(2, core.action_names(m, number)) do
    core.strategy_set(handle, number, choice, (fractions[choice] or 0) / sum)
  end
end

---@param m Model
---@param rule any on observations
---@return fun(s: State): any
local function rule_on_states(m, rule)
  local answers, seen = {}, observations.of(m)
  if type(rule) ~= "function" and (type(rule) ~= "table" or getmetatable(rule)) then
    fail("strategy: expected a table or a function from observations to actions, not %s", describe(rule))
  end
  for _, name in ipairs(type(rule) == "table" and arguments.sorted_keys(rule) or {}) do
    observations.state("strategy", m, name)
    answers[name] = rule[name]
  end
  for i, name in ipairs(type(rule) == "function" and seen.names or {}) do
    if select(2, core.action_names(observations.view(m), seen.states[i])) > 1 then answers[name] = rule(name) end
  end
  return function(state) return answers[observations.view(m):observation(state)] end
end

---@param controlled Model
---@param rule table|fun(s: State): any
---@param handle userdata a new strategy, which gets the rule's choices
---@return Strategy
local function from_rule(controlled, rule, handle)
  local m = observations.view(controlled)
  local inside, decided, has_observations = { model = m, handle = handle }, {}, kinds.of(m).has_observations
  local ask = type(rule) == "function" and function(state)
    local number = core.state_number(m, state)
    if select(2, core.action_names(m, number)) > 1 and controls(inside, number) then return rule(state) end
  end
  states.each_entry("strategy", m, ask or rule, function(number, entry)
    decided[has_observations and number or own_state("strategy", inside, core.state_at(m, number))] = true
    if type(entry) == "table" then return set_weights(m, handle, number, entry) end
    core.strategy_set(handle, number, states.choice("strategy", m, number, entry))
  end)
  local undecided = core.set_new(m)
  for number = 1, m.size do
    if not decided[number] and select(2, core.action_names(m, number)) > 1 and controls(inside, number) then
      core.set_add(undecided, number)
    end
  end
  local reached = core.first_reached(handle, undecided)
  if reached then
    fail("strategy: no action is given for %s %s, which a run can reach", m == controlled and "state" or "observation",
      core.state_text(m, reached))
  end
  return strategies.wrap(controlled, handle)
end

---@param m Model
---@param rule table|fun(s: State): any
---@param given? { player: "first"|"opponent" }
---@return Strategy
function strategies.public.strategy(m, rule, given)
  local kind = kinds.of(arguments.model("strategy", m, kinds.CONTROLLED))
  if kind.has_observations then rule = rule_on_states(m, rule) end
  local options = arguments.options("strategy", given, { player = arguments.one_of { "first", "opponent" } })
  if options.player == "opponent" and not kind.has_players then fail("strategy: only a game has an opponent") end
  return from_rule(m, rule, core.strategy_new(m, options.player == "opponent"))
end

-- A strategy of this model; a table or a function is made into one, and a model without choices needs none.
---@param caller string
---@param m Model
---@param strategy any
---@return userdata
function strategies.argument(caller, m, strategy)
  arguments.model(caller, m, kinds.CONTROLLED)
  if strategy == nil and m.choices == m.size then return core.strategy_new(m) end
  if type(strategy) == "function" or type(strategy) == "table" and not getmetatable(strategy) then
    strategy = strategies.public.strategy(m, strategy)
  end
  local handle = strategies.handle(strategy)
  if not handle then
    local advice = getmetatable(strategy) == "alea.result" and "; pass its field `strategy`" or ""
    fail("%s: expected a strategy, not %s%s", caller, describe(strategy), advice)
  end
  if not core.strategy_belongs(handle, m) then fail("%s: the strategy belongs to another model", caller) end
  return handle
end

---@param caller string
---@param m Model
---@param counter any a strategy or a rule, for the player whom `handle` is not for
---@param handle userdata
---@return userdata?
function strategies.counter_argument(caller, m, counter, handle)
  if counter == nil then return nil end
  if not kinds.of(m).has_players then fail("%s: only a game has an opponent, so there is no counter", caller) end
  if type(counter) == "function" or type(counter) == "table" and not getmetatable(counter) then
    counter = from_rule(m, counter, core.strategy_new(m, handle))
  end
  return strategies.argument(caller .. ": counter", m, counter)
end

---@param m Model
---@param strategy Strategy
---@param counter? Strategy the other player's, in a game
---@return Model
function strategies.public.induce(m, strategy, counter)
  local handle = strategies.argument("induce", m, strategy)
  local induced = core.induce(handle, strategies.counter_argument("induce", m, counter, handle))
  states.explored[induced] = states.explored[m]
  return induced
end

return strategies
